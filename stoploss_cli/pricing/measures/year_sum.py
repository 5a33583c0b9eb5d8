"""The mean, the variance and the distorted mean of any piecewise-linear function of a year's sum, with their errors.

Such a function is a sum of slices of S and of jumps, which all rise together. So its mean and its distorted mean are
the sums of theirs. Where a higher one pays, a lower one is full, so their covariance is (width - mean of the lower)
times the mean of the higher.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.polyline import Polyline, Rise
from stoploss_cli.pricing.measures.slice import Slice

if TYPE_CHECKING:
    from stoploss_cli.numerics.outcomes import Measured

Distortion = Callable[[Array], Array]
# A law without a floor is taken to start where this share of it lies below.
_NEXT_TO_NEVER = 1e-12
# A distorted tail is followed over at most so many stretches, each this many times as far.
_MOST_STRETCHES, _FURTHER = 8, 3.0


class YearSum(ABC):
    # Moments from this order upwards are infinite.
    tail_index: float
    law: Distribution

    @abstractmethod
    def mean(self, function: Polyline, beside: float = 0.0) -> Estimate:
        """It needs no more digits than the amount `beside` it has."""

    @abstractmethod
    def variance(self, function: Polyline) -> Estimate: ...

    @abstractmethod
    def distorted(self, function: Polyline, distortion: Distortion) -> Estimate:
        """Of a function that never falls."""

    @abstractmethod
    def distribution_of(self, function: Polyline) -> Distribution:
        """Of a function that never falls."""

    @abstractmethod
    def tvar(self, function: Polyline, levels: Array, var: Estimate) -> Estimate: ...

    def look_ahead(self, function: Polyline) -> None:  # noqa: B027 (few need it)
        """Be told what the next questions are about."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OnLaw(YearSum):
    """The sum is one total, and all follows from its premiums and probabilities."""

    law: Distribution
    tolerance: float
    tail_index: float = inf
    whole: tuple[Estimate, Estimate] | None = None
    is_sd_priced: bool = False
    # Errors that are no miss: in an amount, and in a chance.
    negligible: tuple[float, float] = (0.0, 0.0)
    _slices: dict[tuple[float, float], Slice] = field(default_factory=dict)

    def _slice(self, start: float, end: float) -> Slice:
        if (start, end) not in self._slices:
            self._slices[start, end] = Slice(
                law=self.law,
                start=start,
                end=end,
                tolerance=self.tolerance,
                tail_index=self.tail_index,
                whole=self.whole,
                is_sd_priced=self.is_sd_priced,
                negligible=self.negligible[0],
            )
        return self._slices[start, end]

    @cached_property
    def _floor(self) -> float:
        floor = self.law.floor
        return floor if floor > -inf else float(self.law.isf(np.array([1 - _NEXT_TO_NEVER]))[0])

    def _rises(self, function: Polyline) -> tuple[float, list[Rise]]:
        """The function's least value, and all its rises."""
        if not function.lines[0].slope:
            return function.lines[0].intercept, function.rises()
        return function.at(self._floor), function.rises(self._floor)

    def _chance(self, amount: float) -> Estimate:
        """P(S > amount). The amount may have been lowered by a little, to count an atom."""
        at = self.law.values(np.array([amount]), Accuracy.of_chances(self.tolerance, self.negligible[1]))[0]
        return Estimate(float(at["sf"]), float(at["sf_error"] + 2e-11 * abs(amount * np.nan_to_num(at["density"]))))

    def _mean_of(self, rise: Rise, beside: float) -> Estimate:
        if rise.start == rise.end:
            return self._chance(rise.start)
        layer = self._slice(rise.start, rise.end)
        return layer.mean_beside(beside / abs(rise.height)) if beside else layer.mean

    def _less_the_total(self, function: Polyline) -> tuple[float, Polyline]:
        """Where it ends with the slope that it starts with, that multiple of S has known moments."""
        slope = function.lines[-1].slope
        if slope and self.whole and self.law.floor > -inf and function.slope_above(self.law.floor) == slope:
            return slope, (function - Polyline() * slope).above(self.law.floor)
        return 0.0, function

    def mean(self, function: Polyline, beside: float = 0.0) -> Estimate:
        slope, function = self._less_the_total(function)
        least, rises = self._rises(function)
        mean = Estimate(least) + self.whole[0] * slope if slope and self.whole else Estimate(least)
        return sum((self._mean_of(rise, beside) * rise.height for rise in rises), mean)

    def variance(self, function: Polyline) -> Estimate:
        if function.lines[-1].slope and self.tail_index <= 2:
            return Estimate(inf)
        slope, function = self._less_the_total(function)
        variance, short_below = Estimate(0.0), Estimate(0.0)
        for rise in self._rises(function)[1]:
            mean, is_jump = self._mean_of(rise, 0.0), rise.start == rise.end
            short = Estimate(1.0 if is_jump else rise.end - rise.start) - mean
            of_rise = mean.times(short) if is_jump else self._slice(rise.start, rise.end).variance
            variance += of_rise * rise.height**2 + short_below.times(mean) * (2 * rise.height)
            short_below += short * rise.height
            if slope and self.whole:
                # Cov(S, slice) = Var(slice) + E[(start - S)+] mean + (width - mean) E[(S - end)+].
                beyond = self._slice(rise.end, inf).mean_beside(
                    abs(self.whole[1].value / short.value) if short.value else inf
                )
                below = Estimate(rise.start) - self.whole[0] + beyond + mean * (not is_jump)
                variance += (of_rise * (not is_jump) + below.times(mean) + short.times(beyond)) * (
                    2 * slope * rise.height
                )
        return variance + self.whole[1] * slope**2 if slope and self.whole else variance

    def distorted(self, function: Polyline, distortion: Distortion) -> Estimate:
        least, rises = self._rises(function)
        slices = (self._slice(rise.start, rise.end).distorted(distortion) * rise.height for rise in rises)
        return sum(slices, Estimate(least))

    def distribution_of(self, function: Polyline) -> Distribution:
        from stoploss_cli.numerics.bent import Bent

        return self.law if function == Polyline() else Bent(self.law, function, self._floor)

    def tvar(self, function: Polyline, levels: Array, var: Estimate) -> Estimate:
        return self.distribution_of(function).tail_mean(complement(levels), var)

    def look_ahead(self, function: Polyline) -> None:
        if rises := self._rises(function)[1]:
            self._slice(rises[0].start, rises[-1].end).look_ahead()


