"""Choose a pass: the cap on claims, the exponential tilt, and the length of the window.

Everything here follows from Chernoff's bound P(S > x) <= exp(K(t) - t x) on a grid of t. A poor plan costs time or
shows up as a larger stated error; it cannot make a value wrong.
"""

from dataclasses import dataclass
from math import e, inf, log

import numpy as np

from stoploss_cli.engines.fft.kept import Kept
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.numerics.arrays import Array

# Each new attempt at an amount is more careful. It fears that the wanted probabilities are smaller than their Chernoff
# bounds by this logarithm. And it puts the cap only this many times as far out as it must: a wide margin keeps the
# cap's edge away from the deductibles, but a narrow one lets the tilt reach further into a heavy tail.
ATTEMPTS = ((0.0, 1.5), (8.0, 1.2), (20.0, 1.06), (45.0, 1.02))
# The grid of t, in units of 1 / span. Far out it is sparser, since only the ends of a bounded law need such tilts.
_COARSE = 2.0 ** np.concatenate([np.arange(-4, 10), np.arange(10, 25, 2)])
_BOTH_SIGNS = np.concatenate([-_COARSE[::-1], _COARSE])
_FINE = np.arange(1, 17) / 17
# The grid is made finer this often, below the first t whose bound is worse than the best by this logarithm.
_ZOOMS, _STEEP = 4, 60
# So many amounts stand for a long list; the plan changes slowly from one to the next.
_SAMPLED_AMOUNTS = 24
# A lattice with more nodes than this below the amounts makes for long passes.
_COARSE_LATTICE = 20_000
# Between the nodes of a lattice the bounds fall, but the values do not; a steeper tilt would gain nothing.
_STEEPEST_PER_STEP = 20
# Smaller values of the distribution function are not worth a pass of their own.
_LEAST_CDF = 1e-3
# Chernoff's bound usually exceeds the probability by about this logarithm.
_CHERNOFF_SLACK = 2
# Where even the best tilt passes the limit on noise, those within this logarithm of it may serve.
_NEAR_BEST = 1.5
# A pass also serves this share of its span beyond its amounts, since an integral looks just past its ends.
_SPARE_RANGE = 1e-3
# A slow pass whose amounts reach down to this share of its highest also serves those below, to spare another.
_ALL_BUT_ZERO = 0.1
# A wide plan reaches this many times as far at both ends, up to the second ratio; and the depth of its digits.
_WIDENING, _WIDEST, _WIDE_DEPTH = 1.5, 12, 12.0
# A tilt that has run far out finds the law at one point; the window must still be resolved in floating point.
_SHORTEST_WINDOW = 1e-7


@dataclass(frozen=True)
class _Leakage:
    """How often a pass may multiply its own rounding, and the share of a value that may wrap round."""

    noise: float
    wrap: float

    def within(self, tolerance: float) -> "_Leakage":
        # Rounding is near 1e-14, so each of the two stays below a few thousandths of the tolerance.
        return _Leakage(min(self.noise, 1e11 * tolerance), min(self.wrap, 3e-3 * tolerance))


# Short passes are cheap, so they keep spare digits for later requests. Long ones have their window cut closer.
_SHORT_PASS, _LONG_PASS = _Leakage(1e4, 1e-12), _Leakage(1e4, 1e-8)
# The tilts among which a damped plan chooses, in units of 1 / span.
_DAMPINGS = -np.geomspace(0.25, 60, 44)
# `Plan.wrap_around` takes its bound this many times, since K(t) is a sketch.
_WRAP_SAFETY = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    kept: Kept
    # The step of the lattice on which the kept claims lie, if any.
    step: float | None
    tilt: float
    period: float
    # The amounts that the pass is meant for.
    low: float
    high: float
    # The values of t that bound the wrap-around, sorted and with the tilt among them, and the kept part's K(t) there.
    grid: Array
    cgf: Array
    # A damped plan adds back what its next windows would bring if all years lay below them. So only their tail is
    # left to bound, by a t above zero.
    is_damped: bool = False

    @property
    def density_windows(self) -> float:
        """How many windows the continuous claims fill, for counting work."""
        return sum(min(span / self.period, 1) for span in self.kept.piece_spans)

    def wrapped_mass(self, period: float, taken_out: float) -> float:
        return (self.kept.paid_mass - taken_out) / float(np.expm1(-self.tilt * period)) if self.is_damped else 0.0

    def wrap_around(self, x: Array, period: float) -> Array:
        """Two rows of bounds on what the window's wrapping round adds: to premiums, and to probabilities.

        The circle adds the values at x + j period, times exp(t j period), for all j but 0. By Chernoff, with any u on
        the side of t that j is on, and g = |u - t| period, the probabilities on that side add up to at most

            exp(K(u) - u x) * exp(-g) / (1 - exp(-g))

        and the premiums to that over e |u|, since y <= exp(|u| y) / (e |u|). The best u of the grid is taken.
        """
        gaps = np.abs(self.grid - self.tilt) * period
        logs = self.cgf - gaps - np.log(-np.expm1(-gaps))
        terms = np.array([logs - np.log(e * np.abs(self.grid)), logs])[:, None] - x[:, None] * self.grid
        place = self.grid.searchsorted(self.tilt)
        below, above = terms[..., :place].min(axis=2, initial=inf), terms[..., place + 1 :].min(axis=2, initial=inf)
        return _WRAP_SAFETY * (np.exp(below) + np.exp(above))


