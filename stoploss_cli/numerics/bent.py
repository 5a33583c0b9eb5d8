"""The distribution of f(S), for a piecewise-linear f that never falls."""

from math import inf

import numpy as np

from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import LEAST_ERROR, VALUES, Estimate
from stoploss_cli.numerics.polyline import Polyline


class Bent(Distribution):
    keeps_no_claim = True

    def __init__(self, law: Distribution, function: Polyline, lowest: float) -> None:
        """S next to never lies below `lowest`."""
        self.law, self.function, self.lowest, self.rises = law, function, lowest, function.rises(lowest)
        self.floor, self.refines = function.at(lowest), law.refines
        self.tolerance, self.promise = law.tolerance, law.promise

    def _last_within(self, y: Array) -> Array:
        """The largest x with f(x) <= y."""
        x, height = np.full(y.size, inf), self.floor
        for start, end, slope in self.rises:
            top = height + (slope * (end - start) if end > start else slope)
            is_here = (x == inf) & (y < top - 1e-12 * abs(top) if top < inf else True)
            x[is_here] = np.minimum(start + (y[is_here] - height).clip(0) / slope, end)
            height = top
        return x

    def values(self, y: Array, accuracy: Accuracy) -> Array:
        """With x the last amount at which f is at most y, f(S) - y is the sum of f's rises beyond x.

        That takes both premiums and chances of S, so any accuracy gets the tolerance in both.
        """
        x = self._last_within(y)
        is_below, is_reached = y < self.floor - 1e-12 * abs(self.floor), x < inf
        knots = np.array([end for rise in self.rises for end in rise[:2] if end < inf])
        amounts = np.append(np.where(is_reached, x, self.lowest), knots)
        at_x, at_knots = np.split(self.law.values(amounts, Accuracy.of_all(self.tolerance)), [y.size])
        values, of_knot = np.zeros(y.size, VALUES), dict(zip(knots.tolist(), at_knots, strict=True))
        for start, end, height in self.rises:
            if start == end:
                part = (height - (y - self.function.at(start)).clip(0, height)) * (x <= start)
                values["premium"] += part * of_knot[start]["sf"]
                values["premium_error"] += part * of_knot[start]["sf_error"]
                continue
            for field, sign in (("premium", -1), ("premium_error", 1)):
                first, last = (
                    np.where(x > start, at_x[field], of_knot[start][field]),
                    of_knot[end][field] if end < inf else 0,
                )
                values[field] += height * np.where(x < end, first + sign * last, 0.0)
        values["premium"] += (self.floor - y).clip(0)
        values["sf"] = np.where(is_below, 1.0, at_x["sf"] * is_reached)
        values["cdf"], values["sf_error"] = 1 - values["sf"], at_x["sf_error"] * is_reached * ~is_below
        return values

    def sf(self, x: Array) -> Array:
        return self.values(x, Accuracy.of_chances(self.tolerance))["sf"]

    def premium(self, x: Array) -> Array:
        return self.values(x, Accuracy.of_premiums(self.tolerance))["premium"]

    def _bent(self, amounts: Estimate) -> Estimate:
        value = self.function(amounts.value)
        ends = (np.abs(self.function(amounts.value + side * amounts.error) - value) for side in (-1, 1))
        return Estimate(value, np.maximum(*ends) + LEAST_ERROR * np.abs(value))

    def amount_exceeded(self, tail: Array) -> Estimate:
        return self._bent(self.law.amount_exceeded(tail))

    def isf(self, tail: Array) -> Array:
        return self.amount_exceeded(tail).value

    def rough_isf(self, tail: float) -> float:
        return self.function.at(self.law.rough_isf(tail))

    def value_at_risk(self, levels: Array) -> Estimate:
        return self._bent(self.law.value_at_risk(levels))

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return self.tail_mean(complement(levels), self.value_at_risk(levels))
