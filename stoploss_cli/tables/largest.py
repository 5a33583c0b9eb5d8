"""The tables `percentiles` and `net` of the year's largest loss. People see the year's sum beside it."""

from dataclasses import replace

from stoploss_cli.amounts import percentage, return_period
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.largest import LargestNet, LargestPercentiles
from stoploss_cli.tables.columns import error_column, measured
from stoploss_cli.tables.frame import claims_covered, engine_settings, framed
from stoploss_cli.tables.net import net_table
from stoploss_cli.tables.table import Column, PlainTable, cells

_LEGEND = "OEP: the year's largest loss; AEP: the year's sum"


def _titled(basis: Basis, what: str) -> str:
    return f"{what} of the year's largest loss{claims_covered(basis)}"


def largest_percentiles_table(basis: Basis, percentiles: LargestPercentiles) -> PlainTable:
    largest, of_sum = percentiles.largest, percentiles.of_sum.comparison
    assert of_sum.exact
    levels, measure = of_sum.question.asked, of_sum.question.measure
    periods = list(map(return_period, levels.tolist()))
    columns = [
        Column("level", "Level", "given", cells(levels), is_share=True),
        measured(basis, "exact", "OEP", largest),
        error_column(basis, largest.value, largest.error),
        Column("period", "Return period", "cells", [*periods], in_data=False, shown=periods, after="level"),
        replace(measured(basis, "aep", "AEP", of_sum.exact), in_data=False),
    ]
    title = _titled(basis, "tail values at risk (TVaR)" if measure == "tvar" else "percentiles (VaR)")
    settings = engine_settings(basis) | {"methods": [], "measure": measure, "oep": True}
    table = framed(basis, "percentiles", title, columns, remarks=percentiles.remarks, settings=settings)
    return replace(table, subtitle=f"AEP: {table.subtitle}", legend=_LEGEND, drawing=percentiles.picture)


def largest_net_table(basis: Basis, net: LargestNet) -> PlainTable:
    table, levels = net_table(basis, net.largest), net.largest.levels.tolist()
    assert table.for_people
    sides = {"OEP": net.largest.positions, "AEP": net.of_sum.positions[: len(net.largest.positions)]}
    columns = [table.for_people.columns[0]]
    for name, heading in (("mean", "mean"), ("sd", "SD"), ("var", "VaR"), ("tvar", "TVaR")):
        for at, level in enumerate(levels if name.endswith("var") else [None]):
            for side, rows in sides.items():
                figures = together([getattr(row, name) for row in rows])
                label = f"{side} {heading}" + (f" {percentage(level)}, {return_period(level)}" if level else "")
                at_level = Estimate(figures.value[:, at], figures.error[:, at]) if level else figures
                columns.append(measured(basis, label, label, at_level))
    title = framed(basis, "net", _titled(basis, "gross, ceded and net"), [], remarks=()).title
    table = replace(table, subtitle=f"Gross AEP: {table.subtitle}")
    table = replace(table, title=title, legend=_LEGEND, settings=table.settings | {"oep": True}, for_people=None)
    return replace(table, for_people=replace(table, columns=columns, keys=1, is_turned=len(columns[0].values) <= 16))
