"""Charts of a table. Each line has its own dash and marker as well as a colour, so it reads in grey."""

import io
import warnings
from collections.abc import Callable
from math import ceil
from textwrap import fill
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from stoploss_cli.model.numerics import Array
from stoploss_cli.tables.table import Cell, Column, Table
from stoploss_cli.writing.display import printable

# The palette of Okabe and Ito, without its yellow, which is too pale for a line.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "osD^vPX"
_DASHES = ("--", "-.", ":", (0, (6, 2, 1, 2, 1, 2)), (0, (8, 3)))
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.handlelength": 3.0,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "svg.hashsalt": "stoploss",
}
_PLAIN = FuncFormatter(
    lambda value, _: f"{value + 0.0:,.12g}" if 1e-4 <= abs(value) < 1e12 or not value else f"{value:.3g}"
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
            return self.array(column.values) + 100 * (column.kind == "deviation")
        return (
            None if self.exact is None else 100 * self.array(column.absolute) / np.where(self.exact, self.exact, np.nan)
        )


def _line(axes: Axes, x: Array, y: Array, index: int | None, label: str = "") -> None:
    style: dict[str, Any] = {"color": "black", "linewidth": 2, "marker": ".", "zorder": 3}
    if index is not None:
        style = {"color": _COLOURS[index % 6], "marker": _MARKERS[index % 7], "linestyle": _DASHES[index % 5]}
        style["markerfacecolor"] = "white" if index % 2 else style["color"]
    axes.plot(x, y, label=printable(label), markevery=max(1, x.size // 12), **style)


def _finish(axes: Axes, label: str, may_be_log: bool = False, least_ratio: float = 1) -> None:
    values = np.concatenate([[np.nan], *(np.asarray(line.get_ydata(), float) for line in axes.lines)])
    positive = values[values > 0]
    if may_be_log and positive.size and positive.max() > least_ratio * positive.min():
        axes.set_yscale("log", nonpositive="mask")
        if positive.max() < 1000 * positive.min():
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if positive.max() > 8 * positive.min() else "all"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        label += " (log scale)"
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set_ylabel(label)


def _bands(axes: Axes, rows: _Rows, values: Callable[[Column], Array | None]) -> None:
    named = {column.label.lower(): values(column) for column in rows.methods}
    for kind, shade in (("range", "0.92"), ("variance", "0.78")):
        if (low := named.get(f"lower-{kind}")) is not None and (high := named.get(f"upper-{kind}")) is not None:
            axes.fill_between(rows.x, low, high, color=shade, linewidth=0, label=f"Between the {kind} bounds")


def _comparison(figure: Figure, rows: _Rows, x: Array, what: str, is_log: bool) -> Axes:
    """The values above, and each method's percentage below."""
    shares = [rows.share(column) for column in rows.methods]
    has_shares = bool(shares) and shares[0] is not None
    panels = figure.subplots(1 + has_shares, 1, sharex=True, squeeze=False)[:, 0]
    top, bottom = panels[0], panels[-1]
    _bands(top, rows, lambda column: rows.array(column.absolute))
    if rows.exact is not None:
        _line(top, x, rows.exact, None, "Exact")
    for index, (column, share) in enumerate(zip(rows.methods, shares, strict=True)):
        if rows.exact is None or column.side or not is_log:
            _line(top, x, rows.array(column.absolute), index, column.label)
        if share is not None:
            _line(bottom, x, share, index, column.label)
    _finish(top, what, is_log)
    if has_shares:
        _bands(bottom, rows, rows.share)
        bottom.axhline(100, color="black", linewidth=1)
        base = rows.table.settings.get("relative_to") if rows.methods[0].kind != "number" else None
        largest = max(float(np.nanmax(np.append(share, 100))) for share in shares if share is not None)
        _finish(bottom, f"% of {printable(base or 'exact')}", largest > 500)
        if largest > 500:
            bottom.set_ylim(bottom=max(bottom.get_ylim()[0], 0.1))
    return bottom


def _amount_axis(axes: Axes, label: str, ticks: int = 6) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(_PLAIN)


def _premiums(figure: Figure, rows: _Rows) -> None:
    _amount_axis(_comparison(figure, rows, rows.x, "Stop-loss premium", is_log=True), "Deductible")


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
        _line(axes, rows.x, rows.array(rows.columns[name].values), None)
        _finish(axes, label, name in ("sf", "premium"))
    for axes in panels[1]:
        _amount_axis(axes, "Amount x", 3)


CHARTS = {"premiums": _premiums, "bounds": _premiums, "percentiles": _percentiles, "distribution": _distribution}


def draw(table: Table, kind: str) -> bytes:
    buffer = io.BytesIO()
    # A glyph that the font lacks shows as a box, which says enough.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        figure = Figure(figsize=(7, 6), layout="constrained")
        CHARTS[table.command](figure, _Rows(table))
        title = fill(printable(table.title), 75, max_lines=3)
        figure.suptitle(f"{title}\n{table.subtitle}", fontsize=10.5, linespacing=1.5)
        legend = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if legend:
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
