"""Plan passes and refine them until every amount has the accuracy asked of it, or the work runs out."""

from abc import abstractmethod

import numpy as np

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.passes import LONG, Pass
from stoploss_cli.engines.fft.plan import ATTEMPTS, Plan, make_plan, wide_plan
from stoploss_cli.engines.fft.total import FLOOR_CHANCE, Total
from stoploss_cli.engines.refining import RefiningEngine, errors_of, keep_better
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, distinct
from stoploss_cli.numerics.estimate import unknown_values
from stoploss_cli.numerics.refinement import refine

_MOST_PASSES = 64
# After a first pass of this much work, plans are made wide, so that fewer are needed.
_WORK_FOR_WIDE_PLANS = 5e7
# The work of reading a pass at all, and at one more amount; and that of a plan, for each part.
_READING_WORK, _AMOUNT_WORK, _PLANNING_WORK = 3e5, 2e3, 2e6


class Inquiry:
    """The best values so far for some amounts, and which of them still miss their accuracy."""

    def __init__(self, x: Array, values: Array, accuracy: Accuracy, largest_size: float) -> None:
        """`largest_size` is that of a bounded pass."""
        self.x, self.values, self.accuracy, self.largest_size = x, values, accuracy, largest_size
        self.is_open = np.isinf(values["sf_error"])
        # How many plans have failed each amount, and whether any pass has been read there.
        self.failed_plans, self.is_read = np.zeros(x.size, int), np.zeros(x.size, bool)
        # For each amount, the errors last allowed in its premium and in sf, and the cell that a pass would need.
        self.allowed, self.cells = np.full((2, x.size), np.inf), np.full(x.size, np.inf)

    def take(self, values: Array, places: Array, *, is_cheap: bool) -> tuple[Array, Array]:
        """Keep what is better. Returns each error over what is allowed, and whether a finer pass would lower it."""
        self.allowed[:, places] = allowed = self.accuracy.at(places).allowed(values, is_cheap=is_cheap)
        # fmax passes over the nan of an infinite premium.
        misses, residues = (np.fmax(*(errors_of(values, kind) / allowed)) for kind in ("error", "residue"))
        misses[np.isinf(values["sf_error"]) | np.isnan(misses)] = np.inf
        kept = self.values[places]
        keep_better(kept, values, misses <= 1)
        self.values[places], self.is_read[places] = kept, True
        self.is_open[places[misses <= 1]] = False
        return misses, residues < np.maximum(misses / 2, 0.5)

    def within(self, plan: Plan, among: Array) -> Array:
        return np.flatnonzero(among & (self.x >= plan.low) & (self.x <= plan.high))


