"""Every question to an engine, as a goal for the errors of its values.

A question is first asked with the usual work. If that runs out, it is asked again with the reserve, and with a goal
that is only just good enough to need no warning.
"""

from abc import abstractmethod
from contextlib import nullcontext
from functools import partial

import numpy as np

from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.fft.inverse import Goal, rough_percentile
from stoploss_cli.engines.fft.passes import LONG
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.work import Budget
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.estimate import (
    LEAST_ERROR,
    LEAST_PROBABILITY_ERROR,
    LEEWAY,
    OF_LIMIT,
    PROBABILITY_SLACK,
    Estimate,
)

# The share of the tolerance that is asked for. The rest is for what is added to an error afterwards.
_OF_TOLERANCE = 0.8


def within_errors(errors: Array, values: Array, places: Array, cost: int) -> tuple[Array, float]:
    return np.fmax(errors[places], LEAST_ERROR * np.abs(values["premium"])), np.inf


def goal_at(goal: Goal, places: Array) -> Goal:
    """The goal for some of the amounts alone."""
    return lambda values, own, cost: goal(values, places[own], cost)


def keep_better(kept: Array, values: Array, is_wanted: Array) -> None:
    """Take into `kept` the premiums and the probabilities that have a smaller error, and all the wanted ones."""
    for error, names in (("premium_error", ["premium"]), ("sf_error", ["sf", "cdf", "density", "density_error"])):
        better = ((values[error] <= kept[error]) & ~np.isnan(values[names[0]])) | is_wanted
        for name in [error, *names]:
            np.copyto(kept[name], values[name], where=better)


class GoalEngine(Exact):
    total: Total
    budget: Budget

    @abstractmethod
    def values_for(self, x: Array, goal: Goal) -> Array: ...

    @abstractmethod
    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate: ...

    def _goal(self, premium_slack: float, sf_slack: float) -> Goal:
        """The tolerance from a small pass, and that times the slack from a larger one."""

        def goal(values: Array, places: Array, cost: int) -> tuple[Array, Array]:
            share, is_large = _OF_TOLERANCE * self.tolerance, cost >= LONG
            premium = share * np.abs(values["premium"]) * (premium_slack if is_large else 1)
            if sf_slack == np.inf:
                return premium, np.full(places.size, np.inf)
            sf = share * np.abs(values["sf"])
            return premium, sf_slack * sf + LEAST_PROBABILITY_ERROR if is_large else sf

        return goal

    def _values(self, x: Array, goal: Goal, negligible: float = 0.0) -> Array:
        def lenient(values: Array, places: Array, cost: int) -> tuple[Array | float, Array | float]:
            premium, sf = goal(values, places, LONG)
            return LEEWAY * premium, LEEWAY * sf + negligible

        refusals, found = self.budget.refusals, self.values_for(x, goal)
        if self.budget.refusals > refusals and self.budget.has_reserve:
            with self.budget.reserve():
                keep_better(found, self.values_for(x, lenient), np.zeros(found.size, bool))
        return found

    def values(self, x: Array) -> Array:
        return self._values(x, self._goal(1, PROBABILITY_SLACK))

    def premium_values(self, x: Array, slack: float = 1) -> Array:
        return self._values(x, self._goal(slack, np.inf))

    def sf_values(self, x: Array) -> Array:
        return self._values(x, self._goal(np.inf, PROBABILITY_SLACK))

    def chance_values(self, x: Array) -> Array:
        usual, negligible = self._goal(np.inf, PROBABILITY_SLACK), OF_LIMIT / 2

        def goal(values: Array, places: Array, cost: int) -> tuple[Array | float, Array | float]:
            """A tiny chance is worth a large pass only for its first digits."""
            premium, sf = usual(values, places, cost)
            if cost < LONG or self.budget.is_patient:
                return premium, sf
            return premium, np.maximum(sf, np.minimum(LEEWAY * sf, negligible))

        return self._values(x, goal, negligible)

    def cdf_values(self, x: Array) -> Array:
        def goal(values: Array, places: Array, cost: int) -> tuple[float, float]:
            return np.inf, _OF_TOLERANCE * self.tolerance * (PROBABILITY_SLACK / 2 if cost >= LONG else 0.1)

        return self._values(x, goal)

    def premiums_within(self, x: Array, errors: Array, *, is_needed: bool = False) -> Array:
        with self.budget.reserve() if is_needed else nullcontext():
            return self.values_for(x, partial(within_errors, errors))

    def rough_isf(self, tail: float) -> float:
        with np.errstate(all="ignore"):
            return rough_percentile(self.total, self.values_for, tail)

    def _inverse_within_budget(self, field: str, targets: Array, tolerance: float) -> Estimate:
        refusals, found = self.budget.refusals, self._inverse(field, targets, tolerance)
        rows = np.flatnonzero(~(found.error <= 2 * LEEWAY * tolerance * np.abs(found.value)))
        if rows.size and self.budget.refusals > refusals and self.budget.has_reserve:
            with self.budget.reserve():
                again = self._inverse(field, targets[rows], LEEWAY * tolerance)
            is_better = ~(found.error[rows] <= again.error)
            found.value[rows[is_better]], found.error[rows[is_better]] = again.value[is_better], again.error[is_better]
        return found

    def inverse(self, field: str, targets: Array) -> Estimate:
        return self._inverse_within_budget(field, targets, self.tolerance)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        """The TVaR is flat around the VaR, so a rough one mostly does."""
        tail = complement(levels)
        found = self.tail_mean(tail, self._inverse_within_budget("sf", tail, np.sqrt(self.tolerance)))
        if (rows := ~(found.error <= self.tolerance * np.abs(found.value))).any():
            finer = super().tail_value_at_risk(levels[rows])
            found.value[rows], found.error[rows] = finer.value, finer.error
        return found
