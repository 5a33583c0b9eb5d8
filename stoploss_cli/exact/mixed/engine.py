"""The engine for many models in one pass: which of the grid and the two sums to make finer, and by how much."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stoploss_cli.exact.fft.inverse import invert_exact
from stoploss_cli.exact.fft.passes import Pass
from stoploss_cli.exact.fft.plan import Plan
from stoploss_cli.exact.fft.refinement import PassEngine, Request
from stoploss_cli.exact.fft.spikes import NO_ATOMS
from stoploss_cli.exact.mixed.beyond import PassBeyond, plan_beyond
from stoploss_cli.exact.mixed.grid_pass import Fineness, GridPass
from stoploss_cli.exact.mixed.models import Models
from stoploss_cli.exact.mixed.total import MixedModelsTotal
from stoploss_cli.model.estimate import Estimate
from stoploss_cli.model.mixing import MixedTotal
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import KnownPart
from stoploss_cli.model.uncertainty import Uncertainty
from stoploss_cli.progress import tell

_FIRST = Fineness(size=1 << 10, trend_step=0.4, frequency_step=0.65, coarse_step=0.0)
# Under factors a finer pass costs many times the first, so plans are made wide sooner.
_DEAR_WORK = 3e7
# One model alone is cheap, and its helper is needed only where a coarse grid would not do.
_FIRST_SIZE_ALONE = 1 << 12
# A value that this size does not give lies beside an atom, which the engine that is helped can list.
_LAST_SIZE_ALONE = 1 << 16
_FINEST = Fineness(size=1 << 20, trend_step=1e-3, frequency_step=1e-3, coarse_step=1e-3)
_RULES = ("trend_step", "frequency_step", "coarse_step")
# Three frequencies give nearly all of the sum if the factor's variance times -log P(nothing is paid) is below this.
_SLIGHT_FREQUENCY = 0.7
# A source of error is refined if it takes more than this share of what is allowed.
_OWN_SHARE = 0.3
# A pass is in vain if its error would still be this many times its share.
_IN_VAIN = 5
# An error falls about as this power of the cell, or of a sum's step. Nothing grows by more than the second number.
_ORDERS, _MOST_GROWTH = {"size": 3, "trend_step": 2, "frequency_step": 8, "coarse_step": 2}, 8
# Each grows by this factor more than that would need, and by the second at the least.
_MARGIN, _LEAST_GROWTH = 1.2, 1.5
# Atoms that move by at most this many cells from one trend to the next leave no comb on the grid.
_CELLS_PER_TREND = 1.1
# A comb shows in the grid's error too, as up to this many times the trend's.
_OF_COMB = 10


def _finer(fineness: Fineness, growth: dict[str, float]) -> Fineness:
    return Fineness(
        size=int(fineness.size * growth["size"]),
        trend_step=fineness.trend_step / growth["trend_step"],
        frequency_step=fineness.frequency_step / growth["frequency_step"],
        coarse_step=fineness.coarse_step / growth["coarse_step"],
    )


class GridEngine(PassEngine):
    total: MixedModelsTotal

    def __init__(self, parts: Sequence[KnownPart], risk: Uncertainty, mixed: MixedTotal, tolerance: float) -> None:
        super().__init__(MixedModelsTotal(Models(parts, risk, tolerance), mixed), tolerance)
        self.last_size = _FINEST.size if risk else _LAST_SIZE_ALONE
        self.first = _FIRST if risk else replace(_FIRST, size=_FIRST_SIZE_ALONE)
        if risk:
            self.dear_work = _DEAR_WORK
        is_slight = -risk.frequency * self.total.log_p0 < _SLIGHT_FREQUENCY
        if risk.severity and self.total.models.sums_frequency and is_slight:
            self.first = replace(self.first, coarse_step=_FIRST.trend_step)

    def _make(self, plan: Plan, fineness: Fineness) -> GridPass:
        if self.total.risk:
            tell("Summing over the factors")
        fresh = GridPass(self.total, plan, fineness)
        self.budget.spent += fresh.work
        return fresh

    def _first_pass(self, request: Request, plan: Plan, places: Array) -> Pass:
        """It cannot be refused, so with many models, or without work to spare, it is kept small."""
        if beyond := plan_beyond(plan):
            return PassBeyond(self.total, beyond)
        risk = self.total.risk
        is_small = bool(risk.severity and risk.frequency) or self.budget.spent > self.budget.most
        return self._make(plan, replace(self.first, may_grow=not is_small))

    def _misses(self, request: Request, coarse: GridPass, places: Array) -> dict[str, float]:
        """By how many times each source of error passes its share, at the worst."""
        x = request.x[places]
        values = self._evaluate(request, coarse, places)
        of_rules = coarse.factor_errors(x, values, is_shortfall=request.is_shortfall)
        errors = np.array([values[f"{name}_error"] - values[f"{name}_residue"] for name in ("premium", "sf")])
        sources = {"size": errors - of_rules.sum(axis=0), **dict(zip(_RULES, of_rules, strict=True))}
        allowed = _OWN_SHARE * request.allowed[:, places]
        misses = {name: float(np.nan_to_num(own / allowed, posinf=1e9).max()) for name, own in sources.items()}
        return self._blame_the_comb(misses, coarse, float(np.abs(x).max()))

    def _blame_the_comb(self, misses: dict[str, float], coarse: GridPass, amount: float) -> dict[str, float]:
        """Over few trends, a moving atom is a comb of atoms. A finer grid only shows it better; more trends end it."""
        rule = max("trend_step", "coarse_step", key=misses.__getitem__)
        cells = self.total.models.speed_at(amount) * getattr(coarse.fineness, rule) / coarse.grid.cell
        # A step that was chosen to end the comb lands on the line itself.
        if cells <= 1.02 * _CELLS_PER_TREND or misses["size"] > _OF_COMB * misses[rule]:
            return misses
        to_end_it = (cells / _CELLS_PER_TREND / _MARGIN) ** _ORDERS[rule]
        return misses | {"size": 0.0, rule: min(max(misses["size"], misses[rule]), max(to_end_it, _MARGIN))}

    def _finer_pass(self, request: Request, coarse: Pass, places: Array) -> Pass | None:
        assert isinstance(coarse, GridPass)
        if not self.budget.allows(_LEAST_GROWTH * coarse.work):
            return None
        misses, now = self._misses(request, coarse, places), coarse.fineness
        if coarse.grid.is_lattice or now.size >= self.last_size:
            misses["size"] = 0.0
        for name in _RULES:
            misses[name] = misses[name] if getattr(now, name) > getattr(_FINEST, name) else 0.0
        growth = {
            name: float(np.clip(_MARGIN * miss ** (1 / _ORDERS[name]), _LEAST_GROWTH, _MOST_GROWTH))
            if miss > 1
            else 1.0
            for name, miss in misses.items()
        }
        growth["size"] = min(2 ** np.ceil(np.log2(growth["size"]) - 0.3), max(self.last_size // now.size, 1))
        is_short = not self.budget.allows(coarse.work_at(_finer(now, growth)))
        # Short of work, the source that is nearest to its share grows less.
        while max(growth.values()) > 1 and not self.budget.allows(coarse.work_at(_finer(now, growth))):
            name = min(
                (own for own in growth if growth[own] > 1), key=lambda own: misses[own] / growth[own] ** _ORDERS[own]
            )
            growth[name] = growth[name] / 2 if growth[name] >= 3 else 1.0
        worst = max(misses, key=misses.__getitem__)
        # A pass that would still miss by far is left to the reserve, which asks for less.
        is_in_vain = is_short and misses[worst] > _IN_VAIN * growth[worst] ** _ORDERS[worst]
        if growth[worst] == 1 or (is_in_vain and self.budget.has_reserve):
            return None
        fineness = _finer(now, growth)
        # The sum over frequency needs much the same step under every plan.
        self.first = replace(self.first, frequency_step=min(self.first.frequency_step, 1.5 * fineness.frequency_step))
        return self._make(coarse.plan, fineness)

    def _resume(self, request: Request, known: Pass, places: Array) -> None:
        if finer := self._finer_pass(request, known, places):
            self._refine(request, finer, request.within(known.plan, request.open))
            if known in self.passes:
                self.passes.remove(known)
        request.open[places[request.tries[places] == 0]] = False

    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate:
        with np.errstate(all="ignore"):
            return invert_exact(
                self.total, self.values_for, field, targets, tolerance, known_atoms=lambda: NO_ATOMS, budget=self.budget
            )
