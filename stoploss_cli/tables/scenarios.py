"""The table `compare`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stoploss_cli.amounts import in_full, return_period
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.scenarios import PricedScenario, Scenarios
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.net import COST_IN_WORDS
from stoploss_cli.tables.table import Column, PlainTable, cells

_MOST_SIDE_BY_SIDE = 12


def _change(column: Column, name: str, *, is_alike: Array, in_data: bool) -> Column:
    values = np.where(is_alike, np.array(column.values, float), np.nan)
    changes = cells(values / values[0] - 1 if values[0] else values * np.nan)
    shown = [
        "" if not at else "n/a" if change is None else f"{100 * float(change):+.1f}%".replace("-0.0", "+0.0")
        for at, change in enumerate(changes)
    ]
    return Column(name, "  change", "number", changes, digits=3, in_data=in_data, shown=shown, after=column.name)


def names_for_people(scenarios: Sequence[PricedScenario]) -> tuple[list[str], str]:
    """Where one key is varied, its values head the columns, and the key stands once above them."""
    keys = {path for scenario in scenarios for path in scenario.varied}
    if len(keys) != 1:
        return [scenario.name for scenario in scenarios], ""
    key = keys.pop()
    return [scenario.varied.get(key, scenario.name) for scenario in scenarios], f"with other values of {key}"


def scenarios_table(basis: Basis, scenarios: Scenarios, methods: list[str]) -> PlainTable:
    period, (base, *others) = return_period(scenarios.level), scenarios.priced
    labels = {
        "expected_loss": "Expected ceded loss",
        "gross": "Gross premium" if basis.contract.quote else "Premium",
        "net_mean": "Net, mean",
        "net_var": f"Net, {period}",
        "cost_mean": "Cost, mean",
        "cost_var": f"Cost, {period}",
    }
    has_same_claims = np.array([scenario.thresholds == base.thresholds for scenario in scenarios.priced])
    names, varied = names_for_people(scenarios.priced)
    columns = [Column("scenario", "Scenario", "text", [scenario.name for scenario in scenarios.priced], shown=names)]
    for name, label in labels.items():
        column = measured(
            basis,
            name,
            label,
            together([getattr(scenario, name) for scenario in scenarios.priced]),
            is_exact=not methods,
        )
        change = _change(
            column,
            "change" if name == "gross" else f"{name}_change",
            is_alike=has_same_claims | (name in ("expected_loss", "gross")),
            in_data=name == "gross",
        )
        columns += [column, replace(change, on_screen=bool(others))]
    remarks = Remarks(base.remarks)
    if not (others or scenarios.failures):
        remarks.note("there is only the base; add scenarios to the file, or vary a key", is_for_author=True)
    for other in (scenario for scenario in scenarios.priced if scenario.thresholds != base.thresholds):
        amounts = [" and ".join(map(in_full, scenario.thresholds)) or "0" for scenario in (other, base)]
        remarks.note(
            f"its net and cost hold the claims from {amounts[0]}, and the base's those from {amounts[1]},"
            " so they cannot be compared; the ceded loss and the premium can",
            other.name,
        )
    said = {remark.text for remark in base.remarks}
    for scenario in others:
        remarks.add(
            replace(remark, place=scenario.name, text=str(remark))
            for remark in scenario.remarks
            if remark.text not in said and (remark.is_warning or not remark.is_for_author)
        )
    settings = engine_settings(basis) | {"level": scenarios.level, "methods": methods}
    table = framed(basis, "compare", "scenarios", columns, remarks=remarks, settings=settings)
    return replace(
        table,
        subtitle=" · ".join(
            filter(None, [varied, basis.portfolio.provenance.currency and f"in {basis.portfolio.provenance.currency}"])
        ),
        legend="; ".join(filter(None, [COST_IN_WORDS, table.legend])),
        is_turned=len(scenarios.priced) <= _MOST_SIDE_BY_SIDE,
        warnings=[*scenarios.failures, *table.warnings],
        failures=scenarios.failures,
    )
