"""The distribution of a position in a table of years. The table is the distribution, so there is no error."""

from collections.abc import Callable

import numpy as np

from stoploss_cli.numerics.arrays import Array, complement, merge_atoms
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.numerics.outcomes import Measured, Outcomes


class TableEngine(Measured):
    tolerance, least_chance, is_discrete = LEAST_ERROR, 1e-15, True

    def __init__(self, values: Array, weights: Array) -> None:
        self.outcomes = Outcomes(*merge_atoms(values, weights / weights.sum()))
        self.floor = float(self.outcomes.amounts[0])

    def measure(self, figure: Callable[[Outcomes], Array | float], reach: float, slack: float = 1) -> Estimate:
        values = figure(self.outcomes)
        return Estimate(values, LEAST_ERROR * np.abs(values))

    def rough_isf(self, tail: float) -> float:
        return float(self.outcomes.isf(np.array([tail]))[0])

    def amount_exceeded(self, tail: Array) -> Estimate:
        return self.measure(lambda outcomes: outcomes.isf(tail), np.inf)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        return self.measure(lambda outcomes: outcomes.tvar(complement(levels)), np.inf)
