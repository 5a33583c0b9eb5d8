"""Charts of a table."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine

from stoploss_cli.amounts import brief, to_type
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.tables.report.outline import Section
from stoploss_cli.tables.table import Cell, Column, PlainTable
from stoploss_cli.writing.charts.allocation import ALLOCATION_CHARTS
from stoploss_cli.writing.charts.largest import draw_largest
from stoploss_cli.writing.charts.loss_run import LOSS_RUN_CHARTS
from stoploss_cli.writing.charts.programme import PROGRAMME_CHARTS
from stoploss_cli.writing.charts.structures import STRUCTURE_CHARTS
from stoploss_cli.writing.charts.style import PLAIN, STYLE, amount_axis, finish, line
from stoploss_cli.writing.charts.varied import draw_joined, is_joined
from stoploss_cli.writing.display import printable

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.shape import Shape

# More methods than this get a panel each, so many across.
_MOST_LINES, _ACROSS = 10, 4
_SVG_DPI = 72
# The kinds of a method's column that compare it with something.
_RELATIVE = ("percent", "deviation")
_BANDS = (
    ("lower-range", "upper-range", "0.92", "Between the range bounds"),
    ("lower-variance", "upper-variance", "0.78", "Between the variance bounds"),
    ("matched-low", "matched-high", "#cfe3f2", "The matched range"),
)


class Chart(NamedTuple):
    content: bytes
    # What is wrong with it, if anything.
    note: str


class _Rows:
    """A table's columns as arrays, in the order of the first."""

    def __init__(self, table: PlainTable) -> None:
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
        if column.kind in _RELATIVE:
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
        line(top, x, rows.exact, None, rows.columns["exact"].label)
    for index, (column, share) in enumerate(zip(rows.methods, shares, strict=True)):
        if rows.exact is None or column.side or not is_log:
            line(top, x, rows.array(column.absolute), index, column.label)
        if share is not None:
            line(bottom, x, share, index, column.label)
    finish(top, what, may_be_log=is_log)
    if has_shares:
        _bands(bottom, x, rows, rows.share)
        bottom.axhline(100, color="black", linewidth=1)
        base = rows.table.settings.get("relative_to") if rows.methods[0].kind in _RELATIVE else None
        largest = max(float(np.nanmax(np.append(share, 100))) for share in shares if share is not None)
        finish(bottom, f"% of {printable(base or 'exact')}", may_be_log=largest > 500)
        if largest > 500:
            bottom.set_ylim(bottom=max(bottom.get_ylim()[0], 0.1))
    return bottom


def _one_by_one(figure: Figure, rows: _Rows, x: Array, what: str) -> list[Axes]:
    """A small panel for each of many methods. Returns the lowest of each column."""
    height = ceil(len(rows.methods) / _ACROSS)
    figure.set_figheight(1.2 + 1.15 * height)
    panels = [figure.add_subplot(height, _ACROSS, place + 1) for place in range(len(rows.methods))]
    for axes, column in zip(panels, rows.methods, strict=True):
        share = rows.share(column)
        line(axes, x, rows.array(column.absolute) if share is None else share, 0)
        if share is not None:
            axes.axhline(100, color="black", linewidth=1)
            axes.set_ylim(min(axes.get_ylim()[0], 99.5), max(axes.get_ylim()[1], 100.5))
        axes.set_title(printable(column.label), fontsize=9)
        axes.yaxis.set_major_formatter(PLAIN)
        axes.tick_params(labelsize=7.5, labelbottom=axes in panels[-_ACROSS:])
    base = rows.table.settings.get("relative_to") or "exact"
    figure.supylabel(what if rows.share(rows.methods[0]) is None else f"{what}, % of {printable(base)}", fontsize=9.5)
    return panels


def _panels(figure: Figure, rows: _Rows, x: Array, what: str, *, is_log: bool) -> list[Axes]:
    if len(rows.methods) > _MOST_LINES:
        return _one_by_one(figure, rows, x, what)
    return [_comparison(figure, rows, x, what, is_log=is_log)]


def _premiums(figure: Figure, rows: _Rows) -> None:
    for axes in (panels := _panels(figure, rows, rows.x, "Stop-loss premium", is_log=True)):
        amount_axis(axes, "Deductible" if axes in panels[-_ACROSS:] else "", 6 if len(panels) == 1 else 2)


def _percentiles(figure: Figure, rows: _Rows) -> None:
    settings = rows.table.settings
    what = ("TVaR" if settings["measure"] == "tvar" else "VaR") + (", standardized" if settings["standardized"] else "")
    _by_level(figure, rows, what)


def _reserve(figure: Figure, rows: _Rows) -> None:
    _by_level(figure, rows, "Least capital")


def _ruin(figure: Figure, rows: _Rows) -> None:
    for axes in (panels := _panels(figure, rows, rows.x, "Probability of ruin", is_log=True)):
        amount_axis(axes, "Capital" if axes in panels[-_ACROSS:] else "", 6 if len(panels) == 1 else 2)


