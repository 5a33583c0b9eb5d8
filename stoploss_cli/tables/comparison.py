"""The methods' columns: each as a value, or as a percentage of the exact value or of another method."""

from dataclasses import replace

import numpy as np

from stoploss_cli.amounts import listed
from stoploss_cli.errors import flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import Comparison
from stoploss_cli.remarks import Remarks
from stoploss_cli.tables.table import Cell, Column, cells

_SUFFIX = {"pct": "_pct", "deviation": "_dev", "value": ""}
_KIND = {"pct": "percent", "deviation": "deviation", "value": "number"}


def way_to_show(comparison: Comparison, asked: str | None, usual: str, remarks: Remarks) -> str:
    if comparison.reference:
        return asked or "pct"
    if comparison.exact:
        return asked or usual
    if asked in ("pct", "deviation"):
        remarks.note(f"only moments are known, so the methods are shown as values; {flag('relative-to')} compares them")
    return "value"


def method_columns(basis: Basis, comparison: Comparison, show: str, remarks: Remarks) -> list[Column]:
    choices, values = [answer.choice for answer in comparison.answers], [answer.values for answer in comparison.answers]
    base, base_error, base_name = None, None, "exact"
    if comparison.reference:
        base, base_name = comparison.reference.values, comparison.reference.choice.label
    elif comparison.exact:
        base, base_error = comparison.exact.value, comparison.exact.error if basis.is_refined else None
    shown = values
    errors: list[list[Cell] | None] = [None] * len(values)
    if base is not None and show != "value":
        is_known = np.abs(base) > (0 if base_error is None else base_error)
        if (is_zero := ~is_known & ~np.isnan(base)).any():
            remarks.note(
                f"no percentage at {listed(comparison.question.asked[is_zero])}, "
                f"where {base_name} is 0 or below its error; see {flag('show', 'value')}"
            )
        ratios = [np.where(is_known, np.minimum(100 * (of_method / base), 1e300), np.nan) for of_method in values]
        shown = [ratio - 100 for ratio in ratios] if show == "deviation" else ratios
        if base_error is not None:
            errors = [cells(np.abs(ratio * base_error / base)) for ratio in ratios]
    group = {"pct": f"% of {base_name}", "deviation": f"% above {base_name}", "value": ""}[show]
    columns = [
        Column(
            choice.label + _SUFFIX[show],
            choice.heading,
            _KIND[show],
            cells(figures),
            errors=error,
            group=group,
            side=choice.method.side,
            absolute=cells(absolute),
        )
        for choice, figures, error, absolute in zip(choices, shown, errors, values, strict=True)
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
