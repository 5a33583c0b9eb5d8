"""The look that all charts share. Each line has its own dash and marker as well as a colour, so it reads in grey."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from stoploss_cli.amounts import brief, percentage, unit_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.writing.display import printable

# The palette of Okabe and Ito, without its yellow, which is too pale for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "osD^vPX"
_DASHES = ("--", "-.", ":", (0, (6, 2, 1, 2, 1, 2)), (0, (8, 3)))
STYLE: dict[Any, Any] = {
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


def _short(value: float, _: object) -> str:
    suffix, size = unit_of(value)
    return brief(value / size + 0.0, 4 if suffix else 6) + suffix


PLAIN = FuncFormatter(lambda value, _: brief(value + 0.0, 3 if abs(value) < 1e-4 else 12))
SHORT = FuncFormatter(_short)
PERCENT = FuncFormatter(lambda value, _: percentage(value, 6))


def line(axes: Axes, x: Array, y: Array, index: int | None, label: str = "") -> None:
    style: dict[str, Any] = {"color": "black", "linewidth": 2, "marker": ".", "zorder": 3}
    if index is not None:
        style = {"color": COLOURS[index % 6], "marker": _MARKERS[index % 7], "linestyle": _DASHES[index % 5]}
        style["markerfacecolor"] = "white" if index % 2 else style["color"]
    axes.plot(x, y, label=printable(label), markevery=max(1, x.size // 12), **style)


def finish(axes: Axes, label: str, *, may_be_log: bool = False, least_ratio: float = 1) -> None:
    values = np.concatenate([[np.nan], *(np.asarray(line.get_ydata(), float) for line in axes.lines)])
    positive = values[values > 0]
    if may_be_log and positive.size and positive.max() > least_ratio * positive.min():
        axes.set_yscale("log", nonpositive="mask")
        if positive.max() < 1000 * positive.min():
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if positive.max() > 8 * positive.min() else "all"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        label += " (log scale)"
    axes.yaxis.set_major_formatter(PLAIN)
    axes.set_ylabel(label)


def amount_axis(axes: Axes, label: str, ticks: int = 6) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(PLAIN)