class PassEngine(RefiningEngine):
    gives_shortfalls = True

    def __init__(self, total: Total, tolerance: float, work: Work) -> None:
        super().__init__(total, tolerance, work)
        self.passes: list[Pass] = []
        # The work of the last first pass under a plan.
        self._first_work = 0.0

    @abstractmethod
    def _first_pass(self, inquiry: Inquiry, plan: Plan, places: Array) -> Pass | None:
        """None if these places have been served in another way, and the rest need a new plan."""

    @abstractmethod
    def _finer_pass(self, inquiry: Inquiry, coarse: Pass, places: Array) -> Pass | None:
        """None if there is none, or the work does not allow it."""

    @abstractmethod
    def _resume(self, inquiry: Inquiry, known: Pass, places: Array) -> None:
        """An earlier pass is too coarse for these places. Refine it, close them, or leave them to a new plan."""

    def _allows(self, inquiry: Inquiry, work: float) -> bool:
        return self.work.allows(work, is_needed=inquiry.accuracy.is_needed)

    def _refined_values(self, x: Array, accuracy: Accuracy) -> Array:
        return self._served(x, accuracy, np.inf)

    def _served(self, x: Array, accuracy: Accuracy, largest_size: float) -> Array:
        known = self._values_without_a_pass(x, is_shortfall=accuracy.is_shortfall)
        inquiry = Inquiry(x, known, accuracy, largest_size)
        self._serve(inquiry)
        return inquiry.values

    def _values_without_a_pass(self, x: Array, *, is_shortfall: bool) -> Array:
        """Those outside the total's range, and at zero. The others are left unknown.

        At or below every total the premium is E[S] - x, and at or above every total the shortfall is x - E[S].
        """
        total, values = self.total, unknown_values(x.size)
        above = just_above(x)
        low = (above < total.lowest) | (x <= total.floors.of_total)
        zero = ~low & (x == 0) & (total.least_claim >= 0)
        high = above >= total.highest
        for name in ("premium_error", "sf_error", "density_error"):
            values[name][low | zero | high] = 0.0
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

    def _evaluate(self, inquiry: Inquiry, source: Pass, places: Array) -> Array:
        self.work.spend(_READING_WORK + _AMOUNT_WORK * places.size)
        return source.evaluate(inquiry.x[places], is_shortfall=inquiry.accuracy.is_shortfall)

    def _read(self, inquiry: Inquiry, source: Pass, places: Array) -> tuple[Array, Array]:
        """For each amount, the miss that a finer pass under this plan is to mend; and the places that need another."""
        values, misses = self._evaluate(inquiry, source, places), np.zeros(inquiry.x.size)
        misses[places], is_too_coarse = inquiry.take(values, places, is_cheap=source.cost < LONG)
        badly_planned = places[(misses[places] > 1) & ~is_too_coarse]
        if misses.max() > 1:
            inquiry.cells[places] = source.cell_for(values, inquiry.allowed[:, places])
        misses[badly_planned] = 0.0
        misses[~self._is_near_top(inquiry.x, source.plan)] = 0.0
        return misses, badly_planned

    def _is_near_top(self, x: Array, plan: Plan) -> Array:
        """Amounts far below a plan's cap are better off in a shorter window of their own."""
        start = self.total.floors.less_a_claim
        return x - start >= (plan.high - start) / 3

    def _serve(self, inquiry: Inquiry) -> None:
        for known in self.passes[::-1]:
            if (places := inquiry.within(known.plan, inquiry.is_open)).size:
                misses, _ = self._read(inquiry, known, places)
                if (too_coarse := np.flatnonzero(misses > 1)).size:
                    self._resume(inquiry, known, too_coarse)
        while (is_waiting := self._worth_a_plan(inquiry)).any():
            attempt = inquiry.failed_plans[is_waiting].min()
            is_waiting &= inquiry.failed_plans == attempt
            plan = self._plan(distinct(inquiry.x[is_waiting]), attempt)
            places, spent_before = inquiry.within(plan, is_waiting), self.work.spent
            self.work.spend(_PLANNING_WORK * len(self.total.parts))
            if first := self._first_pass(inquiry, plan, places):
                self._first_work = self.work.spent - spent_before
                self._refine(inquiry, first, places)

    def _plan(self, amounts: Array, attempt: int) -> Plan:
        if not attempt and self._first_work > _WORK_FOR_WIDE_PLANS and not self.work.is_patient:
            wide = wide_plan(self.total, amounts, self.tolerance)
            if wide.low <= amounts[-1]:
                return wide
        return make_plan(self.total, amounts, self.tolerance, attempt)

    def _worth_a_plan(self, inquiry: Inquiry) -> Array:
        """Without work to spare, only the amounts that have no value at all; and past that, none that a pass failed."""
        is_waiting = inquiry.is_open & (inquiry.failed_plans < len(ATTEMPTS))
        if self.work.is_overdrawn:
            is_waiting &= ~inquiry.is_read
        has_no_value = np.isinf(inquiry.values["sf_error"])
        if (is_waiting & ~has_no_value).any() and not self._allows(inquiry, self._first_work):
            return is_waiting & has_no_value
        return is_waiting

    def _refine(self, inquiry: Inquiry, first: Pass, places: Array) -> None:
        """Ever finer passes under one plan. An amount that the last of them misses keeps its larger error."""
        is_served = np.zeros(inquiry.x.size, bool)
        is_served[places] = True

        def misses(source: Pass) -> Array:
            multiples, badly_planned = self._read(inquiry, source, np.flatnonzero(is_served & inquiry.is_open))
            inquiry.failed_plans[badly_planned] += 1
            is_served[badly_planned] = False
            return multiples

        def finer(coarse: Pass, multiples: Array) -> Pass | None:
            return self._finer_pass(inquiry, coarse, np.flatnonzero(multiples > 1))

        last = refine(first, misses, finer)
        inquiry.is_open[is_served & self._is_near_top(inquiry.x, last.plan)] = False
        del self.passes[:-_MOST_PASSES]
        self.work.kept.add(self.passes, last)
