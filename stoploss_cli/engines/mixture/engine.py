"""The engine for many models in one pass: which of the grid and the two sums to make finer, and by how much."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stoploss_cli.claims.mixing import MixedTotal
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.engines.fft.pass_engine import Inquiry, PassEngine
from stoploss_cli.engines.fft.passes import Pass
from stoploss_cli.engines.fft.plan import Plan
from stoploss_cli.engines.mixture.grid_pass import GridPass
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.sums import COARSE_TREND, LEAST_GROWTH, MARGIN, SIZE, TREND, Fineness, growth_for
from stoploss_cli.engines.mixture.total import MixedModelsTotal
from stoploss_cli.engines.refining import errors_of
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.progress import tell

_FIRST = Fineness(size=1 << 10, trend=0.4, frequency=0.65, coarse_trend=0.0)
# One model alone is cheap, and its helper is needed only where a coarse grid would not do.
_FIRST_SIZE_ALONE = 1 << 12
# A value that this size does not give lies beside an atom, which the engine that is helped can list.
_LAST_SIZE_ALONE = 1 << 16
_LAST_SIZE = 1 << 20
# Three frequencies give nearly all of the sum if the factor's variance times -log P(nothing is paid) is below this.
_SLIGHT_FREQUENCY = 0.7
# A source of error is refined if it takes more than this share of what is allowed.
_SHARE_OF_SOURCE = 0.3
# A pass is in vain if its error would still be this many times its share.
_IN_VAIN = 5
# An error falls about as this power of the cell, or of a sum's step. Nothing grows by more than the second number.
_ORDERS, _MOST_GROWTH = np.array([3, 2, 8, 2]), 8
# Atoms that move by at most this many cells from one trend to the next leave no comb on the grid. A finer sum
# aims a little below that.
_CELLS_PER_TREND, _AIMED_CELLS_PER_TREND = 1.12, 1.1
# A comb shows in the grid's error too, as up to this many times the trend's.
_OF_COMB = 10


class GridEngine(PassEngine):
    total: MixedModelsTotal

    def __init__(
        self, parts: Sequence[KnownPart], risk: Uncertainty, mixed: MixedTotal, tolerance: float, work: Work
    ) -> None:
        super().__init__(MixedModelsTotal(Models(parts, risk, tolerance), mixed), tolerance, work)
        self.last_size = _LAST_SIZE if risk else _LAST_SIZE_ALONE
        self.first = _FIRST if risk else replace(_FIRST, size=_FIRST_SIZE_ALONE)
        is_slight = -risk.frequency * self.total.log_p0 < _SLIGHT_FREQUENCY
        if risk.severity and self.total.models.sums_frequency and is_slight:
            self.first = replace(self.first, coarse_trend=_FIRST.trend)

    def _make(self, plan: Plan, fineness: Fineness, *, may_grow: bool = True) -> GridPass:
        if self.total.risk:
            tell("Summing over the factors")
        fresh = GridPass(self.total, plan, fineness, may_grow=may_grow)
        self.work.spend(fresh.work)
        return fresh

    def _first_pass(self, inquiry: Inquiry, plan: Plan, places: Array) -> Pass:
        """It cannot be refused, so with many models, or without work to spare, it is kept small."""
        risk = self.total.risk
        is_small = bool(risk.severity and risk.frequency) or self.work.is_used_up
        return self._make(plan, self.first, may_grow=not is_small)

    def _misses(self, inquiry: Inquiry, coarse: GridPass, places: Array) -> Array:
        """By how many times each source of error passes its share, at the worst."""
        x = inquiry.x[places]
        values = self._evaluate(inquiry, coarse, places)
        of_rules = coarse.factor_errors(x, values, is_shortfall=inquiry.accuracy.is_shortfall)
        errors = errors_of(values) - errors_of(values, "residue")
        sources = np.array([errors - of_rules.sum(axis=0), *of_rules])
        misses = np.nan_to_num(sources / (_SHARE_OF_SOURCE * inquiry.allowed[:, places]), posinf=1e9).max(axis=(1, 2))
        return self._with_comb_left_to_the_trend(misses, coarse, float(np.abs(x).max()))

    def _with_comb_left_to_the_trend(self, misses: Array, coarse: GridPass, amount: float) -> Array:
        """Over few trends, a moving atom is a comb of atoms. A finer grid only shows it better; more trends end it."""
        now = coarse.fineness
        rule, step = (TREND, now.trend) if misses[TREND] >= misses[COARSE_TREND] else (COARSE_TREND, now.coarse_trend)
        cells = self.total.models.speed_at(amount) * step / coarse.grid.cell
        if cells <= _CELLS_PER_TREND or misses[SIZE] > _OF_COMB * misses[rule]:
            return misses
        shifted, to_end_it = misses.copy(), (cells / _AIMED_CELLS_PER_TREND / MARGIN) ** _ORDERS[rule]
        shifted[rule], shifted[SIZE] = min(max(misses[SIZE], misses[rule]), max(to_end_it, MARGIN)), 0.0
        return shifted

    def _finer_pass(self, inquiry: Inquiry, coarse: Pass, places: Array) -> Pass | None:
        assert isinstance(coarse, GridPass)
        if not self._allows(inquiry, LEAST_GROWTH * coarse.work):
            return None
        now = coarse.fineness

        def is_allowed(growth: Array) -> bool:
            finer = now.finer(growth)
            return finer.size <= self.last_size and self._allows(inquiry, coarse.work_at(finer))

        misses = self._misses(inquiry, coarse, places) * now.can_grow(0 if coarse.grid.is_lattice else self.last_size)
        (growth, is_short), worst = growth_for(misses, _ORDERS, _MOST_GROWTH, is_allowed), misses.argmax()
        # A pass that would still miss by far is left to the reserve, which asks for less.
        is_in_vain = is_short and misses[worst] > _IN_VAIN * growth[worst] ** _ORDERS[worst]
        if growth[worst] == 1 or (is_in_vain and self.work.has_reserve and not inquiry.accuracy.is_needed):
            return None
        fineness = now.finer(growth)
        # The sum over frequency needs much the same step under every plan.
        self.first = replace(self.first, frequency=min(self.first.frequency, 1.5 * fineness.frequency))
        return self._make(coarse.plan, fineness)

    def _resume(self, inquiry: Inquiry, known: Pass, places: Array) -> None:
        if finer := self._finer_pass(inquiry, known, places):
            self._refine(inquiry, finer, inquiry.within(known.plan, inquiry.is_open))
            if known in self.passes:
                self.passes.remove(known)
        inquiry.is_open[places[inquiry.failed_plans[places] == 0]] = False
