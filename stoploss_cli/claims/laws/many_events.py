"""The losses of many events, each beta between 0 and its own maximum, as one severity.

The density is the sum of the events' own, held as a Chebyshev series on each of some panels. An event joins the series
of a panel if its own series there has converged, and has the event's true probability. The others are rough there: they
end in the panel, or are far narrower. The panel where that matters most is halved, and only its rough events are looked
at again, so the work grows with the events and not with the events times the panels. What is still rough in the end
gets a simple density with its true probability and mean.
"""

import heapq
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from stoploss_cli.claims.laws.beta import beta
from stoploss_cli.claims.laws.numerical import Numerical
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

_TERMS = 16
_NODES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1)).T
# From the densities at a panel's nodes: their mean, the last two terms of their series, and those in each half.
_TO_MEAN = _TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, _TERMS, 2) ** 2))
_TO_LAST_TERMS = _TO_SERIES[:, -2:]
_TO_HALVES = [_TO_SERIES @ chebyshev.chebvander((_NODES + side) / 2, _TERMS - 1).T for side in (-1, 1)]
# Densities on a panel from -1 to 1, each with the average 1, and their means: steep, straight, straight and steep.
_POWERS = [(-1, _TERMS - 1), (-1, 1), (1, 1), (1, _TERMS - 1)]
_SHAPES = np.array([(power + 1) * ((1 + side * _NODES) / 2) ** power for side, power in _POWERS]) @ _TO_SERIES
_CENTRES = np.array([side * power / (power + 2) for side, power in _POWERS])
# The relative error that is aimed at in the probability of a larger loss, and the least such probability that counts.
_TOLERANCE, _LEAST_CHANCE = 1e-10, 1e-7
_MOST_PANELS = 2000
# The first panel ends at this share of the mean loss, and each of the next at twice its start.
_FIRST_END, _NEXT_TO_0 = 1e-7, 1e-14
_EVENTS_AT_ONCE = 1024
# So few events stay as they are, if their shapes lie in the range that a beta distribution may have.
_FEW, _LEAST_SHAPE, _LARGEST_SHAPE = 6, 0.01, 1e5


@dataclass(frozen=True, eq=False, kw_only=True)
class BetaEvents:
    """One value for each event. The shares are those of the number of events."""

    shares: Array
    shape1: Array
    shape2: Array
    maxima: Array

    @cached_property
    def means(self) -> Array:
        return self.maxima * self.shape1 / (self.shape1 + self.shape2)

    @cached_property
    def _log_factors(self) -> Array:
        return np.log(self.shares) - self.shape1 * np.log(self.maxima) - special.betaln(self.shape1, self.shape2)

    def densities(self, events: Array, y: Array) -> Array:
        """A row for each of these events."""
        x = np.outer(1 / self.maxima[events], y)
        logs = np.outer(self.shape1[events] - 1, np.log(y)) + self._log_factors[events, None]
        logs += (self.shape2[events, None] - 1) * np.log1p(-np.where(x < 1, x, 0.0))
        return np.exp(logs, out=np.zeros(x.shape), where=x < 1)

    def beyond(self, events: Array, y: float, order: int = 0) -> Array:
        """Each one's share times its chance of a loss above y; with the order 1, times E[loss; loss > y]."""
        maxima, shape1, shape2 = self.maxima[events], self.shape1[events] + order, self.shape2[events]
        # Near 0 only the cdf has all the digits, and SciPy's own complement takes ten times as long.
        is_low = y < self.means[events]
        x = np.where(is_low, y, maxima - y).clip(0) / maxima
        chances = special.betainc(np.where(is_low, shape1, shape2), np.where(is_low, shape2, shape1), x)
        return self.shares[events] * self.means[events] ** order * np.where(is_low, 1 - chances, chances)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Panel:
    low: float
    high: float
    # The probability of a loss above it, and the density of the smooth events at its nodes.
    beyond: float
    densities: Array
    # The places of the rough events, and their probabilities beyond its two ends.
    rough: Array
    from_low: Array
    from_high: Array

    @cached_property
    def rough_mass(self) -> float:
        return float((self.from_low - self.from_high).sum())

    @property
    def mass(self) -> float:
        return (self.high - self.low) * float(self.densities @ _TO_MEAN) + self.rough_mass

    @cached_property
    def error(self) -> float:
        """Inside it, either a probability is out by the rough mass, or else an amount by the width; both as shares."""
        chance = self.rough_mass / (self.beyond + self.mass + _LEAST_CHANCE)
        return min(chance, (self.high - self.low) / self.high)

    def __lt__(self, other: "_Panel") -> bool:
        return self.error > other.error

    def with_smooth_ones_joined(self, events: BetaEvents) -> "_Panel":
        width, masses = self.high - self.low, self.from_low - self.from_high
        allowed = _TOLERANCE * (self.from_low + (self.beyond + _LEAST_CHANCE) / events.shares.size)
        densities, is_rough = self.densities.copy(), np.zeros(self.rough.size, bool)
        looked_at = np.flatnonzero(masses > _TOLERANCE * allowed)
        for start in range(0, looked_at.size, _EVENTS_AT_ONCE):
            rows = looked_at[start : start + _EVENTS_AT_ONCE]
            at_nodes = events.densities(self.rough[rows], self.low + width * (_NODES + 1) / 2)
            misfits = np.abs(width * (at_nodes @ _TO_MEAN) - masses[rows])
            misfits += width * np.abs(at_nodes @ _TO_LAST_TERMS).sum(axis=1) / _TERMS
            is_rough[rows] = ~(misfits <= allowed[rows])
            densities += at_nodes[~is_rough[rows]].sum(axis=0)
        rough, from_low, from_high = self.rough[is_rough], self.from_low[is_rough], self.from_high[is_rough]
        return replace(self, densities=densities, rough=rough, from_low=from_low, from_high=from_high)

    def halves(self, events: BetaEvents) -> list["_Panel"]:
        middle = (self.low + self.high) / 2
        from_middle, (in_lower, in_upper) = (
            events.beyond(self.rough, middle),
            (self.densities @ to for to in _TO_HALVES),
        )
        upper = replace(self, low=middle, densities=in_upper, from_low=from_middle)
        lower = replace(self, high=middle, densities=in_lower, from_high=from_middle, beyond=self.beyond + upper.mass)
        return [half.with_smooth_ones_joined(events) for half in (lower, upper)]

    def series(self, events: BetaEvents) -> Array:
        series, width = self.densities @ _TO_SERIES, self.high - self.low
        if self.rough_mass > 0:
            moment = (events.beyond(self.rough, self.low, 1) - events.beyond(self.rough, self.high, 1)).sum()
            centre = 2 * (moment / self.rough_mass - self.low) / width - 1
            shares = [np.interp(centre, _CENTRES, one) for one in np.eye(_CENTRES.size)]
            series += self.rough_mass / width * (shares @ _SHAPES)
        return series


