"""The slice min(max(S - start, 0), end - start) of a total S: its mean, its variance and its distorted mean."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf

import numpy as np

from stoploss_cli.numerics.accuracy import LEEWAY, PROBABILITY_SLACK, Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.refinement import refine
from stoploss_cli.pricing.measures.curve import Curve, distorted, second_moment_about

# A stretch shorter than this share of its own amounts cannot be cut into cells.
_SHORTEST_STRETCH = 1e-6
# A layer that falls short of its end by less than this share on average is nearly sure to be exhausted.
_NEARLY_SURE = 0.01
# A layer with less than this share of the second moment about its start would lose its digits in a difference.
_WORTH_SUBTRACTING = 0.05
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
        return Curve(self.law)

    def _roughly(self, x: Array) -> Array:
        return self.curve.premiums(x, inf)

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
        attach = float(
            self._roughly(start)["sf"][0] or self.law.values(start, Accuracy.of_chances(self.law.tolerance))["sf"][0]
        )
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

        def mean_from(values: Array) -> Estimate:
            premiums = values["premium"]
            return Estimate(
                float(sure - start + premiums[0] - premiums[1:].sum()), float(values["premium_error"].sum())
            )

        def usual(mean: Estimate) -> float:
            allowed = self.tolerance / 3 * max(abs(mean.value), other)
            return max(allowed, min(LEEWAY * allowed, self.negligible))

        def needed(mean: Estimate) -> float:
            return 2 * LEEWAY * self.tolerance / 3 * max(abs(mean.value), other)

        def ask(error: float, *, is_needed: bool = False) -> Estimate:
            return mean_from(self.curve.premiums(x, error, is_needed=is_needed))

        return self._sharpened(self._sharpened(ask(inf), usual, ask), needed, partial(ask, is_needed=True))

    def _sharpened(
        self, first: Estimate, allowed: Callable[[Estimate], float], ask: Callable[[float], Estimate]
    ) -> Estimate:
        """A difference of two premiums. What it may be off by depends on its size, which its error may hide."""

        def finer(rough: Estimate, misses: Array) -> Estimate | None:
            sharper = ask(max(allowed(rough), self.tolerance * rough.error / 1000) / 2.5)
            return sharper if sharper.error < rough.error else None

        return refine(first, lambda difference: np.divide([difference.error], allowed(difference)), finer)

    @property
    def _variance_leeway(self) -> float:
        return LEEWAY if self.is_sd_priced else LEEWAY * PROBABILITY_SLACK

    def _variance_from_the_end(self) -> Estimate | None:
        """Of a layer that is nearly always exhausted, only what it falls short by has digits."""
        if not self.law.gives_shortfalls:
            return None
        curve, width = Curve(self.law, is_shortfall=True), self.end - self.sure

        def ask(error: float) -> Estimate:
            values = curve.premiums(np.array([self.sure, self.end]), error)
            return Estimate(float(np.diff(values["premium"])[0]), float(values["premium_error"].sum()))

        short = self._sharpened(ask(self.tolerance * width), lambda rough: self.tolerance / 4 * abs(rough.value), ask)
        second = curve.integral(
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
        of_layer = about + below * -1 + Estimate(-(self.mean.value**2), 2 * self.mean.value * self.mean.error)
        # Where the engine has fallen short of the tolerance in the mean, it would do no better over the whole tail.
        reached = max(self.tolerance, self.mean.error / self.mean.value / _WORTH_SUBTRACTING, below.error / about.value)
        return of_layer if of_layer.error <= 2 * reached / _WORTH_SUBTRACTING * of_layer.value else None

    @cached_property
    def variance(self) -> Estimate:
        if self.end == inf and self.tail_index <= 2:
            return Estimate(inf)
        if self.mean.value <= 0 or self.sure >= self.end:
            return Estimate(0.0)
        if self.end == inf and (of_layer := self._variance_from_below()):
            return of_layer
        mean = self.start + self.mean.value
        if self.end - mean < _NEARLY_SURE * (self.end - self.sure) < inf and (
            of_layer := self._variance_from_the_end()
        ):
            return of_layer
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
