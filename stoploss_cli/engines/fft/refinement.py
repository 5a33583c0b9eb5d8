"""Plan passes and refine them until every amount has the accuracy asked of it, or the work runs out."""

from abc import abstractmethod
from functools import partial

import numpy as np

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.goals import GoalEngine, keep_better, within_errors
from stoploss_cli.engines.fft.inverse import Goal
from stoploss_cli.engines.fft.passes import Pass
from stoploss_cli.engines.fft.plan import ATTEMPTS, Plan, make_plan, wide_plan
from stoploss_cli.engines.fft.total import FLOOR_CHANCE, Total
from stoploss_cli.engines.work import current_budget
from stoploss_cli.numerics.arrays import Array, distinct
from stoploss_cli.numerics.estimate import LEAST_ERROR, unknown_values

_MOST_PASSES = 64
# The work of reading a pass at all, and at one more amount; and that of a plan, for each part.
_READING_WORK, _AMOUNT_WORK, _PLANNING_WORK = 3e5, 2e3, 2e6


class OpenAmounts:
    """The best values so far for some amounts, and which of them still miss their goal."""

    def __init__(self, x: Array, values: Array, goal: Goal, largest: float, *, is_shortfall: bool) -> None:
        """`largest` is the size that a bounded pass may have."""
        self.x, self.values, self.goal, self.largest, self.is_shortfall = x, values, goal, largest, is_shortfall
        self.open = np.isinf(values["sf_error"])
        # How many plans have failed each amount, and whether any pass has been read there.
        self.tries, self.is_read = np.zeros(x.size, int), np.zeros(x.size, bool)
        # For each amount, the errors last allowed in its premium and in sf, and the cell that a pass would need.
        self.allowed, self.cells = np.full((2, x.size), np.inf), np.full(x.size, np.inf)

    def take(self, values: Array, places: Array, cost: int) -> tuple[Array, Array]:
        """Keep what is better. Of the places that still miss: those a finer pass helps, and the rest."""
        premium, sf = self.goal(values, places, cost)
        self.allowed[0, places], self.allowed[1, places], self.is_read[places] = premium, sf, True
        # fmax passes over the nan of an infinite premium.
        miss, residue = (
            np.fmax(values[f"premium_{k}"] / premium, values[f"sf_{k}"] / sf) for k in ("error", "residue")
        )
        miss[np.isinf(values["sf_error"])] = np.inf
        if (is_met := miss <= 1).all():
            self.values[places], self.open[places] = values, False
            return places[:0], places[:0]
        kept = self.values[places]
        keep_better(kept, values, is_met)
        self.values[places] = kept
        self.open[places[is_met]] = False
        helped = residue < np.maximum(miss / 2, 0.5)
        return places[~is_met & helped], places[~is_met & ~helped]

    def within(self, plan: Plan, among: Array) -> Array:
        return (among & (self.x >= plan.low) & (self.x <= plan.high)).nonzero()[0]


