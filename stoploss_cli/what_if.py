"""Read and price the scenarios of a portfolio. One that fails is named, and the others stand."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from stoploss_cli import limits
from stoploss_cli.contract.slip import Loading
from stoploss_cli.errors import InputError, SeveralFaults
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.scenarios import Scenarios, price_scenario
from stoploss_cli.progress import tell
from stoploss_cli.reading.document.changes import BASE, Scenario, refuse_overridden
from stoploss_cli.reading.portfolio import LoadedPortfolio, with_changes

# These keys leave the claims as they are.
_SLIP = {"layers", "quote"}


def _names(others: Sequence[LoadedPortfolio], base: LoadedPortfolio) -> list[str]:
    uses = Counter(portfolio.provenance.name for portfolio in (base, *others))
    return [
        portfolio.provenance.name
        if portfolio.provenance.name and uses[portfolio.provenance.name] == 1
        else portfolio.provenance.source or f"portfolio {n}"
        for n, portfolio in enumerate(others, 2)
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
) -> Scenarios:
    if len(changed) + len(others) > limits.SCENARIOS:
        raise InputError(
            f"there are {len(changed) + len(others):,} scenarios, more than the limit of {limits.SCENARIOS}"
        )

    def of_scenario(scenario: Scenario) -> Basis:
        refuse_overridden(scenario.changes, {"loading": loadings})
        portfolio = with_changes(base, scenario.changes)
        return basis.with_slip(make_basis(portfolio).portfolio) if scenario.keys <= _SLIP else make_basis(portfolio)

    readers = [(scenario, partial(of_scenario, scenario)) for scenario in changed]
    readers += [
        (Scenario(name, ()), partial(make_basis, other))
        for name, other in zip(_names(others, base), others, strict=True)
    ]
    price = partial(price_scenario, methods=methods, level=level, loadings=loadings)
    priced, failures = [price(basis, BASE)], []
    for scenario, read in readers:
        name = scenario.name
        tell(f"Scenario {name}")
        try:
            priced.append(replace(price(read(), name), varied=scenario.varied))
        except InputError as error:
            failures += [
                f"scenario {name}: {fault}" for fault in (error.lines if isinstance(error, SeveralFaults) else [error])
            ]
    return Scenarios(priced=tuple(priced), level=level, failures=tuple(failures))
