"""The tables that describe rather than price: `moments` and `parameters`."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.approximations.registry import PREMIUM_METHODS
from stoploss_cli.model.moments import Moments, MomentsOnly, independent_sum, mixture
from stoploss_cli.model.portfolio import Part
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.table import Cell, Column, Table, cells

_STATISTICS = {
    "mean": "Mean",
    "sd": "SD",
    "cv": "CV",
    "skewness": "Skewness",
    "excess_kurtosis": "Ex. kurt.",
    "p0": "P(0)",
}


def _count(parts: Sequence[Part]) -> Moments:
    return independent_sum([part.count_moments for part in parts if not isinstance(part, MomentsOnly)])


def _claim(parts: Sequence[Part]) -> Moments:
    own = [part for part in parts if not isinstance(part, MomentsOnly)]
    if len(own) == 1 or not (active := [part for part in own if part.count_moments.mean]):
        return own[0].claim_moments
    return mixture([p.count_moments.mean / _count(own).mean for p in active], [p.claim_moments for p in active])


def moments(report: Report) -> Table:
    """Over several parts, the claim number is their sum and the severity that of a claim drawn from them all."""
    portfolio, rows = report.portfolio, {}
    if not all(isinstance(part, MomentsOnly) for part in portfolio.parts):
        rows = {"claim_number": portfolio.mixed(_count, is_amount=False)[0], "severity": portfolio.mixed(_claim)[0]}
    rows["total"] = portfolio.moments
    report.say_without_factors(
        "the total's moments",
        ["(mean)", "(sd)"],
        lambda plain: (plain.portfolio.moments.mean, plain.portfolio.moments.sd),
    )
    columns = [Column("variable", "Variable", "text", list(rows), shown=[name.replace("_", " ") for name in rows])]
    for name, label in _STATISTICS.items():
        digits = 6 if name in ("mean", "sd") else 4
        values, is_p0 = cells(getattr(row, name) for row in rows.values()), name == "p0"
        columns.append(Column(name, label, "number", values, digits=digits, is_share=is_p0, is_mixed=not is_p0))
    return report.table("moments", "moments", columns)


def parameters(report: Report, methods: Sequence[str]) -> Table:
    rows: list[tuple[Cell, Cell, float]] = []
    for choice in report.choices(methods, PREMIUM_METHODS, "var", with_bounds=False):
        measure = choice.method.measures[0]
        if (law := report.fit(choice, measure)) is None:
            rows.append((choice.label, None, np.nan))
            continue
        if not law.parameters():
            report.notes.append(f"{choice.label}: has no fitted parameters")
        if choice.zero:
            report.notes.append(
                f"zero- methods are fitted to the total given a claim; p0 is {report.portfolio.moments.p0:.6g}"
            )
        rows += [(choice.label, name, value) for name, value in law.parameters().items()] or [
            (choice.label, None, np.nan)
        ]
    columns = [
        Column("method", "Method", "text", [row[0] for row in rows]),
        Column("parameter", "Parameter", "text", [row[1] for row in rows]),
        Column("value", "Value", "number", cells(row[2] for row in rows), digits=7, is_mixed=True),
    ]
    return report.table("parameters", "fitted parameters", columns, keys=2)
