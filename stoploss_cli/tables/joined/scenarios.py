"""The table `compare`."""

from collections.abc import Sequence
from dataclasses import replace

from stoploss_cli.amounts import in_full, percentage, return_period
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.scenarios import PricedScenario, Scenarios
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.joined.varied import change_column, key_columns, remarks_of_scenarios
from stoploss_cli.tables.net import COST_IN_WORDS
from stoploss_cli.tables.table import Cell, Column, PlainTable

_MOST_SIDE_BY_SIDE = 12
# These do not depend on which of the small claims the net holds.
_OF_THE_COVER = ("expected_loss", "gross")
# What people see where each scenario has a row.
_IN_BRIEF = ("gross", "change", "net_var", "cost_mean", "economic_cost", "reserve")
_UNKNOWN = Estimate(float("nan"), float("nan"))


def figure_columns(
    basis: Basis, priced: Sequence[PricedScenario], level: float, methods: Sequence[str]
) -> list[Column]:
    period = return_period(level)
    labels = {
        "expected_loss": "Expected ceded loss",
        "gross": "Gross premium" if basis.contract.quote else "Premium",
        "net_mean": "Net, mean",
        "net_var": f"Net, {period}",
        "cost_mean": "Cost, mean",
        "cost_var": f"Cost, {period}",
        "net_sd": "Net, sd",
        "net_tvar": f"Net, TVaR {percentage(level)}",
        "capital": "Capital",
        "economic_cost": "Economic cost",
        "reserve": "Reserve",
    }
    columns = []
    for name in (name for name in labels if any(name in scenario.figures for scenario in priced)):
        figures = together([scenario.figures.get(name, _UNKNOWN) for scenario in priced])
        column = measured(basis, name, labels[name], figures, is_exact=not methods)
        columns.append(replace(column, after={"net_sd": "net_mean", "net_tvar": "net_var"}.get(name, "")))
    return columns


def framed_scenarios(
    basis: Basis,
    command: str,
    title: str,
    columns: list[Column],
    scenarios: Scenarios,
    *,
    remarks: Remarks,
    methods: Sequence[str],
) -> PlainTable:
    rate = basis.portfolio.options.cost_of_capital
    settings = {"level": scenarios.level, "methods": list(methods), "cost_of_capital": rate}
    table = framed(basis, command, title, columns, remarks=remarks, settings=engine_settings(basis) | settings)
    on_capital = (
        f"Capital: the cost at {return_period(scenarios.level)}, less its mean;"
        f" Economic cost: the mean cost and {percentage(rate)} of the capital"
    )
    if not any(column.on_screen for column in columns if column.name in ("capital", "economic_cost")):
        on_capital = ""
    currency = basis.portfolio.provenance.currency
    return replace(
        table,
        subtitle=currency and f"in {currency}",
        legend="; ".join(filter(None, [COST_IN_WORDS, on_capital, table.legend])),
        warnings=[*scenarios.failures, *table.warnings],
        failures=scenarios.failures,
    )


def remarks_on(base: PricedScenario, others: Sequence[PricedScenario]) -> Remarks:
    remarks = remarks_of_scenarios(base.remarks, ((other.name, other.remarks) for other in others))
    for other in (other for other in others if other.thresholds != base.thresholds):
        amounts = [" and ".join(map(in_full, scenario.thresholds)) or "0" for scenario in (other, base)]
        remarks.note(
            f"its net and cost hold the claims from {amounts[0]}, and the base's those from {amounts[1]},"
            " so they cannot be compared; the ceded loss and the premium can",
            other.name,
        )
    return remarks


def _with_changes(figures: Sequence[Column], priced: Sequence[PricedScenario]) -> list[Column]:
    columns, (base, *others) = [], priced
    for column in figures:
        is_alike = [other.thresholds == base.thresholds or column.name in _OF_THE_COVER for other in others]
        bases: list[Cell] = ["", *(column.values[0] if alike else None for alike in is_alike)]
        change = change_column(column, bases, "change" if column.name == "gross" else "")
        columns += [column, replace(change, on_screen=bool(others))]
    return columns


def scenarios_table(basis: Basis, scenarios: Scenarios, methods: list[str]) -> PlainTable:
    priced, (base, *others) = scenarios.priced, scenarios.priced
    is_turned, keys = len(priced) <= _MOST_SIDE_BY_SIDE, key_columns([scenario.varied for scenario in priced])
    # Where the same keys are varied throughout, their values name the scenarios, and the keys stand once above them.
    paths = dict.fromkeys(path for scenario in priced for path in scenario.varied if keys[0].on_screen)
    names = [", ".join(text for text, _ in one.varied.values() if paths) or one.name for one in priced]
    figures = _with_changes(figure_columns(basis, priced, scenarios.level, methods), priced)
    columns = [
        Column("scenario", "Scenario", "text", [scenario.name for scenario in priced], shown=names),
        *(column if is_turned else replace(column, on_screen=column.name in _IN_BRIEF) for column in figures),
        *(replace(key, on_screen=False) for key in keys),
    ]
    remarks = remarks_on(base, others)
    if not (others or scenarios.failures):
        remarks.note("there is only the base; add scenarios to the file, or vary a key", is_for_author=True)
    table = framed_scenarios(basis, "compare", "scenarios", columns, scenarios, remarks=remarks, methods=methods)
    subtitle = [f"with other values of {' and '.join(paths)}" if paths else "", table.subtitle]
    return replace(table, subtitle=" · ".join(filter(None, subtitle)), is_turned=is_turned)
