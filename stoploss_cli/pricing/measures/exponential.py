"""The exponential and the Esscher principle: log E[exp(a L)] / a, and E[L exp(a L)] / E[exp(a L)].

With z = a (L - c) for a centre c near the mean, they are c + log(E[exp(z)]) / a and c + E[z exp(z)] / (a E[exp(z)]).
E[z] is known from the expected loss, so only what is of second order in z is integrated. An integral ends where
Chernoff's bound, P(S > x) <= E[exp(t S)] exp(-t x), shows the rest to be negligible, and that rest joins the error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import cast

import numpy as np

from stoploss_cli.claims.generating import log_mgf
from stoploss_cli.claims.model import Claims
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.accuracy import LEEWAY
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.outcomes import Measured, Outcomes
from stoploss_cli.numerics.polyline import Polyline
from stoploss_cli.pricing.measures.curve import Curve, Integrand
from stoploss_cli.pricing.measures.year_sum import OnLaw, YearSum

Function = Callable[[Array], Array]

# z stays below this, so that exp(z) is far from overflowing.
_HIGHEST_EXPONENT = 300.0
# The share of the tolerance that the tail beyond an integral may take.
_OF_TAIL = 0.01
# A stretch shorter than this share of its own amounts cannot be cut into cells.
_SHORTEST_STRETCH = 1e-6
# Chernoff's bound is tried at these distances, in standard deviations, and with these further tilts, in their inverse.
_DISTANCES, _TILTS = np.geomspace(1, 1e5, 200), np.geomspace(1e-3, 100, 24)


def _beyond_linear(z: Array) -> Array:
    return np.expm1(z) - z


def _weighted_beyond_linear(z: Array) -> Array:
    return z * np.expm1(z)


def _integrand(function: Function, *, whole: float) -> Integrand:
    """The function's slope times sf - whole.

    Within a cell, sf lies between two extremes with its mean: it is constant, or it steps down from the mean before
    the cell to that after it. A smooth sf is a third of the way from the first to the second.
    """

    def rule(x: Array, widths: Array, before: Array, sf: Array, after: Array) -> tuple[Array, Array, Array]:
        low, share = x - widths / 2, (sf - after) / np.maximum(before - after, 1e-300)
        at_low = function(low)
        rise, to_step = function(low + widths) - at_low, function(low + share * widths) - at_low
        gap = (before - after) * (to_step - share * rise)
        return rise * (sf - whole) + gap / 3, 2 * np.abs(gap) / 3, rise / widths

    return Integrand(rule)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tilted:
    """A layer's loss under the weight exp(a L). Its figures raise NotApplicable where they cannot be had."""

    total: YearSum
    # The loss as a function of that total, and its mean.
    loss: Polyline
    mean: Estimate
    constant: float
    # The claims that make the total, unless it is an approximation or rests on several annual sums.
    claims: Claims | None

    @property
    def _is_unlimited(self) -> bool:
        return bool(self.loss.lines[-1].slope)

    @cached_property
    def is_infinite(self) -> bool:
        if not self._is_unlimited:
            return False
        if self.total.tail_index < inf:
            return True
        if not (self.claims and self.claims.known_parts):
            return False
        # Dependence cannot give a total an exponential moment that one of its parts lacks.
        claims = self.claims.plain if self.claims.dependence else self.claims
        return log_mgf(claims, self.constant * self.loss.lines[-1].slope) == inf

    def _chernoff_end(self, claims: Claims) -> tuple[float, float] | None:
        """An amount beyond which both integrals add next to nothing, and the logarithm of a bound on that."""
        spread, slope = claims.moments.sd, self.constant * max(line.slope for line in self.loss.lines)
        # Under trend risk, each value of the generating function is an integral of its own, too slow for so many.
        if not claims.known_parts or claims.dependence or claims.uncertainty.severity or not 0 < spread < inf:
            return None
        further, x = _TILTS[:, None] / spread, max(self.loss.knots[0], claims.moments.mean) + spread * _DISTANCES
        z, ratio = self.constant * (self.loss(x) - self.mean.value), slope / further
        log_chances = np.array([[log_mgf(claims, tilt)] for tilt in slope + further.ravel()]) - (slope + further) * x
        bounds = np.fmin.reduce(z + log_chances + np.log(ratio * (1 + np.abs(z) + ratio)))
        are_small = bounds < np.log(_OF_TAIL * self._tolerance * min(self.constant * self.mean.value, 1.0))
        return (float(x[are_small][0]), float(bounds[are_small][0])) if are_small.any() else None

    @cached_property
    def _end(self) -> tuple[float, float]:
        """Where the integrals end, and the logarithm of a bound on what they leave out."""
        top = inf if self._is_unlimited else self.loss.knots[-1]
        if self.claims and (end := self._chernoff_end(self.claims)) and end[0] < top:
            return end
        if top == inf:
            raise NotApplicable("depends on the far tail of an unlimited layer, which cannot be bounded here")
        return top, -inf

    @property
    def _tolerance(self) -> float:
        return self.total.tolerance if isinstance(self.total, OnLaw) else self.total.law.tolerance

    @cached_property
    def _centre(self) -> float:
        return max(self.mean.value, self.loss.at(self._end[0]) - _HIGHEST_EXPONENT / self.constant)

    def _exponent(self, x: Array) -> Array:
        return self.constant * (self.loss(np.minimum(x, self._end[0])) - self._centre)

    def _from_outcomes(self, law: Measured, function: Function) -> Estimate:
        def mean_over(outcomes: Outcomes) -> float:
            """By their sf, since the outcomes of a grid stop where the figure no longer looks."""
            values = function(self._exponent(outcomes.amounts))
            return float(values[0] + outcomes.sf(outcomes.amounts[:-1]) @ np.diff(values))

        mean = law.measure(mean_over, end := self._end[0])
        unseen = law.least_chance * float(function(self._exponent(np.array([law.floor, end]))).max())
        return Estimate(float(mean.value), float(mean.error) + unseen)

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self.total.law)

    def _from_premiums(self, function: Function) -> Estimate:
        """The function is 0 at the centre. So it is integrated against sf above that, and against sf - 1 below."""

        def on_total(x: Array) -> Array:
            return function(self._exponent(x))

        mean, beside = Estimate(0.0), min(self.constant * self.mean.value, 1.0)
        for rise in self.loss.rises():
            start, end = rise.start, min(rise.end, self._end[0])
            centre = min(max(start + (self._centre - self.loss.at(start)) / rise.height, start), end)
            for low, high, whole in ((centre, end, 0.0), (max(start, self.total.law.floor), centre, 1.0)):
                if high - low > _SHORTEST_STRETCH * abs(high):
                    mean += self._curve.integral(
                        _integrand(on_total, whole=whole),
                        low,
                        high,
                        reach=inf,
                        tolerance=self._tolerance / 5,
                        leeway=LEEWAY,
                        beside=beside + abs(mean.value),
                    )
                elif low < high:
                    mean += Estimate(0.0, abs(float(np.diff(on_total(np.array([low, high])))[0])))
        return mean

    def _mean_of(self, beyond_linear: Function) -> Estimate:
        """That of z and this function of z."""
        law, linear = self.total.law, (self.mean - Estimate(self._centre)) * self.constant
        if law.has_outcomes:
            rest = self._from_outcomes(cast(Measured, law), beyond_linear)
        else:
            rest = self._from_premiums(beyond_linear)
        return linear + rest + Estimate(0.0, float(np.exp(self._end[1])))

    @cached_property
    def _growth(self) -> Estimate:
        """E[exp(z)] - 1."""
        growth = self._mean_of(_beyond_linear)
        if not growth.value - growth.error > -1:
            raise NotApplicable("has so large a constant that the price rests on years too rare to compute")
        return growth

    def exponential(self) -> Estimate:
        value, error = self._growth.value, self._growth.error
        logarithm = Estimate(float(np.log1p(value)), float(np.log1p(value) - np.log1p(value - error)))
        return Estimate(self._centre) + logarithm * (1 / self.constant)

    def esscher(self) -> Estimate:
        shift = self._mean_of(_weighted_beyond_linear) / (self._growth + Estimate(1.0))
        return Estimate(self._centre) + shift * (1 / self.constant)