def _first_panels(events: BetaEvents) -> list[_Panel]:
    """From the top down. In the lowest, where densities may have a pole, all events count as rough."""
    first, top = _FIRST_END * float(events.shares @ events.means / events.shares.sum()), float(events.maxima.max())
    edges = [*(top / 2.0 ** np.arange(np.ceil(np.log2(top / first)) + 1)).tolist(), 0.0]
    panels, from_high = [], np.zeros(events.shares.size)
    for high, low in pairwise(edges):
        reaching, from_low = np.flatnonzero(events.maxima > low), np.zeros(from_high.size)
        from_low[reaching] = events.beyond(reaching, low)
        panel = _Panel(
            low=low,
            high=high,
            beyond=float(from_high.sum()),
            densities=np.zeros(_TERMS),
            rough=reaching,
            from_low=from_low[reaching],
            from_high=from_high[reaching],
        )
        panels.append(panel.with_smooth_ones_joined(events) if low else panel)
        from_high = from_low
    return panels


def many_events(events: BetaEvents) -> tuple[Severity, float]:
    """A severity with the mass of the events' shares, and a bound on the relative error that joining them has made."""
    shapes = np.concatenate([events.shape1, events.shape2])
    if events.shares.size <= _FEW and np.all((shapes >= _LEAST_SHAPE) & (shapes <= _LARGEST_SHAPE)):
        betas = list(map(beta, events.shape1.tolist(), events.shape2.tolist(), events.maxima.tolist()))
        return Severity.mixture(events.shares.tolist(), betas), 0.0
    *panels, lowest = _first_panels(events)
    heapq.heapify(panels)
    while len(panels) < _MOST_PANELS and panels[0].error > _TOLERANCE:
        for half in heapq.heappop(panels).halves(events):
            heapq.heappush(panels, half)
    error, panels = panels[0].error, [lowest, *sorted(panels, key=lambda panel: panel.low)]
    edges = np.array([0.0, *(panel.high for panel in panels)])
    coefficients = np.array([panel.series(events) for panel in panels]).T.copy()

    def log_density(y: Array) -> Array:
        at = (edges.searchsorted(y) - 1).clip(0, edges.size - 2)
        t = 2 * (y - edges[at]) / (edges[at + 1] - edges[at]) - 1
        later, last = np.zeros(np.shape(y)), np.zeros(np.shape(y))
        for term in coefficients[:0:-1]:
            later, last = term[at] + 2 * t * later - last, later
        return np.log(np.maximum(coefficients[0, at] + t * later - last, 1e-300))

    law = Numerical(log_density, np.append(_NEXT_TO_0 * edges[1], edges[1:]))
    return Severity(pieces=(Piece(law, 0, edges[-1], weight=float(events.shares.sum())),)), error
