"""The tables `premiums` and `bounds`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from stoploss_cli.approximations.registry import BOUNDS, PREMIUM_METHODS, Choice
from stoploss_cli.exact.values import VALUES
from stoploss_cli.model.distribution import invert
from stoploss_cli.model.numerics import Array
from stoploss_cli.tables.comparison import Question, method_columns
from stoploss_cli.tables.grid import deductibles_of
from stoploss_cli.tables.intervals import interval_columns
from stoploss_cli.tables.report import Report, brief, listed
from stoploss_cli.tables.table import Column, Table, cells


def exact_values(report: Report, x: Array) -> Array | None:
    """The exact engine's values or, where the model has none, the benchmark's, whose errors are not known."""
    if report.exact:
        values = report.exact.values(x)
        report.hear("", report.exact, x, "premium")
        report.check_tolerance("premium", x, values["premium"], values["premium_error"])
        report.check_tolerance("probability", x, values["sf"], values["sf_error"], is_probability=True)
        return values
    values = np.full(x.size, np.nan, VALUES)
    for quote in report.portfolio.benchmark:
        rows = np.abs(x - quote.deductible) <= 1e-11 * np.abs(x)
        values["premium"][rows], values["cdf"][rows], values["sf"][rows] = quote.premium, quote.cdf, 1 - quote.cdf
    if (unquoted := np.isnan(values["premium"])).all():
        return None
    report.notes.append("the exact column is quoted from the benchmark, so its error is not known")
    if unquoted.any():
        report.notes.append(f"the benchmark has no premium at {listed(x[unquoted])}")
    return values


def _deductibles_for(report: Report, budgets: Array, choices: list[Choice]) -> Array:
    if report.exact:
        found = report.exact.inverse("premium", budgets)
        report.check_tolerance("deductible", budgets, np.maximum(np.abs(found.value), budgets), found.error)
        return np.where(np.abs(found.value) <= found.error, 0.0, found.value) if report.exact.refines else found.value
    total = report.portfolio.moments
    for choice in choices:
        if law := report.fit(choice, "premium"):
            report.notes.append(f"only moments are known, so the deductible is the one that {choice.label} gives")
            return invert(law.premium, budgets, total.mean, total.sd)
    raise report.refuse("--budget needs an exact law or a method that fits; try --method normal")


def say_plain_premiums(report: Report, x: Array, methods: Sequence[str]) -> None:
    def values(plain: Report) -> Array:
        return law.premium(x) if (law := plain.plain_law(methods)) else np.full(x.size, np.nan)

    report.say_without_factors("the premium", (f"at {brief(each, 7)}" for each in x), values)


def _premiums_of(x: Array, drawn: Report) -> Array:
    if not drawn.exact:
        raise drawn.refuse("--interval needs the whole law of every part, not moments alone")
    return (
        drawn.exact.premium_values(x)["premium"] if drawn.portfolio.moments.mean < np.inf else np.full(x.size, np.inf)
    )


def _table(
    report: Report,
    command: str,
    x: Array,
    choices: list[Choice],
    show: str | None,
    relative_to: str | None,
    interval: float | None = None,
) -> Table:
    columns = [Column("deductible", "d", "number" if "budget" in report.settings else "given", cells(x))]
    question = Question("premium", x)
    if (values := exact_values(report, x)) is not None:
        premium, error, sf_error = values["premium"], values["premium_error"], values["sf_error"]
        question = replace(question, exact=premium, exact_error=error if report.exact else None)
        cdf = report.measured("cdf", "F(d)", values["cdf"], sf_error, "cdf")
        sf = report.measured("sf", "1 - F(d)", values["sf"], sf_error, "probability")
        columns += [
            replace(cdf, on_screen=not np.isnan(values["cdf"]).all()),
            replace(sf, on_screen=bool((values["sf"] < 1e-4).any())),
            report.measured("exact", "Exact", premium, error, "number" if report.exact else "given"),
            report.error_column(premium, error),
        ]
    columns += method_columns(report, choices, question, show, "pct", relative_to)
    columns += interval_columns(report, interval, partial(_premiums_of, x))
    say_plain_premiums(report, x, [choice.label for choice in choices])
    return report.table(
        command, "stop-loss premiums" if command == "premiums" else "bounds on stop-loss premiums", columns
    )


def premiums(
    report: Report,
    methods: Sequence[str],
    deductibles: Sequence[float],
    budgets: Sequence[float],
    show: str | None,
    relative_to: str | None,
    interval: float | None,
) -> Table:
    choices = report.choices(methods, PREMIUM_METHODS, "premium")
    report.require_finite_mean("every stop-loss premium")
    if not budgets:
        return _table(report, "premiums", deductibles_of(report, deductibles), choices, show, relative_to, interval)
    report.settings["budget"] = list(budgets)
    x = _deductibles_for(report, np.array(budgets), choices)
    if (x < 0).any() and not (report.exact and report.exact.floor < 0):
        report.warnings.append("the budget exceeds the expected total, so its deductible is negative")
    return _table(report, "premiums", x, choices, show, relative_to, interval)


def bounds(
    report: Report, methods: Sequence[str], deductibles: Sequence[float], show: str | None, relative_to: str | None
) -> Table:
    choices = report.choices(methods or BOUNDS, BOUNDS, "premium")
    report.require_finite_mean("every stop-loss premium")
    return _table(report, "bounds", deductibles_of(report, deductibles), choices, show, relative_to)
