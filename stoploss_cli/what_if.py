"""Read and price the scenarios of a portfolio, on all cores. One that fails is named, and the others stand."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from stoploss_cli.contract.slip import Loading
from stoploss_cli.errors import faults_of, flag, some_of
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.scenarios import PricedScenario, Scenarios, price_scenario
from stoploss_cli.reading.document.changes import BASE, Change, Scenario, refuse_overridden
from stoploss_cli.reading.document.paths import files_under
from stoploss_cli.reading.document.variations import varied_values
from stoploss_cli.reading.portfolio import LoadedPortfolio, with_changes
from stoploss_cli.workers import on_all_cores

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Unpriced:
    """Why a scenario has no figures."""

    faults: tuple[str, ...]


def attempt(price: Callable[[_Task], _Result], task: _Task) -> _Result | Unpriced:
    try:
        return price(task)
    except Exception as error:  # Whatever befalls one scenario, the others go on.
        return Unpriced(tuple(faults_of(error)))


def attempt_all(price: Callable[[_Task], _Result], tasks: Sequence[_Task], activity: str) -> list[_Result | Unpriced]:
    killed = Unpriced(("its process was killed, perhaps for want of memory",))
    return [
        killed if outcome is None else outcome for outcome in on_all_cores(partial(attempt, price), tasks, activity)
    ]


def failures_of(names: Iterable[str], outcomes: Iterable[object]) -> tuple[str, ...]:
    """Each fault once, with the scenarios that have it."""
    whose: dict[str, list[str]] = {}
    for name, outcome in zip(names, outcomes, strict=True):
        for fault in outcome.faults if isinstance(outcome, Unpriced) else ():
            whose.setdefault(fault, []).append(name)
    return tuple(f"scenario{'s' if alike[1:] else ''} {some_of(alike)}: {fault}" for fault, alike in whose.items())


def note_files(base: LoadedPortfolio, changes: Iterable[Change]) -> None:
    """No output may replace a file that a scenario reads, and what a worker learns is lost with it."""
    setting = base.origin.setting
    setting.files += [
        path for change in changes for path in files_under(change.steps[-1], change.value, setting.folder)
    ]


@dataclass(frozen=True, kw_only=True)
class WhatIf:
    """A portfolio, and how it is priced under any changes."""

    base: LoadedPortfolio
    basis: Basis
    make_basis: Callable[[LoadedPortfolio], Basis]
    methods: Sequence[str]
    level: float
    loadings: Sequence[Loading] | None
    # The option, as it was given.
    engine: str = "auto"

    def _priced(self, basis: Basis, name: str) -> PricedScenario:
        return price_scenario(basis, name, self.methods, level=self.level, loadings=self.loadings)

    def refuse_overridden(self, changes: Iterable[Change]) -> None:
        refuse_overridden(changes, {"loading": self.loadings, "engine": self.engine})

    def price(self, scenario: Scenario) -> PricedScenario:
        """One that changes only the contract shares the work on the claims, and the simulated years, with the base."""
        if not scenario.changes:
            return self._priced(self.basis, scenario.name)
        self.refuse_overridden(scenario.changes)
        basis = self.make_basis(with_changes(self.base, scenario.changes))
        if all(change.keeps_claims for change in scenario.changes):
            basis = self.basis.with_slip(basis.portfolio)
        return replace(self._priced(basis, scenario.name), varied=varied_values(scenario))

    def for_screening(self) -> "WhatIf":
        return replace(self, basis=self.basis.for_screening(self.base), make_basis=self.basis.for_screening)

    def price_other(self, portfolio: LoadedPortfolio, name: str) -> PricedScenario:
        return self._priced(self.make_basis(portfolio), name)


def _names(others: Sequence[LoadedPortfolio], base: LoadedPortfolio) -> list[str]:
    uses = Counter(portfolio.provenance.name for portfolio in (base, *others))
    return [
        name
        if (name := other.provenance.name) and uses[name] == 1
        else other.provenance.source or f"portfolio {number}"
        for number, other in enumerate(others, 2)
    ]


def price_scenarios(
    base: LoadedPortfolio,
    basis: Basis,
    methods: Sequence[str],
    *,
    make_basis: Callable[[LoadedPortfolio], Basis],
    changed: Sequence[Scenario],
    others: Sequence[LoadedPortfolio] = (),
    level: float,
    loadings: Sequence[Loading] | None,
    engine: str = "auto",
) -> Scenarios:
    has_layers = any(portfolio.contract.layers for portfolio in (base, *others))
    if (
        base.options.deductibles
        and not (has_layers or base.contract.reserve)
        and not any("layers" in scenario.keys for scenario in changed)
    ):
        raise basis.refusal(
            "the file's deductibles are alternatives, which compare cannot add up as it does layers; to see each in"
            f" every scenario, run premiums {flag('vary')}; for one cover, write layers: [{{attachment: ...}}]"
        )
    note_files(base, (change for scenario in changed for change in scenario.changes))
    what_if = WhatIf(
        base=base, basis=basis, make_basis=make_basis, methods=methods, level=level, loadings=loadings, engine=engine
    )
    first, names = what_if.price(Scenario(BASE, ())), _names(others, base)
    tasks = [partial(what_if.price, scenario) for scenario in changed]
    tasks += [partial(what_if.price_other, other, name) for other, name in zip(others, names, strict=True)]
    outcomes = attempt_all(lambda price: price(), tasks, "Scenarios")
    return Scenarios(
        priced=(first, *(outcome for outcome in outcomes if isinstance(outcome, PricedScenario))),
        level=level,
        failures=failures_of([*(scenario.name for scenario in changed), *names], outcomes),
    )