@dataclass(frozen=True, eq=False, kw_only=True)
class OnOutcomes(YearSum):
    """The sum rests on several totals, and each figure is measured on its outcomes."""

    law: "Measured"
    tail_index: float = inf
    # The sum's mean and variance, if they are known apart from the outcomes.
    whole: tuple[Estimate, Estimate] | None = None

    def _reach(self, function: Polyline) -> float:
        return max([self.law.floor, *function.knots])

    def _unseen(self, function: Polyline) -> float:
        """About how far the function is from its usual values in a year that is too rare to be seen."""
        end = self._reach(function)
        return sum(
            abs(rise.height) * (min(rise.end - rise.start, end - self.law.floor) if rise.end > rise.start else 1.0)
            for rise in function.rises(self.law.floor)
        )

    def mean(self, function: Polyline, beside: float = 0.0) -> Estimate:
        if not function.rises(self.law.floor):
            return Estimate(function.at(self.law.floor))
        if self.whole and (straight := function.above(self.law.floor)).is_straight:
            return Estimate(straight.lines[0].intercept) + self.whole[0] * straight.lines[0].slope
        if not any(line.slope for line in function.lines):
            starts, _, heights = np.array(function.rises(self.law.floor)).T
            chances = self.law.chance_above(starts)
            error = np.abs(heights) @ (chances.error + self.law.least_chance)
            return Estimate(function.at(self.law.floor) + float(heights @ chances.value), float(error))
        mean = self.law.measure(lambda outcomes: outcomes.mean(function), self._reach(function))
        return Estimate(float(mean.value), float(mean.error) + self.law.least_chance * self._unseen(function))

    def variance(self, function: Polyline) -> Estimate:
        if function.lines[-1].slope and self.tail_index <= 2:
            return Estimate(inf)
        if self.whole and (straight := function.above(self.law.floor)).is_straight:
            return self.whole[1] * straight.lines[0].slope ** 2
        if function.is_straight:
            return self.law.variance() * function.lines[0].slope ** 2
        variance = self.law.variance_of(function, self._reach(function))
        return Estimate(
            float(variance.value), float(variance.error) + self.law.least_chance * self._unseen(function) ** 2
        )

    def _distorted_within(self, function: Polyline, distortion: Distortion, start: float, end: float) -> Estimate:
        held = function.of(Polyline.excess(start, end - start) + Polyline.constant(start))
        held -= Polyline.constant(function.at(start))
        mean = self.law.measure(lambda outcomes: outcomes.distorted(held, distortion), end, 3)
        return Estimate(float(mean.value), float(mean.error))

    def distorted(self, function: Polyline, distortion: Distortion) -> Estimate:
        floor, slope = self.law.floor, function.lines[-1].slope
        end = max(self._reach(function), self.law.rough_isf(1e-3)) if slope else self._reach(function)
        mean = self._distorted_within(function, distortion, floor, end) + Estimate(function.at(floor))
        far = self.law.rough_isf(self.law.least_chance) if slope else end
        for _ in range(_MOST_STRETCHES):
            if end >= far:
                break
            start, end = end, min(floor + _FURTHER * (end - floor), far)
            mean += self._distorted_within(function, distortion, start, end)
        # What lies beyond is taken for a power tail, and counted as an error too.
        chance = np.array([max(float(self.law.sf(np.array([end]))[0]), self.law.least_chance)])
        power = min(self.tail_index, 10) * float(np.log(distortion(chance) / distortion(chance / 2))[0] / np.log(2))
        rest = slope * (end - floor) * float(distortion(chance)[0]) / max(power - 1, 0.01)
        return mean + Estimate(rest / 2, rest + self.law.least_chance * self._unseen(function))

    def distribution_of(self, function: Polyline) -> Distribution:
        from stoploss_cli.numerics.bent import Bent

        return self.law if function == Polyline() else Bent(self.law, function, self.law.floor)

    def tvar(self, function: Polyline, levels: Array, var: Estimate) -> Estimate:
        if function == Polyline():
            return self.law.tail_value_at_risk(levels)
        tail, beyond = complement(levels), (function - Polyline.constant(amount) for amount in var.value)
        excesses = [
            self.mean(excess.positive(), level * value)
            for excess, level, value in zip(beyond, tail, var.value, strict=True)
        ]
        values, errors = np.array([(excess.value, excess.error) for excess in excesses]).T
        return Estimate(var.value + values / tail, errors / tail + var.error * (not self.law.years or values == 0))