def _grid(kept: Kept, span: float, low: float, high: float) -> tuple[Array, Array]:
    """A geometric grid of t, made finer up to where the bounds turn steeply upwards."""
    t = _BOTH_SIGNS / span
    cgf = kept.paid_cgf(t)
    for zoom in range(_ZOOMS):
        more = []
        middle = t.searchsorted(0)
        for outwards, x in ((slice(middle - 1, None, -1), low), (slice(middle, None), high)):
            places = t[outwards]
            bounds = cgf[outwards] - places * x
            best = int(bounds.argmin())
            wall = best + int((bounds[best:] > bounds[best] + _STEEP).argmax())
            if wall == best:
                continue
            if zoom == 0:
                more.append(places[wall] * _FINE)
            elif wall - best <= 2:
                start = places[best - 1] if best else 0.0
                more.append(start + (places[wall] - start) * _FINE)
        if not more:
            break
        added = np.concatenate(more)
        t, first = np.unique(np.concatenate([t, added]), return_index=True)
        cgf = np.concatenate([cgf, kept.paid_cgf(added)])[first]
    is_finite = cgf < 1e200
    return t[is_finite], cgf[is_finite]


def _expected_sizes(kept: Kept, t: Array, bounds: Array) -> Array:
    """The logarithm of the smaller tail at each amount, as the bounds suggest it."""
    middle = t.searchsorted(0)
    above = np.logaddexp(bounds[middle:].min(axis=0, initial=0.0) - _CHERNOFF_SLACK, np.log(kept.large_chance))
    below = np.maximum(bounds[:middle].min(axis=0, initial=0.0) - _CHERNOFF_SLACK, log(_LEAST_CDF))
    return np.minimum(above, below)


def _usable_tilts(t: Array, step: float | None) -> Array:
    """A window needs a grid point on each side of the tilt, with the tilt's sign."""
    usable = np.zeros(t.size, bool)
    usable[1:-1] = t[:-2] * t[2:] > 0
    return usable & (np.abs(t) * step <= _STEEPEST_PER_STEP) if step else usable


def _quiet_tilts(noise: Array, usable: Array, limit: float) -> tuple[Array, Array]:
    """The tilts that are quiet enough at the highest amount, and how many amounts from the top each one serves."""
    is_quiet = noise <= np.maximum(log(limit), noise[usable].min(axis=0) + _NEAR_BEST)
    (rows,) = (usable & is_quiet[:, -1]).nonzero()
    return rows, np.logical_and.accumulate(is_quiet[rows, ::-1], axis=1).sum(axis=1)


def _windows(t: Array, bounds: Array, sizes: Array, rows: Array, served: Array, *, wrap: float) -> Array:
    """For each tilt, the shortest period that keeps the wrap-around small at both ends of the amounts it serves."""
    tilts, columns = t[rows][:, None], np.empty((2, rows.size), int)
    columns[0], columns[1] = sizes.size - served, sizes.size - 1
    wanted = np.minimum(sizes[columns], bounds[rows, columns]) + log(wrap)
    lengths = (bounds.T[columns] - wanted[:, :, None]) / np.abs(t - tilts)
    sides = np.array([t < tilts, t > tilts]) & (t * tilts > 0)
    return np.where(sides[:, None], lengths, inf).min(axis=3).max(axis=(0, 1))


