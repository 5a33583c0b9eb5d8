"""The distribution of a position in simulated years. Each error is four standard errors, taken from the batches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.numerics.outcomes import Measured, Outcomes
from stoploss_cli.numerics.polyline import Polyline

_STANDARD_ERRORS = 4
# What happens in so many of all the years on average is missed about as seldom as four standard errors are passed.
_MAY_BE_MISSED = 10


def _outcomes(values: Array, weights: Array) -> Outcomes:
    order = np.argsort(values)
    return Outcomes(values[order], weights[order] / weights.sum())


@dataclass(frozen=True, kw_only=True)
class Control:
    """The gross in the same years, its exact variance, and the position's share of a very large claim."""

    gross: "SimulatedEngine"
    variance: float
    share: float


def _with_error(found: Array | float, in_batches: list[Array | float]) -> Estimate:
    if not in_batches:
        return Estimate(found, np.full(np.shape(found), np.inf)[()])
    spread = np.std(np.array(in_batches), axis=0, ddof=1)
    return Estimate(found, _STANDARD_ERRORS * spread / np.sqrt(len(in_batches)))


class SimulatedEngine(Measured):
    promise = 1e-3

    def __init__(self, values: Array, weights: Array, control: Control | None = None) -> None:
        self.control = control
        self.whole = _outcomes(values.ravel(), weights.ravel())
        self.batches = list(map(_outcomes, values, weights)) if len(values) > 1 else []
        self.years, self.floor, self.tolerance = values.size, float(self.whole.amounts[0]), np.inf
        self.least_chance = _MAY_BE_MISSED * float(weights.max()) / values.size

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        return _with_error(figure(self.whole), [figure(batch) for batch in self.batches])

    def variance_of(self, function: Polyline, reach: float) -> Estimate:
        """A heavy tail has much of its variance in years too rare to be drawn. The gross lacks the same years."""
        if not (control := self.control) or not (slope := control.share * function.lines[-1].slope):
            return super().variance_of(function, reach)
        pairs = zip([self.whole, *self.batches], [control.gross.whole, *control.gross.batches], strict=True)
        found: list[Array | float] = [
            own.variance(function) + slope**2 * (control.variance - gross.variance(Polyline())) for own, gross in pairs
        ]
        return _with_error(found[0], found[1:])

    def rough_isf(self, tail: float) -> float:
        return float(self.whole.isf(np.array([tail]))[0])

    def amount_exceeded(self, tail: Array) -> Estimate:
        """The error in the chance of passing the percentile, as an amount. That holds beside an atom too."""
        found = self.whole.isf(tail)
        sides = np.concatenate([found, found - 1e-9 * np.abs(found) - 1e-300])
        above, below = np.split(self.measure(lambda own: own.sf(sides), np.inf).error + self.least_chance / 2, 2)
        highest = np.where(
            tail > above, self.whole.isf(np.maximum(tail - np.maximum(above, below * (below < tail / 2)), 0)), np.inf
        )
        return Estimate(found, np.maximum(highest - found, found - self.whole.isf(np.minimum(tail + below, 1))))

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        tail = complement(levels)
        var = self.amount_exceeded(tail)
        excess = self.measure(lambda own: own.premiums(var.value), np.inf)
        unseen = self.least_chance / tail * (excess.value / tail + var.error)
        return Estimate(var.value + excess.value / tail, excess.error / tail + unseen)
