"""The table `distribution`."""

from dataclasses import replace
from functools import partial

from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.distribution import Tabulation
from stoploss_cli.pricing.commands.shape import shape_of
from stoploss_cli.tables.columns import measured
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells


def distribution_table(basis: Basis, found: Tabulation) -> PlainTable:
    column = partial(measured, basis, is_exact=not found.choice)
    columns = [
        Column("amount", "x", "given", cells(found.amounts)),
        column("cdf", "F(x)", found.cdf, "cdf"),
        column("sf", "1 - F(x)", found.sf, "probability"),
        column("premium", "Premium", found.premium),
        column("mean_excess", "Mean excess", found.mean_excess),
        replace(column("hazard", "Hazard", found.hazard), digits=5),
        replace(
            column("probability", "P(S = x)", found.probability, "probability"),
            on_screen=bool(found.probability.value.any()),
            after="amount",
        ),
        replace(
            column("density", "Density", found.density), digits=5, on_screen=bool((found.density.value >= 0).any())
        ),
    ]
    title, settings = "distribution of the total", engine_settings(basis)
    if found.choice:
        title += f" ({found.choice.label} approximation)"
        settings["methods"] = [found.choice.label]
    table = framed(basis, "distribution", title, columns, remarks=found.remarks, settings=settings)
    return replace(table, drawing=partial(shape_of, basis.portfolio, basis.settings, settings.get("methods", ())))
