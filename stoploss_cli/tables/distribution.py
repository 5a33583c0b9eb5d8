"""The table `distribution`."""

from dataclasses import replace
from functools import partial

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.distribution import Tabulation
from stoploss_cli.pricing.commands.shape import shape_of
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells


def distribution_table(basis: Basis, tabulation: Tabulation) -> PlainTable:
    column = partial(measured, basis, is_exact=not tabulation.choice)
    columns = [
        Column("amount", "x", "given", cells(tabulation.amounts)),
        column("cdf", "F(x)", tabulation.cdf, "cdf"),
        column("sf", "1 - F(x)", tabulation.sf, "probability"),
        column("premium", "Premium", tabulation.premium),
        column("mean_excess", "Mean excess", tabulation.mean_excess),
        replace(column("hazard", "Hazard", tabulation.hazard), digits=5),
        replace(
            column("probability", "P(S = x)", tabulation.probability, "probability"),
            on_screen=bool(tabulation.probability.value.any()),
            after="amount",
        ),
        replace(
            column("density", "Density", tabulation.density),
            digits=5,
            on_screen=bool((tabulation.density.value >= 0).any()),
        ),
    ]
    title, settings = "distribution of the total", engine_settings(basis)
    if tabulation.choice:
        title += f" ({tabulation.choice.label} approximation)"
        settings["methods"] = [tabulation.choice.label]
    table = framed(basis, "distribution", title, columns, remarks=tabulation.remarks, settings=settings)
    return replace(table, drawing=partial(shape_of, basis.portfolio, basis.settings, settings.get("methods", ())))
