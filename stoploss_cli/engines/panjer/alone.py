"""Panjer's recursion as a method beside the others: on its own lattices, or on one that the user fixes."""

from math import inf

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.claims.compound import Compound
from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.panjer.discretize import discretize_compound
from stoploss_cli.engines.panjer.lattices import Recursion
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

# A value with a larger relative error than this is not shown.
_LARGEST_ERROR = 1e-3


class RecursionAlone(Exact):
    def __init__(self, part: Compound, tolerance: float, step: float | None, rule: str) -> None:
        self.part, self.tolerance, self.step, self.rule, self.floor = part, tolerance, step, rule, 0.0
        self.plain = self.recursion = Recursion(part, tolerance)
        self.lattice, self.is_discrete = step or self.plain.lattice, bool(step) or self.plain.is_discrete
        self.top, self.worst = -inf, 0.0

    def _up_to(self, top: float) -> Recursion:
        if self.step and top > self.top:
            self.top = 2 * max(top, self.step)
            part = discretize_compound(self.part, self.step, self.rule, self.top)
            self.recursion = Recursion(part, self.tolerance)
        return self.recursion

    def _shown(self, figures: Estimate) -> Array:
        shares = np.where(figures.error == 0, 0.0, figures.error / np.abs(figures.value))
        self.worst = max(self.worst, float(shares.max(where=shares <= _LARGEST_ERROR, initial=0.0)))
        return np.where(shares <= _LARGEST_ERROR, figures.value, np.nan)

    def notes(self, asked: Array, measure: str) -> list[str]:
        return (
            [f"the recursion's relative error is up to {brief(self.worst, 1)}"] if self.worst > self.tolerance else []
        )

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        return self._up_to(float(x.max())).values(x, accuracy)

    def inverse(self, field: str, targets: Array) -> Estimate:
        top = float(np.nanmax(self.plain.rough_inverse(field, targets), initial=0.0))
        while (amounts := self._up_to(top).inverse(field, targets)).value.max() > self.top > -inf:
            top = float(amounts.value.max())
        return amounts

    def premium(self, x: Array) -> Array:
        return self._shown(Estimate.of(self.values(x, Accuracy.of_premiums(self.tolerance)), "premium"))

    def quantile(self, levels: Array) -> Array:
        return self._shown(self.value_at_risk(levels))

    def tvar(self, levels: Array) -> Array:
        return self._shown(self.tail_value_at_risk(levels))
