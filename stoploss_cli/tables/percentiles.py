"""The table `percentiles`: VaR or TVaR."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from stoploss_cli.amounts import percentage
from stoploss_cli.approximations.registry import PERCENTILE_METHODS
from stoploss_cli.model.numerics import Array
from stoploss_cli.tables.comparison import Question, method_columns
from stoploss_cli.tables.intervals import interval_columns
from stoploss_cli.tables.report import Report, brief
from stoploss_cli.tables.table import Column, Table, cells

DEFAULT_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
_TAIL_FROM = 0.9


def _sum_deviations(report: Report, levels: Array, columns: list[Column]) -> None:
    """The last column of Table 4.3 in the Normal-Laplace paper."""
    sums = {
        column.name.removesuffix("_dev"): np.abs(np.array(column.values, float)[levels >= _TAIL_FROM]).sum()
        for column in columns
        if column.kind == "deviation" and (levels >= _TAIL_FROM).sum() > 1
    }
    if listed := "; ".join(f"{name} {total:.2f}" for name, total in sums.items() if np.isfinite(total)):
        report.notes.append(f"the absolute deviations from {percentage(_TAIL_FROM)} upwards add up to: {listed}")


def percentiles(
    report: Report,
    methods: Sequence[str],
    levels: Sequence[float],
    measure: str,
    standardized: bool,
    show: str | None,
    relative_to: str | None,
    interval: float | None,
) -> Table:
    choices = report.choices(methods, PERCENTILE_METHODS, measure)
    report.settings |= {"measure": measure, "standardized": standardized}
    asked, total = np.array(levels or report.portfolio.levels or DEFAULT_LEVELS), report.portfolio.moments
    question = Question(measure, asked)
    if measure == "tvar":
        report.require_finite_mean("every TVaR")
    if standardized:
        if not 0 < total.sd < inf:
            raise report.refuse(f"--standardized divides by the sd, which is {brief(total.sd)}; leave it out")
        question = replace(question, origin=total.mean, unit=total.sd)
    columns = [Column("level", "Level", "given", cells(asked), is_share=True)]
    if report.exact:
        found = report.exact.value_at_risk(asked) if measure == "var" else report.exact.tail_value_at_risk(asked)
        if not np.isfinite(found.value).all():
            raise report.refuse("a percentile lies beyond the range of the engine; ask for lower levels")
        report.hear("", report.exact, asked, measure)
        report.check_tolerance("VaR" if measure == "var" else "TVaR", asked, found.value, found.error)
        values, errors = (found.value - question.origin) / question.unit, found.error / question.unit
        if standardized:
            errors += 1e-11 * np.abs(values) + 1e-14 * abs(total.mean) / total.sd
        question = replace(question, exact=values, exact_error=errors)
        columns += [
            report.measured("exact", "Exact", values, errors),
            report.error_column(found.value / question.unit, errors),
        ]
    columns += method_columns(report, choices, question, show, "value", relative_to)

    _sum_deviations(report, asked, columns)

    def drawn_values(drawn: Report) -> Array:
        if not drawn.exact:
            raise drawn.refuse("--interval needs the whole law of every part, not moments alone")
        if measure == "tvar" and drawn.portfolio.moments.mean == inf:
            return np.full(asked.size, inf)
        found = drawn.exact.value_at_risk(asked) if measure == "var" else drawn.exact.tail_value_at_risk(asked)
        return (found.value - question.origin) / question.unit

    columns += interval_columns(report, interval, drawn_values)

    def plain_values(plain: Report) -> Array:
        if (law := plain.plain_law([choice.label for choice in choices])) is None:
            return np.full(asked.size, np.nan)
        return law.quantile(asked) if measure == "var" else law.tvar(asked)

    report.say_without_factors(
        "the VaR" if measure == "var" else "the TVaR", [f"at {percentage(each)}" for each in asked], plain_values
    )
    title = "percentiles (VaR)" if measure == "var" else "tail values at risk (TVaR)"
    return report.table("percentiles", f"standardized {title}" if standardized else title, columns)
