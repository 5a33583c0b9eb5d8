"""Every question to an engine, as a goal for the errors of its values."""

from abc import abstractmethod
from functools import partial

import numpy as np

from stoploss_cli.exact.base import Exact
from stoploss_cli.exact.fft.inverse import Goal, rough_percentile
from stoploss_cli.exact.fft.passes import LONG
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.model.estimate import LEAST_ERROR, LEAST_PROBABILITY_ERROR, PROBABILITY_SLACK, Estimate
from stoploss_cli.model.numerics import Array, complement


def within_errors(errors: Array, values: Array, places: Array, cost: int) -> tuple[Array, float]:
    return np.fmax(errors[places], LEAST_ERROR * np.abs(values["premium"])), np.inf


class GoalEngine(Exact):
    total: Total

    @abstractmethod
    def values_for(self, x: Array, goal: Goal) -> Array: ...

    @abstractmethod
    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate: ...

    def _goal(self, premium_slack: float, sf_slack: float) -> Goal:
        """The tolerance from a small pass, and that times the slack from a larger one."""

        def goal(values: Array, places: Array, cost: int) -> tuple[Array, Array]:
            share, is_large = 0.8 * self.tolerance, cost >= LONG
            premium = share * np.abs(values["premium"]) * (premium_slack if is_large else 1)
            if sf_slack == np.inf:
                return premium, np.full(places.size, np.inf)
            sf = share * np.abs(values["sf"])
            return premium, sf_slack * sf + LEAST_PROBABILITY_ERROR if is_large else sf

        return goal

    def values(self, x: Array) -> Array:
        return self.values_for(x, self._goal(1, PROBABILITY_SLACK))

    def premium_values(self, x: Array, slack: float = 1) -> Array:
        return self.values_for(x, self._goal(slack, np.inf))

    def sf_values(self, x: Array) -> Array:
        return self.values_for(x, self._goal(np.inf, PROBABILITY_SLACK))

    def premiums_within(self, x: Array, errors: Array) -> Array:
        return self.values_for(x, partial(within_errors, errors))

    def rough_isf(self, tail: float) -> float:
        with np.errstate(all="ignore"):
            return rough_percentile(self.total, self.values_for, tail)

    def inverse(self, field: str, targets: Array) -> Estimate:
        return self._inverse(field, targets, self.tolerance)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        """The TVaR is flat around the VaR, so a rough one mostly does."""
        tail = complement(levels)
        found = self._tail_mean(tail, self._inverse("sf", tail, np.sqrt(self.tolerance)))
        if (rows := ~(found.error <= self.tolerance * np.abs(found.value))).any():
            finer = super().tail_value_at_risk(levels[rows])
            found.value[rows], found.error[rows] = finer.value, finer.error
        return found
