"""The distribution of a value in simulated years. A figure's error comes from what each batch does to it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stoploss_cli.engines.years.weights import Weights
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import invert
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.numerics.outcomes import Measured, Outcomes
from stoploss_cli.numerics.polyline import Polyline

# What happens in so many of all the years on average is missed about as seldom as four standard errors are passed.
MAY_BE_MISSED = 10
# For the errors, the sorted years are taken in about so many groups, each of at least the second number.
_GROUPS, _FEWEST_IN_A_GROUP = 2048, 16
# Values that differ by less than this share are one atom, rounded in two ways.
SAME_VALUE = 1e-11
# A density is measured over this share of the sd to each side.
_WINDOW = 0.05


@dataclass(frozen=True, kw_only=True)
class KnownVariance:
    """Each year's squared deviation of a total that grows with a very large claim as the value does; and its mean."""

    squares: Array
    variance: float


def _from_the_top(masses: Array) -> Array:
    """For each place along the last axis, the sum of those beyond it."""
    sums = masses[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return np.concatenate([sums[..., 1:], np.zeros((*masses.shape[:-1], 1))], axis=-1)


class SimulatedEngine(Measured):
    promise, name = 1e-3, "Simulated"

    def __init__(
        self,
        values: Array,
        weights: Weights,
        *,
        note: str = "",
        known_variance: KnownVariance | None = None,
        blur: float = 0.0,
    ) -> None:
        """`blur` is a relative error of the chances that all batches share."""
        self.values_by_year, self.weights, self.known_variance = values, weights, known_variance
        self.simulation = note
        order = np.argsort(values)
        rising = values[order]
        firsts = np.flatnonzero(np.diff(rising, prepend=-np.inf) > SAME_VALUE * np.abs(rising))
        lasts = np.append(firsts[1:], values.size) - 1
        # An amount without mass stands first, for the years below all that were drawn.
        self.years, self.floor, self.tolerance = values.size, min(float(rising[0]), 0.0), np.inf
        self.whole = Outcomes(
            np.append(self.floor, rising[(firsts + lasts) // 2]),
            np.append(0.0, np.add.reduceat(weights.masses[order], firsts)),
        )

        # The groups are counted from the top. An atom is never split, and a large one has a group to itself.
        size = max(values.size // _GROUPS, _FEWEST_IN_A_GROUP)
        first_places, last_places = (values.size - 1 - firsts) // size, (values.size - 1 - lasts) // size
        is_new = (np.diff(first_places, prepend=-1) != 0) | (np.diff(last_places, prepend=-1) != 0)
        self._group_of_amount, self._group = np.append(0, is_new.cumsum()), np.empty(values.size, int)
        self._group[order] = np.repeat(self._group_of_amount[1:], lasts - firsts + 1)
        masses, moments = (np.bincount(self._group, weights.masses * values**power) for power in (0, 1))
        means = moments[1:] / masses[1:]
        # Years that were missed below all others lie about as far below as the next few lie above.
        self._grouped = Outcomes(np.append(max(2 * rising[0] - means[:2][-1], self.floor), means), masses)

        # For each group, a chance of passing it that may go unseen: a few of the years that lie above it.
        squares, sums = (np.bincount(self._group, weights.drawn**power)[::-1].cumsum()[::-1] for power in (2, 1))
        self._unseen = MAY_BE_MISSED * np.append(squares[1:] / sums[1:], squares[-1] / sums[-1])
        self.least_chance = float(self._unseen[-1])
        above = _from_the_top(masses)
        # Below all years, what is missed would lower the chance.
        self._unseen[0] *= -1
        self._unseen += blur * np.minimum(above, 1 - above)

    @cached_property
    def _changes(self) -> tuple[Array, Array]:
        """Those of the groups' masses: by each batch, and by each error that is no matter of chance."""
        by_chance, by_errors = self.weights.changes(self._group, self._unseen.size)
        return by_chance, np.vstack([by_errors, -np.diff(self._unseen[:-1], prepend=0, append=0)])

    @cached_property
    def _changed(self) -> list[Outcomes]:
        return [Outcomes(self._grouped.amounts, self._grouped.masses + change) for change in np.vstack(self._changes)]

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        changes = np.array([figure(outcomes) for outcomes in self._changed]) - figure(self._grouped)
        value = figure(self.whole)
        error = self.weights.error_from(*np.split(changes, [self.weights.batches]))
        return Estimate(value, error + LEAST_ERROR * np.abs(value))

    def variance_of(self, function: Polyline, reach: float) -> Estimate:
        """A heavy tail has much of its variance in years too rare to be drawn. The known total lacks the same years."""
        if not ((known := self.known_variance) and (slope := function.lines[-1].slope)):
            return super().variance_of(function, reach)
        squares = (function(self.values_by_year) - self.whole.mean(function)) ** 2
        return self.weights.mean_of(squares - slope**2 * known.squares) + Estimate(slope**2 * known.variance)

    def density(self, x: Array, spread: float) -> Estimate:
        """The mean over a window. What that hides is taken from a window twice as wide."""
        width = _WINDOW * min(spread, self.rough_isf(0.01) - self.rough_isf(0.9) or spread)

        def within(widths: int) -> Callable[[Outcomes], Array]:
            starts, ends = np.maximum(x - widths * width, np.minimum(x, self.floor)), x + widths * width
            return lambda outcomes: (outcomes.sf(starts) - outcomes.sf(ends)) / (ends - starts)

        density = self.measure(within(1), np.inf)
        return density + Estimate(0.0, np.abs(within(2)(self.whole) - density.value) + self.least_chance / width)

    def deductible_for(self, premiums: Array, centre: float, spread: float) -> Estimate:
        deductibles = invert(self.whole.premiums, premiums, centre, min(spread, self.rough_isf(1e-3) - self.floor))
        errors = self.values(deductibles, Accuracy.of_premiums(self.promise))["premium_error"]
        return Estimate(deductibles, errors / np.maximum(self.whole.sf(deductibles), self.least_chance))

    def rough_isf(self, tail: float) -> float:
        return float(self.whole.isf(np.array([tail]))[0])

    @cached_property
    def _chances(self) -> Estimate:
        """That of passing each amount. Within a group its error is the larger of those at the two ends."""
        at_ends = self.weights.error_from(*map(_from_the_top, self._changes))
        at_ends[-1] = self.least_chance
        group = self._group_of_amount
        is_last = np.diff(group, append=-1) != 0
        errors = np.where(is_last, at_ends[group], np.maximum(at_ends[group], at_ends[(group - 1).clip(0)]))
        return Estimate(_from_the_top(self.whole.masses), errors)

    def amount_exceeded(self, tail: Array) -> Estimate:
        """Its error reaches every amount that the errors of the chances leave possible. That holds on atoms too."""
        chances, amounts = self._chances, np.append(self.whole.amounts, np.inf)
        least = np.minimum.accumulate(chances.value - chances.error)
        most = np.maximum.accumulate((chances.value + chances.error)[::-1])[::-1]
        lowest, highest = (amounts[np.searchsorted(-bound, -tail)] for bound in (least, most))
        value = self.whole.isf(tail)
        return Estimate(value, np.maximum(highest - value, value - lowest) + LEAST_ERROR * np.abs(value))

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        """It is x + premium(x) / tail at the VaR, where that is least. The VaR's error is of second order in it."""
        tail = complement(levels)
        var = self.amount_exceeded(tail)
        excess = self.measure(lambda outcomes: outcomes.premiums(var.value), np.inf)
        doubt = self._chances.error[self.whole.amounts.searchsorted(var.value)]
        # What is missed may lie as far beyond the worst years as those lie above a usual one.
        worst = self._grouped.amounts[-1]
        unseen = self.least_chance * (worst - np.minimum(var.value, self.rough_isf(0.5)))
        return Estimate(var.value + excess.value / tail, (excess.error + doubt * var.error + unseen) / tail)
