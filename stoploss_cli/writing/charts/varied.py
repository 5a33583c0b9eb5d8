"""The chart of one command's table in many scenarios or for many files."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from textwrap import fill

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.tables.joined.varied import varied_keys
from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.writing.charts.style import PERCENT, SHORT, finish, line
from stoploss_cli.writing.display import printable, texts

_HEADS = ("portfolio", "scenario")
# What is drawn of each command. Of any other, it is the exact value, or else the first figure.
_FIGURES = {
    "layers": ("expected_loss", "gross"),
    "net": ("mean", "var"),
    "moments": ("mean", "sd"),
    "distribution": ("sf", "premium"),
    "history": ("total",),
    "fit": ("aic",),
    "rank": ("sld",),
    "allocate": ("contribution",),
    "development": ("to_ultimate",),
}
# The figures of these fall by powers of ten.
_FALLING = ("premiums", "bounds", "distribution", "moments", "parameters", "rank", "ruin")
_MOST_IN_LEGEND, _MOST_TICKS, _MOST_ROWS, _MOST_METHODS = 12, 9, 6, 6
# Values that lie so many times apart get a log scale.
_WIDE = 50
_LONGEST_LABEL = 40


def is_joined(table: PlainTable) -> bool:
    return table.columns[0].name in _HEADS and table.command not in ("compare", "optimize")


def short_label(text: str) -> str:
    """Names that share their start differ at their end, so the middle goes."""
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[:15]}…{text[16 - _LONGEST_LABEL :]}"


def numbers_of(column: Column) -> Array:
    values = np.array(column.values, float)
    return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class Abscissa:
    """A column along the horizontal axis. Texts stand at equal distances, and a row without a value is left out."""

    column: Column

    @property
    def places(self) -> Array:
        if self.column.kind != "text":
            return numbers_of(self.column)
        order = {value: place for place, value in enumerate(dict.fromkeys(filter(None, self.column.values)))}
        return np.array([order[value] if value else np.nan for value in self.column.values])

    def mark(self, axes: Axes, *, is_narrow: bool = False) -> None:
        ticks = {x: text for x, text in zip(self.places.tolist(), texts(self.column), strict=True) if np.isfinite(x)}
        is_text, most = self.column.kind == "text", _MOST_TICKS // (2 if is_narrow else 1)
        is_log = (
            not is_text
            and bool(ticks)
            and 0 < _WIDE * min(ticks) <= max(ticks)
            and np.median([*ticks]) < max(ticks) / 4
        )
        if is_log:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        if is_text:
            shown = list(ticks)[:: ceil(len(ticks) / (2 * _MOST_TICKS))]
            axes.set_xticks(shown, [short_label(ticks[x]) for x in shown], rotation=25, ha="right", fontsize=8.5)
        elif len(ticks) <= most and self.column.shown:
            axes.set_xticks(list(ticks), [text.removesuffix(" of premium") for text in ticks.values()])
        else:
            if not is_log:
                axes.xaxis.set_major_locator(MaxNLocator(most // 2 + 2, steps=[1, 2, 5, 10]))
            is_share = any("%" in text for text in ticks.values())
            axes.xaxis.set_major_formatter("{x:.0f}" if self.column.kind == "year" else PERCENT if is_share else SHORT)
        unit = ", of premium" if any(text.endswith("of premium") for text in ticks.values()) else ""
        label = "Deductible" if self.column.name == "deductible" else printable(self.column.label)
        axes.set_xlabel(fill(label + unit + (" (log scale)" if is_log else ""), 40))


def labels_of(columns: Sequence[Column], rows: int) -> list[str]:
    """For each row, what those columns say that differ between the rows."""
    words = [
        [f"{column.label} {text}" if column.kind != "text" else text for text in texts(column)]
        for column in columns
        if len(set(column.values)) > 1
    ]
    return [", ".join(column[row] for column in words) for row in range(rows)]


def draw_series(axes: Axes, across: Abscissa, heights: Array, labels: Sequence[str], first_style: int = 0) -> None:
    """A line for each label. Very many get shades of one scale, and only some of them a place in the legend."""
    x, names, of_row = across.places, list(dict.fromkeys(labels)), np.array(labels, object)
    for index, name in enumerate(names):
        rows = np.flatnonzero((of_row == name) & np.isfinite(x))
        rows = rows[np.argsort(x[rows], kind="stable")]
        if len(names) > _MOST_IN_LEGEND:
            is_named = index % ceil(len(names) / 5) == 0 or index == len(names) - 1
            shade = colormaps["viridis"](0.9 * index / len(names))
            axes.plot(
                x[rows], heights[rows], ".-", color=shade, linewidth=0.8, label=short_label(name) if is_named else ""
            )
        else:
            # A label that starts with an underscore would be left out of the legend.
            line(axes, x[rows], heights[rows], first_style + index if name else None, name and f" {short_label(name)}")
        if across.column.kind == "text":
            axes.lines[-1].set(linestyle="", markersize=7 if name else 12, markevery=1)


def _axes_and_labels(table: PlainTable) -> tuple[list[Abscissa], list[str]]:
    """What runs along the horizontal axis, in a panel each, and the line to which each row belongs."""
    keys, heads = list(varied_keys(table).values()), [column for column in table.columns if column.name in _HEADS]
    of_row = table.columns[len(heads) + len(keys) : table.keys]
    of_row += [column for column in table.columns[table.keys :] if column.name == "level"]
    each_scenario = len(table) / len(set(labels_of(heads, len(table))))
    is_alike = len(set(labels_of(of_row, len(table)))) <= each_scenario
    if each_scenario > 1 and of_row[0].kind != "text" and not (keys and is_alike and each_scenario <= _MOST_ROWS):
        named_by = [*heads[:-1], *keys] if keys and keys[0].on_screen else heads
        return [Abscissa(of_row[0])], labels_of(named_by, len(table))
    of_row = of_row if each_scenario > 1 else []
    if not keys:
        return [Abscissa(heads[0])], labels_of(of_row, len(table))
    across, crossed = (keys[:1], keys[1:]) if keys[0].on_screen else (keys, [])
    return list(map(Abscissa, across)), labels_of([*heads[:-1], *crossed, *of_row], len(table))


def _figures(table: PlainTable) -> list[Column]:
    numeric = [column for column in table.columns[table.keys :] if column.kind != "text" and column.in_data]
    named = [column for column in numeric if column.name in _FIGURES.get(table.command, ("exact",))]
    return named or ([] if any(column.absolute for column in numeric) else numeric[:1])


def _methods(table: PlainTable) -> tuple[str, dict[str, Array]]:
    """Their percentages where there is something to hold them against, and otherwise their values."""
    methods = [column for column in table.columns if column.absolute and any(column.absolute)]
    exact = next((numbers_of(column) for column in table.columns if column.name == "exact"), None)
    if methods and methods[0].kind in ("percent", "deviation"):
        heights = {column.label: numbers_of(column) + (100 if column.kind == "deviation" else 0) for column in methods}
        return f"% of {table.settings.get('relative_to') or 'exact'}", heights
    scale = 1.0 if exact is None else 100 / np.where(exact, exact, np.nan)
    return "Value" if exact is None else "% of exact", {column.label: scale * numbers_of(column) for column in methods}


def draw_joined(figure: Figure, table: PlainTable) -> None:
    abscissas, labels = _axes_and_labels(table)
    figures, (of_what, methods) = _figures(table), _methods(table)
    # Where each scenario has one row, the methods share a panel. Otherwise the first few get one each.
    groups = [[name] for name in methods][:_MOST_METHODS] if any(labels) else [list(methods)] if methods else []
    count = (len(figures) + len(groups)) * len(abscissas)
    wide = min(len(abscissas), 3) if abscissas[1:] else 1 + (count > 3)
    figure.set_figheight(1.6 + 2.2 * ceil(count / wide))
    panels = (figure.add_subplot(ceil(count / wide), wide, place + 1) for place in range(count))
    for column in figures:
        for across, axes in zip(abscissas, panels, strict=False):
            draw_series(axes, across, numbers_of(column), labels)
            finish(axes, fill(column.label, 25), may_be_log=table.command in _FALLING, least_ratio=_WIDE)
            axes.yaxis.set_major_formatter(SHORT)
            across.mark(axes, is_narrow=wide > 1)
    for group in groups:
        for across, axes in zip(abscissas, panels, strict=False):
            for index, name in enumerate(group):
                draw_series(axes, across, methods[name], labels if any(labels) else [name] * len(table), index)
            if of_what.startswith("%"):
                axes.axhline(100, color="black", linewidth=1)
            finish(axes, fill(f"{printable(group[0])}, {of_what}", 25) if any(labels) else of_what)
            across.mark(axes, is_narrow=wide > 1)
