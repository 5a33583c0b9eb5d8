"""Charts of a table."""

import io
import warnings
from collections.abc import Callable
from math import ceil
from textwrap import fill

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stoploss_cli.model.numerics import Array
from stoploss_cli.tables.table import Cell, Column, Table
from stoploss_cli.writing.chart_style import STYLE, amount_axis, finish, line
from stoploss_cli.writing.display import printable
from stoploss_cli.writing.loss_run_charts import LOSS_RUN_CHARTS

_BANDS = (
    ("lower-range", "upper-range", "0.92", "Between the range bounds"),
    ("lower-variance", "upper-variance", "0.78", "Between the variance bounds"),
    ("matched-low", "matched-high", "#cfe3f2", "The matched range"),
)


class _Rows:
    """A table's columns as arrays, in the order of the first."""

    def __init__(self, table: Table) -> None:
        self.table, self.columns = table, {column.name: column for column in table.columns}
        self.order = np.argsort(np.array(table.columns[0].values, float))
        self.x = self.array(table.columns[0].values)
        self.methods = [c for c in table.columns if c.absolute and any(value is not None for value in c.absolute)]
        self.exact = self.array(self.columns["exact"].values) if "exact" in self.columns else None

    def array(self, cells: list[Cell] | None) -> Array:
        values = np.array(cells, float)[self.order]
        return np.where(np.isfinite(values), values, np.nan)

    def share(self, column: Column) -> Array | None:
        """A method's percentage of what the table compares it with."""
        if column.kind != "number":
            return self.array(column.values) + (100 if column.kind == "deviation" else 0)
        return (
            None if self.exact is None else 100 * self.array(column.absolute) / np.where(self.exact, self.exact, np.nan)
        )


def _bands(axes: Axes, x: Array, rows: _Rows, values: Callable[[Column], Array | None]) -> None:
    named = {column.label.lower(): values(column) for column in rows.methods}
    for lower, upper, shade, label in _BANDS:
        if (low := named.get(lower)) is not None and (high := named.get(upper)) is not None:
            axes.fill_between(x, low, high, color=shade, linewidth=0, label=label)


def _comparison(figure: Figure, rows: _Rows, x: Array, what: str, *, is_log: bool) -> Axes:
    """The values above, and each method's percentage below."""
    shares = [rows.share(column) for column in rows.methods]
    has_shares = bool(shares) and shares[0] is not None
    panels = figure.subplots(1 + has_shares, 1, sharex=True, squeeze=False)[:, 0]
    top, bottom = panels[0], panels[-1]
    _bands(top, x, rows, lambda column: rows.array(column.absolute))
    if "low" in rows.columns:
        low, high = (rows.array(rows.columns[end].values) for end in ("low", "high"))
        top.fill_between(x, low, high, color="0.85", linewidth=0, label=rows.columns["low"].group)
    if rows.exact is not None:
        line(top, x, rows.exact, None, "Exact")
    for index, (column, share) in enumerate(zip(rows.methods, shares, strict=True)):
        if rows.exact is None or column.side or not is_log:
            line(top, x, rows.array(column.absolute), index, column.label)
        if share is not None:
            line(bottom, x, share, index, column.label)
    finish(top, what, may_be_log=is_log)
    if has_shares:
        _bands(bottom, x, rows, rows.share)
        bottom.axhline(100, color="black", linewidth=1)
        base = rows.table.settings.get("relative_to") if rows.methods[0].kind != "number" else None
        largest = max(float(np.nanmax(np.append(share, 100))) for share in shares if share is not None)
        finish(bottom, f"% of {printable(base or 'exact')}", may_be_log=largest > 500)
        if largest > 500:
            bottom.set_ylim(bottom=max(bottom.get_ylim()[0], 0.1))
    return bottom


def _premiums(figure: Figure, rows: _Rows) -> None:
    amount_axis(_comparison(figure, rows, rows.x, "Stop-loss premium", is_log=True), "Deductible")


def _percentiles(figure: Figure, rows: _Rows) -> None:
    settings, x = rows.table.settings, np.log(rows.x / (1 - rows.x))
    what = ("TVaR" if settings["measure"] == "tvar" else "VaR") + (", standardized" if settings["standardized"] else "")
    axes, every = _comparison(figure, rows, x, what, is_log=False), 1 + x.size // 9
    axes.set_xticks(x[::every], [f"{100 * level:.13g}%" for level in rows.x[::every]])
    axes.set_xlabel("Level (log-odds scale)")


def _distribution(figure: Figure, rows: _Rows) -> None:
    panels = figure.subplots(2, 2, sharex=True)
    labels = {"sf": "P(S > x)", "premium": "Premium", "mean_excess": "Mean excess", "hazard": "Hazard"}
    for axes, (name, label) in zip(panels.flat, labels.items(), strict=True):
        line(axes, rows.x, rows.array(rows.columns[name].values), None)
        finish(axes, label, may_be_log=name in ("sf", "premium"))
    for axes in panels[1]:
        amount_axis(axes, "Amount x", 3)


CHARTS = {"premiums": _premiums, "bounds": _premiums, "percentiles": _percentiles, "distribution": _distribution}


def draw(table: Table, kind: str, *, is_in_report: bool = False) -> bytes:
    buffer = io.BytesIO()
    # A glyph that the font lacks shows as a box, which says enough.
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        is_single = table.command in ("premiums", "percentiles") and not any(c.absolute for c in table.columns)
        figure = Figure(figsize=(7, 3.2 if is_single else 5.4 if is_in_report else 6), layout="constrained")
        if table.command in LOSS_RUN_CHARTS:
            LOSS_RUN_CHARTS[table.command](figure, table)
        else:
            CHARTS[table.command](figure, _Rows(table))
        title = fill(printable(table.title), 75, max_lines=3)
        if not is_in_report:
            figure.suptitle(f"{title}\n{table.subtitle}".strip(), fontsize=10.5, linespacing=1.5)
        legend = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if len(legend) > 1 or legend and "Exact" not in legend:
            across = max(1, min(7, 100 // (8 + max(map(len, legend)))))
            figure.legend(
                legend.values(),
                list(legend),
                loc="outside lower center",
                ncols=ceil(len(legend) / ceil(len(legend) / across)),
            )
        figure.savefig(
            buffer, format=kind, dpi=150, metadata={"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        )
    return buffer.getvalue()
