"""The slice min(max(S - start, 0), end - start) of a total S: its mean, its variance and its distorted mean."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import LEEWAY, PROBABILITY_SLACK, Estimate
from stoploss_cli.pricing.measures.curve import Curve, distorted, second_moment_about

# A stretch shorter than this share of its own amounts cannot be cut into cells.
_SHORTEST_STRETCH = 1e-6
# A layer that falls short of its end by less than this share on average is nearly sure to be exhausted.
_NEARLY_SURE = 0.01
# A layer with less than this share of the second moment about its start would lose its digits in a difference.
_WORTH_SUBTRACTING = 0.05
_MOST_ASKINGS = 4
# The share of the tolerance that a variance is asked for. Its integral may take 1.8 times that; the root halves it.
_OF_VARIANCE = 0.65


@dataclass(frozen=True, eq=False, kw_only=True)
class Slice:
    law: Distribution
    start: float
    end: float
    tolerance: float
    # Moments of the total from this order upwards are infinite.
    tail_index: float = inf
    # The whole total's mean and variance, if they are known apart from `law`.
    whole: tuple[Estimate, Estimate] | None = None
    # An sd that enters no price needs fewer digits.
    is_sd_priced: bool = False
    # An error this small in the mean is no miss, as long as it leaves four digits.
    negligible: float = 0.0

    @cached_property
    def sure(self) -> float:
        """Up to here the layer is sure to be hit."""
        return min(max(self.start, self.law.floor), self.end)

    @cached_property
    def mean(self) -> Estimate:
        return self.mean_beside(0.0)

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.law.premiums_within)

    def _roughly(self, x: Array) -> Array:
        return self.law.premiums_within(x, np.full(x.size, inf))

    @cached_property
    def centre(self) -> float:
        """The amount at which the layer pays its mean, or an end of the layer if that is next to it."""
        centre = min(max(self.start + self.mean.value, self.sure), self.end)
        near = _SHORTEST_STRETCH * abs(centre)
        if centre - self.sure < near:
            return self.sure
        return self.end if self.end - centre < near else centre

    @cached_property
    def reach(self) -> float:
        """The first stretch of an integral is about one mean excess long."""
        unsure = self.mean.value - (self.sure - self.start)
        start = np.array([self.start])
        attach = float(self._roughly(start)["sf"][0] or self.law.sf_values(start)["sf"][0])
        excess = self.mean.value / attach - (self.sure - self.start) if attach > 0 else 0.0
        return max(excess, unsure, _SHORTEST_STRETCH * abs(self.sure), 1e-300)

    def _second_moment_about_centre(self) -> Estimate:
        """Over the part of the layer that is not sure. The larger part comes first, in case the work runs out."""
        integral = partial(self.curve.integral, second_moment_about(self.centre), leeway=self._variance_leeway)
        tolerance = _OF_VARIANCE * self.tolerance
        above = integral(self.centre, self.end, reach=self.reach, tolerance=tolerance)
        beside = abs(above.value) / 2 if np.isfinite(above.value) else 0.0
        return above + integral(self.sure, self.centre, reach=inf, tolerance=tolerance / 2, beside=beside)

    def mean_beside(self, other: float) -> Estimate:
        """To the digits that it, or the other amount, has. As a difference of premiums, it may need more of theirs."""
        start, sure, end = self.start, self.sure, self.end
        if sure == end:
            return Estimate(end - start)
        x = np.array([sure, end] if end < inf else [sure])
        values = self._roughly(x)
        for slack in (1, 1, 1, 2 * LEEWAY, 2 * LEEWAY, None):
            value = sure - start + values["premium"][0] - values["premium"][1:].sum()
            error = float(values["premium_error"].sum())
            allowed = self.tolerance / 3 * max(abs(value), other)
            if slack == 1:
                allowed = max(allowed, min(LEEWAY * allowed, self.negligible))
            if slack is None or error <= slack * allowed:
                break
            wanted = slack * max(allowed, self.tolerance * error / 1000) / 2.5
            values = self.law.premiums_within(x, np.full(x.size, wanted), is_needed=slack > 1)
        return Estimate(float(value), error)

    @property
    def _variance_leeway(self) -> float:
        return LEEWAY if self.is_sd_priced else LEEWAY * PROBABILITY_SLACK

    def _variance_from_the_end(self) -> Estimate | None:
        """Of a layer that is nearly always exhausted, only what it falls short by has digits."""
        ends, width = np.array([self.sure, self.end]), self.end - self.sure
        error = self.tolerance * width
        for _ in range(_MOST_ASKINGS):
            if (found := self.law.shortfalls_within(ends, np.full(2, error))) is None:
                return None
            short = Estimate(float(np.diff(found["premium"])[0]), float(found["premium_error"].sum()))
            error = self.tolerance / 10 * max(abs(short.value), short.error / 1000)
            if short.error <= 3 * error:
                break

        def shortfalls(x: Array, errors: Array, *, is_needed: bool = False) -> Array:
            """Their fall gives sf - 1."""
            values = self.law.shortfalls_within(x, errors)
            assert values is not None
            return values

        second = Curve(shortfalls).integral(
            second_moment_about(self.end, 0.0),
            self.sure,
            self.end,
            reach=width,
            leeway=self._variance_leeway,
            tolerance=_OF_VARIANCE * self.tolerance,
        )
        return second + Estimate(-(short.value**2), 2 * abs(short.value) * short.error)

    def _variance_from_below(self) -> Estimate | None:
        """E[(S - a)+^2] is E[(S - a)^2] less what lies below a, which needs no integral over the whole tail."""
        if not (self.whole and self.law.floor > -inf):
            return None
        (mean, variance), start = self.whole, self.start
        if start <= self.law.floor:
            return variance
        about = variance + Estimate((mean.value - start) ** 2, 2 * abs(mean.value - start) * mean.error)
        # The mean excess tells too little of a heavy tail. What lies below is at most the square of its width.
        least = max(self.mean.value * self.reach, about.value - (start - self.law.floor) ** 2 - self.mean.value**2)
        if (share := min(least, variance.value) / about.value) < _WORTH_SUBTRACTING:
            return None
        below = self.curve.integral(
            second_moment_about(start),
            self.law.floor,
            start,
            reach=inf,
            leeway=self._variance_leeway,
            tolerance=share * _OF_VARIANCE * self.tolerance / 1.5,
            beside=about.value,
        )
        found = about + below * -1 + Estimate(-(self.mean.value**2), 2 * self.mean.value * self.mean.error)
        # Where the engine has fallen short of the tolerance in the mean, it would do no better over the whole tail.
        reached = max(self.tolerance, self.mean.error / self.mean.value / _WORTH_SUBTRACTING, below.error / about.value)
        return found if found.error <= 2 * reached / _WORTH_SUBTRACTING * found.value else None

    @cached_property
    def variance(self) -> Estimate:
        if self.end == inf and self.tail_index <= 2:
            return Estimate(inf)
        if self.mean.value <= 0 or self.sure >= self.end:
            return Estimate(0.0)
        if self.end == inf and (found := self._variance_from_below()):
            return found
        mean = self.start + self.mean.value
        if self.end - mean < _NEARLY_SURE * (self.end - self.sure) < inf and (found := self._variance_from_the_end()):
            return found
        about = self._second_moment_about_centre()
        off_centre = abs(mean - self.centre)
        return about + Estimate(-(off_centre**2), (2 * off_centre + self.mean.error) * self.mean.error)

    def distorted(self, distortion: Callable[[Array], Array]) -> Estimate:
        if self.mean.value <= 0:
            return self.mean
        # Each end of a stretch adds its premium's whole error, so there is none at the centre.
        unsure = self.curve.integral(
            distorted(distortion),
            self.sure,
            self.end,
            reach=self.centre - self.sure + self.reach,
            tolerance=self.tolerance / 3,
            leeway=2 * LEEWAY,
        )
        return unsure + Estimate(self.sure - self.start)

    def look_ahead(self) -> None:
        """Asked for the whole layer at once, the engine plans passes that serve all later questions."""
        if self.sure < self.end < inf:
            self._roughly(np.linspace(self.sure, self.end + 1e-3 * (self.end - self.sure), 25))
        elif self.whole and self.end == inf and -inf < (floor := self.law.floor) < self.sure:
            # Up to about one sd above the mean, the variance will come from below.
            mean, variance = self.whole
            if self.sure < mean.value + variance.value**0.5 < inf:
                self._roughly(np.linspace(floor, self.sure + 1e-3 * (self.sure - floor), 25))
