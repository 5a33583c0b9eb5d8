"""The methods' columns: each as a value, or as a percentage of the exact value or of another method."""

from dataclasses import dataclass, replace

import numpy as np

from stoploss_cli.approximations.registry import Choice, parse_methods
from stoploss_cli.model.numerics import Array
from stoploss_cli.tables.report import Report, listed
from stoploss_cli.tables.table import Column, cells

_SUFFIX = {"pct": "_pct", "deviation": "_dev", "value": ""}
_KIND = {"pct": "percent", "deviation": "deviation", "value": "number"}


@dataclass(frozen=True)
class Question:
    """A measure at some deductibles or levels. Results are shown as (value - origin) / unit."""

    measure: str
    asked: Array
    exact: Array | None = None
    exact_error: Array | None = None
    origin: float = 0.0
    unit: float = 1.0


def answers(report: Report, choice: Choice, question: Question) -> Array:
    """One method's values, with nan and a warning wherever it has none."""
    asked, measure = question.asked, question.measure
    if (law := report.fit(choice, measure)) is None:
        return np.full(asked.size, np.nan)
    values = {"premium": law.premium, "var": law.quantile, "tvar": law.tvar}[measure](asked)
    report.hear(choice.label, law, asked, measure)
    if (missing := ~np.isfinite(values)).any():
        remarks = report.notes if choice.is_offered else report.warnings
        remarks.append(f"{choice.label}: has no value at {listed(asked[missing])}, which is beyond its reach")
    if measure == "premium" and (values < 0).any():
        report.warnings.append(
            f"{choice.label}: gives a negative premium at {listed(asked[values < 0])}; do not use it"
        )
    values = np.where(missing, np.nan, (values - question.origin) / question.unit)
    if choice.method.side and report.is_refined and question.exact is not None and question.exact_error is not None:
        # Where a bound is attained, the exact column's own error must not show it on the wrong side.
        allowed = np.abs(values - question.exact) <= np.nan_to_num(question.exact_error)
        outwards = np.maximum if choice.method.side > 0 else np.minimum
        values = np.where(allowed, outwards(values, question.exact), values)
    return values


def label_of(choice: Choice) -> str:
    name = choice.label
    if name.lower() != choice.method.name:
        return name
    return name.upper() if max(map(len, name.split("-"))) <= 3 else name.capitalize()


def method_columns(
    report: Report, choices: list[Choice], question: Question, show: str | None, usual: str, relative_to: str | None
) -> list[Column]:
    values = [answers(report, choice, question) for choice in choices]
    base, base_name = question.exact, "exact"
    base_error = question.exact_error if report.is_refined else None
    if relative_to and relative_to.lower() != "exact":
        if len(others := parse_methods([relative_to], question.measure)) != 1:
            raise report.refuse(f"--relative-to takes one method, not {relative_to!r}")
        known = dict(zip((choice.label for choice in choices), values, strict=True))
        base_name, base_error, usual = others[0].label, None, "pct"
        base = known[base_name] if base_name in known else answers(report, others[0], question)
    if base is None and show in ("pct", "deviation"):
        report.notes.append("only moments are known, so the methods are shown as values; --relative-to compares them")
    show = "value" if base is None else show or usual
    report.settings |= {"show": show, "relative_to": relative_to}
    shown, errors = values, [None] * len(values)
    if base is not None and show != "value":
        is_known = np.abs(base) > (0 if base_error is None else base_error)
        if (is_zero := ~is_known & ~np.isnan(base)).any():
            report.notes.append(
                f"no percentage at {listed(question.asked[is_zero])}, "
                f"where {base_name} is 0 or below its error; see --show value"
            )
        ratios = [np.where(is_known, np.minimum(100 * (own / base), 1e300), np.nan) for own in values]
        shown = [ratio - 100 * (show == "deviation") for ratio in ratios]
        if base_error is not None:
            errors = [cells(np.abs(ratio * base_error / base)) for ratio in ratios]  # type: ignore[misc]
    group = {"pct": f"% of {base_name}", "deviation": f"% above {base_name}", "value": ""}[show]
    columns = [
        Column(
            choice.label + _SUFFIX[show],
            label_of(choice),
            _KIND[show],
            cells(own),
            error,
            group,
            side=choice.method.side,
            absolute=cells(absolute),
        )
        for choice, own, error, absolute in zip(choices, shown, errors, values, strict=True)
    ]
    rivals = [index for index, choice in enumerate(choices) if not choice.method.side and choice.label != base_name]
    return _mark_closest(columns, rivals, values, base) if base is not None and len(rivals) > 1 else columns


def _mark_closest(columns: list[Column], rivals: list[int], values: list[Array], base: Array) -> list[Column]:
    gaps = np.nan_to_num(np.abs(np.array([values[index] for index in rivals]) - base), nan=np.inf, posinf=np.inf)
    # Where even the best is off by half, none deserves the mark.
    is_contest = (np.isfinite(gaps).sum(axis=0) > 1) & (gaps.min(axis=0) < 0.5 * np.abs(base))
    is_clear = is_contest & ((gaps <= gaps.min(axis=0) + 1e-9 * np.abs(base)).sum(axis=0) == 1)
    for place, index in enumerate(rivals):
        rows = np.flatnonzero(is_clear & (gaps.argmin(axis=0) == place))
        columns[index] = replace(columns[index], closest=frozenset(rows.tolist()))
    return columns