def _by_level(figure: Figure, rows: _Rows, what: str) -> None:
    x = np.log(rows.x / (1 - rows.x))
    panels = _panels(figure, rows, x, what, is_log=False)
    every = 1 + x.size // (9 if len(panels) == 1 else 3)
    for axes in panels:
        axes.set_xticks(x[::every], [f"{to_type(100 * level, 13)}%" for level in rows.x[::every]])
    for axes in panels[-_ACROSS:]:
        axes.set_xlabel("Level (log-odds scale)")


def _whole_distribution(left: Axes, right: Axes, shape: "Shape") -> None:
    x = shape.amounts
    if shape.is_lattice:
        left.vlines(x, 0, shape.heights, color="black", linewidth=min(3.0, 120 / x.size))
        right.step(x, shape.cdf, where="post", color="black")
    else:
        left.plot((x[1:] + x[:-1]) / 2, shape.heights[1:], color="black")
        right.plot(x, shape.cdf, color="black")
        if x[0] == 0 and shape.cdf[0] >= 0.001:
            left.set_title(f"and the mass {brief(shape.cdf[0], 3)} at 0", fontsize=9)
    for axes, label in ((left, "P(S = x)" if shape.is_lattice else "Density"), (right, "F(x)")):
        finish(axes, label)
        axes.set_ylim(bottom=0)
        amount_axis(axes, "", 3)


def _distribution(figure: Figure, rows: _Rows) -> None:
    figure.set_figheight(7.5)
    whole, *panels = figure.subplots(3, 2)
    assert rows.table.drawing
    _whole_distribution(whole[0], whole[1], rows.table.drawing())
    labels = {"sf": "P(S > x)", "premium": "Premium", "mean_excess": "Mean excess", "hazard": "Hazard"}
    for axes, (name, label) in zip(np.ravel(panels), labels.items(), strict=True):
        line(axes, rows.x, rows.array(rows.columns[name].values), None)
        finish(axes, label, may_be_log=name in ("sf", "premium"))
        amount_axis(axes, "Amount x" if axes in panels[1] else "", 3)


CHARTS = {
    "ruin": _ruin,
    "reserve": _reserve,
    "premiums": _premiums,
    "bounds": _premiums,
    "percentiles": _percentiles,
    "distribution": _distribution,
}


class _Chart(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        return _saved(self, "png")


@contextmanager
def _house_style() -> Iterator[None]:
    """No matplotlibrc has a say. `lacking_letters` tells of glyphs that the font lacks, so their warnings can go."""
    usual = {key: value for key, value in matplotlib.rcParamsDefault.items() if key not in ("backend", "interactive")}
    with matplotlib.rc_context(usual | STYLE), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def lacking_letters(figure: Figure) -> str:
    """The letters in its labels that would be drawn as boxes."""
    font = get_font(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf").get_charmap()
    labels = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for axes in figure.axes:
        labels += [*axes.texts, axes.title, axes.xaxis.label, axes.yaxis.label]
    letters = dict.fromkeys("".join(label.get_text() for label in labels))
    return "".join(letter for letter in letters if ord(letter) not in font and not letter.isspace())


def figure_of(table: PlainTable, *, is_in_report: bool = False) -> Figure:
    others = LOSS_RUN_CHARTS | PROGRAMME_CHARTS | STRUCTURE_CHARTS | ALLOCATION_CHARTS
    if table.settings.get("oep"):
        others = {table.command: draw_largest}
    if is_joined(table):
        others = {table.command: draw_joined}
    if table.command not in (*CHARTS, *others):
        raise InputError(f"the table {table.command} has no chart; these have one: {', '.join([*CHARTS, *others])}")
    with _house_style():
        is_single = table.command in ("premiums", "percentiles", "ruin", "reserve") and not any(
            c.absolute for c in table.columns
        )
        figure = _Chart(figsize=(7, 3.2 if is_single else 5.4 if is_in_report else 6), layout="constrained")
        if table.command in others:
            others[table.command](figure, table)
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
        if legend:
            across = max(1, min(7, 94 // (9 + max(map(len, legend)))))
            figure.legend(
                legend.values(),
                list(legend),
                loc="outside lower center",
                ncols=ceil(len(legend) / ceil(len(legend) / across)),
            )
        return figure


def _saved(figure: Figure, kind: str) -> bytes:
    buffer, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with _house_style():
        figure.savefig(buffer, format=kind, dpi=150, metadata=undated.get(kind))
    return buffer.getvalue()


def _lay_out_as_svg(figure: Figure) -> None:
    """While it has a layout engine, saving draws a figure twice."""
    with _house_style():
        figure.set(canvas=FigureCanvasSVG(figure), dpi=_SVG_DPI)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)


def draw(table: PlainTable, kind: str, *, is_in_report: bool = False) -> Chart:
    figure = figure_of(table, is_in_report=is_in_report)
    letters = lacking_letters(figure)
    if kind == "svg":
        _lay_out_as_svg(figure)
    note = f"the chart's font lacks the letters {letters[:12]}, which show as boxes; use other names" if letters else ""
    return Chart(_saved(figure, kind), note)


def chart_of(section: Section, kind: str) -> Chart:
    assert section.chart
    return Chart(*section.drawn) if section.drawn else draw(section.chart, kind, is_in_report=True)
