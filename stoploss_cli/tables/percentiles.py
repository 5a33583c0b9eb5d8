"""The table `percentiles`: VaR or TVaR."""

import numpy as np

from stoploss_cli.amounts import percentage, return_period
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.percentiles import Percentiles
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.columns import error_column, interval_columns, loss_ratios, measured
from stoploss_cli.tables.comparison import method_columns, way_to_show
from stoploss_cli.tables.frame import claims_covered, engine_settings, framed
from stoploss_cli.tables.table import Column, PlainTable, cells

_TAIL_FROM = 0.9
_TITLES = {"var": "percentiles (VaR)", "tvar": "tail values at risk (TVaR)"}


def _sum_deviations(levels: Array, columns: list[Column], remarks: Remarks) -> None:
    """The last column of Table 4.3 in the Normal-Laplace paper."""
    sums = {
        column.name.removesuffix("_dev"): np.abs(np.array(column.values, float)[levels >= _TAIL_FROM]).sum()
        for column in columns
        if column.kind == "deviation" and (levels >= _TAIL_FROM).sum() > 1
    }
    if listed := "; ".join(f"{name} {total:.2f}" for name, total in sums.items() if np.isfinite(total)):
        remarks.note(f"the absolute deviations from {percentage(_TAIL_FROM)} upwards add up to: {listed}")


def percentiles_table(
    basis: Basis,
    percentiles: Percentiles,
    *,
    standardized: bool = False,
    show: str | None = None,
    relative_to: str | None = None,
) -> PlainTable:
    comparison, question, remarks = (
        percentiles.comparison,
        percentiles.comparison.question,
        Remarks(percentiles.remarks),
    )
    columns = [Column("level", "Level", "given", cells(question.asked), is_share=True)]
    if exact := comparison.exact:
        sizes = exact.value + question.origin / question.unit
        columns += [measured(basis, "exact", basis.exact_name, exact), error_column(basis, sizes, exact.error)]
    show = way_to_show(comparison, show, "value", remarks)
    columns += [*method_columns(basis, comparison, show, remarks), *interval_columns(percentiles.interval)]
    _sum_deviations(question.asked, columns, remarks)
    periods = list(map(return_period, question.asked.tolist()))
    columns.append(Column("period", "Return period", "cells", [*periods], in_data=False, shown=periods, after="level"))
    if exact and not standardized:
        columns += loss_ratios(basis, exact.value, "exact")
    settings = engine_settings(basis) | {"methods": [answer.choice.label for answer in comparison.answers]}
    settings |= {"measure": question.measure, "standardized": standardized, "show": show, "relative_to": relative_to}
    if percentiles.interval:
        settings["interval"] = percentiles.interval.level
    title = f"standardized {_TITLES[question.measure]}" if standardized else _TITLES[question.measure]
    return framed(basis, "percentiles", title + claims_covered(basis), columns, remarks=remarks, settings=settings)