class PassEngine(GoalEngine):
    # After a first pass of this much work, plans are made wide, so that fewer are needed.
    dear_work = 1.5e8

    def __init__(self, total: Total, tolerance: float) -> None:
        self.total, self.tolerance, self.budget = total, tolerance, current_budget()
        self.is_discrete, self.lattice, self.floor = total.is_discrete, total.lattice, total.floor
        self.passes: list[Pass] = []
        # The work of the last first pass under a plan.
        self._first_work = 0.0

    @abstractmethod
    def _first_pass(self, request: OpenAmounts, plan: Plan, places: Array) -> Pass | None:
        """None if these places have been served in another way, and the rest need a new plan."""

    @abstractmethod
    def _finer_pass(self, request: OpenAmounts, coarse: Pass, places: Array) -> Pass | None:
        """None if there is none, or the budget does not allow it."""

    @abstractmethod
    def _resume(self, request: OpenAmounts, known: Pass, places: Array) -> None:
        """An earlier pass is too coarse for these places. Refine it, close them, or leave them to a new plan."""

    def shortfalls_within(self, x: Array, errors: Array) -> Array:
        return self.values_for(x, partial(within_errors, errors), is_shortfall=True)

    def values_for(self, x: Array, goal: Goal, largest: float = np.inf, *, is_shortfall: bool = False) -> Array:
        with np.errstate(all="ignore"):
            request = OpenAmounts(
                x, self._plain_values(x, is_shortfall=is_shortfall), goal, largest, is_shortfall=is_shortfall
            )
            self._serve(request)
            values = request.values
            values["premium"] = np.maximum(values["premium"], 0)
            values["sf"] = np.minimum(np.maximum(values["sf"], 0), 1)
            values["cdf"] = np.where(values["cdf"] <= values["sf_error"], 0.0, np.minimum(values["cdf"], 1))
            values["premium_error"] += LEAST_ERROR * np.fmax(values["premium"], 0)
            return values

    def _plain_values(self, x: Array, *, is_shortfall: bool) -> Array:
        """The values that need no pass: outside the total's range, and at zero.

        At or below every total the premium is E[S] - x, and at or above every total the shortfall is x - E[S].
        """
        total, values = self.total, unknown_values(x.size)
        above = just_above(x)
        low = (above < total.lowest) | (x <= total.floors.of_total)
        zero = ~low & (x == 0) & (total.least_claim >= 0)
        high = above >= total.highest
        if not np.count_nonzero(is_plain := low | zero | high):
            return values
        for name in ("premium_error", "sf_error", "density_error"):
            values[name][is_plain] = 0.0
        values["premium"][low | zero] = total.moments.mean - x[low | zero]
        values["premium_error"][low] = rounding.OF_LONG_SUM * np.abs(x[low])
        values["sf"][low], values["cdf"][low], values["sf_error"][low] = 1.0, 0.0, FLOOR_CHANCE
        values["sf"][zero], values["cdf"][zero] = -np.expm1(total.log_p0), np.exp(total.log_p0)
        values["sf_error"][zero], values["density_error"][zero] = total.p0_error, np.inf
        values["premium_error"][low | zero] += total.mean_error
        values["premium"][high], values["sf"][high], values["cdf"][high] = 0.0, 0.0, 1.0
        if is_shortfall:
            values["premium"][low | zero] = values["premium_error"][low | zero] = 0.0
            values["premium"][high] = x[high] - total.moments.mean
        return values

    def _evaluate(self, request: OpenAmounts, source: Pass, places: Array) -> Array:
        self.budget.spent += _READING_WORK + _AMOUNT_WORK * places.size
        return source.evaluate(request.x[places], is_shortfall=request.is_shortfall)

    def _read(self, request: OpenAmounts, source: Pass, places: Array) -> tuple[Array, Array]:
        values = self._evaluate(request, source, places)
        too_coarse, badly_planned = request.take(values, places, source.cost)
        if too_coarse.size or badly_planned.size:
            request.cells[places] = source.cell_for(values, request.allowed[:, places])
        return too_coarse, badly_planned

    def _serve(self, request: OpenAmounts) -> None:
        for known in self.passes[::-1]:
            if (places := request.within(known.plan, request.open)).size:
                too_coarse, _ = self._read(request, known, places)
                if (unserved := self._near_top(request, too_coarse, known.plan)).size:
                    self._resume(request, known, unserved)
        while np.count_nonzero(request.open) and np.count_nonzero(is_waiting := self._worth_a_plan(request)):
            attempt = request.tries[is_waiting].min()
            is_waiting &= request.tries == attempt
            plan = self._plan(distinct(request.x[is_waiting]), attempt)
            places, before = request.within(plan, is_waiting), self.budget.spent
            self.budget.spent += _PLANNING_WORK * len(self.total.parts)
            if fresh := self._first_pass(request, plan, places):
                self._first_work = self.budget.spent - before
                self._refine(request, fresh, places)

    def _plan(self, amounts: Array, attempt: int) -> Plan:
        if not attempt and self._first_work > self.dear_work and not self.budget.is_patient:
            wide = wide_plan(self.total, amounts, self.tolerance)
            if wide.low <= amounts[-1]:
                return wide
        return make_plan(self.total, amounts, self.tolerance, attempt)

    def _worth_a_plan(self, request: OpenAmounts) -> Array:
        """Without work to spare, only the amounts that have no value at all; and past that, none that a pass failed."""
        is_waiting = request.open & (request.tries < len(ATTEMPTS))
        if self.budget.is_overdrawn:
            is_waiting &= ~request.is_read
        has_none = np.isinf(request.values["sf_error"])
        if np.count_nonzero(is_waiting & ~has_none) and not self.budget.allows(self._first_work):
            return is_waiting & has_none
        return is_waiting

    def _refine(self, request: OpenAmounts, fresh: Pass, places: Array) -> None:
        while True:
            places, badly_planned = self._read(request, fresh, places)
            request.tries[badly_planned] += 1
            unserved = self._near_top(request, places, fresh.plan)
            if not (unserved.size and (finer := self._finer_pass(request, fresh, unserved))):
                break
            fresh = finer
        request.open[unserved] = False
        del self.passes[:-_MOST_PASSES]
        self.budget.keep(self.passes, fresh)

    def _near_top(self, request: OpenAmounts, places: Array, plan: Plan) -> Array:
        """Amounts far below a plan's cap are better off in a shorter window of their own."""
        start = self.total.floors.less_a_claim
        return places[request.x[places] - start >= (plan.high - start) / 3] if places.size else places
