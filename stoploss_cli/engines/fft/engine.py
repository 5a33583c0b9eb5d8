"""The FFT engine: which pass serves a plan, and how fine it is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.base import ROUGH_TOLERANCE, just_above
from stoploss_cli.engines.fft import staircase
from stoploss_cli.engines.fft.bounded_pass import BoundedPass, bounded_work
from stoploss_cli.engines.fft.pass_engine import Inquiry, PassEngine
from stoploss_cli.engines.fft.passes import LONG, LatticePass, Pass, lattice_work
from stoploss_cli.engines.fft.plan import ATTEMPTS, Plan
from stoploss_cli.engines.fft.smooth_pass import SmoothPass, smooth_work
from stoploss_cli.engines.fft.spikes import NO_ATOMS, Atoms
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.fft.waves import fast_size
from stoploss_cli.engines.percentiles import Bracket, PercentileSearch
from stoploss_cli.engines.refining import keep_better
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array

_FIRST_SIZE = 1 << 11
_LAST_SIZE = 1 << 21
_LAST_LATTICE_SIZE = 1 << 23
_FAR_TAIL = 1e-7
# A smooth pass up to this size is quicker than a bounded one, and so is a lattice.
_QUICK_SIZE = 1 << 15
# Where a pass over densities would be bounded, or take more work than this, the helper is asked first.
_WORK_FOR_HELPER = 4e7
# A lattice is taken once it has at most so many times the nodes of the pass whose turn it is.
_LATTICE_WORTH = 3
# Pairs of amounts from which a pass lists its atoms: for each node, and at the most.
_SPIKE_WORK_PER_NODE, _MOST_SPIKE_WORK = 16, 2_000_000
# At a rough tolerance only the heaviest atoms matter, and a short pass lists them from so many pairs.
_MOST_ROUGH_SPIKE_WORK = 400
# Percentiles first search with bounded passes up to these sizes, without and with continuous claims.
_SEARCH_SIZE, _SEARCH_SIZE_WITH_PIECES = 1 << 13, 1 << 18


class FftEngine(PassEngine):
    def __init__(
        self,
        parts: Sequence[KnownPart],
        tolerance: float,
        work: Work,
        *,
        may_split: bool = True,
        make_helper: Callable[[], PassEngine] | None = None,
    ) -> None:
        """The helper is an engine for the same total that is quicker where densities and atoms come together."""
        super().__init__(Total(parts), tolerance, work)
        self.may_split, self.make_helper = may_split, make_helper
        self.helper: PassEngine | None = None

    def _known_atoms(self) -> Atoms:
        """What the passes so far have listed among their own amounts. Each mass is at most the true one."""
        amounts, masses = [np.empty(0)], [np.empty(0)]
        for known in self.passes:
            inside = (known.spikes.amounts >= known.plan.low) & (known.spikes.amounts <= known.plan.high)
            amounts.append(known.spikes.amounts[inside])
            masses.append(known.spikes.masses[inside])
        order = np.argsort(joined := np.concatenate(amounts))
        firsts = np.flatnonzero(joined[order] > just_above(np.append(-1e300, joined[order][:-1])))
        return (
            (joined[order][firsts], np.maximum.reduceat(np.concatenate(masses)[order], firsts))
            if order.size
            else NO_ATOMS
        )

    def _bracket(self, search: PercentileSearch) -> Bracket:
        """Where the total is a fine staircase, passes of their own give a percentile its last digits."""
        if search.field != "sf":
            return search.bracket()
        largest = _SEARCH_SIZE_WITH_PIECES if self.total.pieces else _SEARCH_SIZE
        bracket = replace(search, values=partial(self._values_for_a_search, largest)).bracket()
        for attempt in range(len(staircase.ATTEMPTS)):
            if (rows := search.missed_rows(bracket)).size and self.total.may_ripple:
                staircase.sharpen(search, bracket, rows, self.work, attempt=attempt, known=self._known_atoms())
        return bracket

    def _values_for_a_search(self, largest: int, x: Array, accuracy: Accuracy) -> Array:
        return self._in_range(self._served(x, accuracy, largest))

    def _serve(self, inquiry: Inquiry) -> None:
        self._ask_helper(inquiry)
        super()._serve(inquiry)
        self._split_jumps(inquiry)

    def _ask_helper(self, inquiry: Inquiry) -> None:
        if self.helper and (places := np.flatnonzero(inquiry.is_open)).size:
            accuracy = inquiry.accuracy.at(places)
            inquiry.take(self.helper.values(inquiry.x[places], accuracy), places, is_cheap=False)

    def _split_jumps(self, inquiry: Inquiry) -> None:
        """A last resort for the far tails in which rounding defeated every plan."""
        values, is_noisy = inquiry.values, inquiry.failed_plans == len(ATTEMPTS)
        if not self.may_split or inquiry.accuracy.is_shortfall or not np.count_nonzero(is_noisy):
            return
        if not (places := np.flatnonzero(is_noisy & (values["sf"] < _FAR_TAIL) & (values["sf_error"] > 1e-100))).size:
            return
        from stoploss_cli.engines.fft.one_jump import values_by_jumps

        x, sf = inquiry.x[places], max(float((values["sf"] - values["sf_error"])[places].min()), 1e-20)

        def values_of(parts: Sequence[KnownPart]) -> Array:
            engine = FftEngine(parts, self.tolerance / 4, self.work, may_split=False)
            return engine.values(x, Accuracy.of_all(engine.tolerance))

        split = values_by_jumps(self.total, x, sf, values_of)
        if split is not None:
            kept = values[places]
            keep_better(kept, split)
            values[places] = kept

    def _wanted_size(self, inquiry: Inquiry, plan: Plan, places: Array, least: int) -> int:
        wanted = plan.period / np.fmin.reduce(inquiry.cells[places], initial=np.inf)
        if plan.kept.widest_cell:
            wanted = min(wanted, plan.period / plan.kept.widest_cell)
        return fast_size(min(max(wanted, least), _LAST_SIZE))

    def _choose(self, plan: Plan, size: int, largest: float) -> tuple[partial[Any], float]:
        """A pass and its work: on the claims' own lattice if that is short; else smooth if it sees all periods; else
        bounded."""
        bounded_size = int(min(size, largest))
        nodes = fast_size(plan.period / plan.step) if plan.step else np.inf
        longest = _LAST_LATTICE_SIZE if bounded_size == _LAST_SIZE else max(_LATTICE_WORTH * bounded_size, _QUICK_SIZE)
        if plan.step and nodes <= longest:
            return partial(LatticePass, self.total, plan, plan.step, int(nodes)), lattice_work(plan, nodes)
        if plan.period <= max(size, _QUICK_SIZE) * plan.kept.widest_cell:
            size = max(size, fast_size(plan.period / plan.kept.widest_cell))
            return partial(SmoothPass, self.total, plan, size, self._spike_work(size)), smooth_work(plan, size)
        make = partial(BoundedPass, self.total, plan, bounded_size, spike_work=self._spike_work(bounded_size))
        return make, bounded_work(plan, bounded_size)

    def _affordable(self, inquiry: Inquiry, plan: Plan, size: int, least: int) -> tuple[partial[Any], float] | None:
        """The pass of this size, or the finest from the `least` size up that the work allows."""
        while True:
            make, work = self._choose(plan, size, inquiry.largest_size)
            if self._allows(inquiry, work):
                return make, work
            if (size := fast_size(size / 2)) < least:
                return None

    def _make(self, make: partial[Any], work: float) -> Pass:
        fresh = make()
        self.work.spend(work + fresh.spikes.work)
        return fresh

    def _first_pass(self, inquiry: Inquiry, plan: Plan, places: Array) -> Pass | None:
        size = self._wanted_size(inquiry, plan, places[self._is_near_top(inquiry.x[places], plan)], _FIRST_SIZE)
        make, work = self._choose(plan, size, inquiry.largest_size)
        is_for_helper = plan.kept.has_pieces and (make.func is BoundedPass or work > _WORK_FOR_HELPER)
        if is_for_helper and self.make_helper and not self.helper:
            self.helper = self.make_helper()
            self._ask_helper(inquiry)
            return None
        affordable = self._affordable(inquiry, plan, size, _FIRST_SIZE)
        return self._make(*affordable or self._choose(plan, _FIRST_SIZE, inquiry.largest_size))

    def _least_finer_size(self, inquiry: Inquiry, coarse: Pass) -> int | None:
        is_bounded = isinstance(coarse, BoundedPass)
        if isinstance(coarse, LatticePass) or (is_bounded and _LAST_SIZE > inquiry.largest_size <= coarse.size):
            return None
        has_lattice = coarse.plan.step and coarse.period / coarse.plan.step <= _LAST_LATTICE_SIZE
        return min(2 * coarse.size, _LAST_SIZE) if coarse.size < _LAST_SIZE or has_lattice else None

    def _finer_pass(self, inquiry: Inquiry, coarse: Pass, places: Array) -> Pass | None:
        if not (least := self._least_finer_size(inquiry, coarse)):
            return None
        size = self._wanted_size(inquiry, coarse.plan, places, least if isinstance(coarse, BoundedPass) else 2 * least)
        affordable = self._affordable(inquiry, coarse.plan, size, least)
        return self._make(*affordable) if affordable else None

    def _resume(self, inquiry: Inquiry, known: Pass, places: Array) -> None:
        least = self._least_finer_size(inquiry, known)
        if not (least and self._affordable(inquiry, known.plan, least, least)):
            inquiry.is_open[places] = False

    def _spike_work(self, size: int) -> int:
        most = _MOST_ROUGH_SPIKE_WORK if self.tolerance >= ROUGH_TOLERANCE and size < LONG else _MOST_SPIKE_WORK
        return min(_SPIKE_WORK_PER_NODE * size, most)