def make_plan(total: Total, amounts: Array, tolerance: float, attempt: int, *, depth: float = inf) -> Plan:
    """A plan for the highest of the sorted `amounts` and as many of the others as can share its pass.

    A value below the largest by more than the logarithm `depth` gets no digits of its own.
    """
    caution, margin = ATTEMPTS[attempt]
    x = amounts
    if x.size > _SAMPLED_AMOUNTS:
        x = x[np.linspace(0, x.size - 1, _SAMPLED_AMOUNTS).astype(int)]
    span = float(x[-1]) - total.floors.less_a_claim
    kept = total.kept(margin * span, attempt)
    step = None if kept.has_pieces else kept.step
    is_long = kept.has_atoms and not kept.has_pieces and span > _COARSE_LATTICE * (step or 0)
    leakage = (_LONG_PASS if is_long or kept.is_slow else _SHORT_PASS).within(tolerance)

    t, cgf = _grid(kept, span, float(x[0]), float(x[-1]))
    bounds = cgf[:, None] - t[:, None] * x
    sizes, usable = _expected_sizes(kept, t, bounds) - caution, _usable_tilts(t, step)
    sizes = np.maximum(sizes, sizes.max() - depth)
    rows, served = _quiet_tilts(bounds - sizes, usable, leakage.noise)
    periods = np.maximum(_windows(t, bounds, sizes, rows, served, wrap=leakage.wrap), _SHORTEST_WINDOW * span)

    # The time of a pass over atoms grows with its window. That of a pass over densities is mostly the same for all.
    best = int((periods / served ** (1 if kept.has_atoms else 2)).argmin())
    tilt = float(t[rows[best]])
    low, high = float(x[x.size - served[best]]) - _SPARE_RANGE * span, float(x[-1]) + _SPARE_RANGE * span
    if kept.is_slow and not attempt and total.floor <= 0 < low < _ALL_BUT_ZERO * high:
        low = 0.0
    same_side = t * tilt > 0
    return Plan(
        kept=kept,
        step=step,
        tilt=tilt,
        period=float(periods[best]),
        low=low,
        high=high,
        grid=t[same_side],
        cgf=cgf[same_side],
    )


def wide_plan(total: Total, amounts: Array, tolerance: float) -> Plan:
    """A plan that also serves the amounts around these, which are likely to be asked for next."""
    start = total.floors.less_a_claim
    low, high = start + (amounts[0] - start) / _WIDENING, start + (amounts[-1] - start) * _WIDENING
    low = max(low, start + (high - start) / _WIDEST, min(total.floor, amounts[-1]))
    around = np.linspace(low, max(min(high, total.highest), amounts[-1]), _SAMPLED_AMOUNTS)
    return make_plan(total, around, tolerance, 0, depth=_WIDE_DEPTH)


def damped_plan(
    kept: Kept, span: float, low: Array, high: Array, *, allowed: Array, noise: float, shortest: float
) -> Plan | None:
    """The shortest window for sf alone between each `low` and `high`, to the `allowed` errors.

    `noise` is the pass's error before the tilt is undone. None if every damping would multiply that too much.
    """
    t, cgf = _grid(kept, span, float(low.min()), float(high.max()))
    tilts = _DAMPINGS / span
    at_tilts = kept.paid_cgf(tilts)
    is_quiet = (at_tilts[:, None] - np.outer(tilts, high) + log(noise) <= np.log(allowed)).all(axis=1)
    excess = (cgf[:, None] - np.minimum(np.outer(t, low), np.outer(t, high)) - np.log(allowed / _WRAP_SAFETY)).max(
        axis=1
    )
    lengths = excess / np.abs(t - tilts[:, None])
    sides = (lengths.min(axis=1, where=side, initial=inf) for side in (t < tilts[:, None], t > 0))
    periods = np.where(is_quiet, np.maximum(np.maximum(*sides), max(shortest, 0.1 * span)), inf)
    # Of equal windows, the least damping has the least noise.
    if periods[best := int(periods.argmin())] == inf:
        return None
    tilt, step = float(tilts[best]), None if kept.has_pieces else kept.step
    grid, cgfs = (np.concatenate([row[t < tilt], [at], row[t > 0]]) for row, at in ((t, tilt), (cgf, at_tilts[best])))
    return Plan(
        kept=kept,
        step=step,
        tilt=tilt,
        period=float(periods[best]),
        low=float(low.min()),
        high=float(high.max()),
        grid=grid,
        cgf=cgfs,
        is_damped=True,
    )
