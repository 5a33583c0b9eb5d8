"""The charts of `fit` and `history`."""

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from stoploss_cli.amounts import short_amount
from stoploss_cli.tables.table import Table
from stoploss_cli.writing.chart_style import COLOURS, PLAIN, amount_axis, line
from stoploss_cli.writing.display import printable

if TYPE_CHECKING:
    from stoploss_cli.pricing.fits import FitPicture

_OBSERVED: dict[str, Any] = {"color": "black", "linestyle": "", "marker": ".", "markersize": 3.5, "zorder": 4}
_SHORT = FuncFormatter(lambda value, _: short_amount(float(f"{value:.6g}")))


def _log_axis(axes: Axes, which: str, label: str, formatter: FuncFormatter = _SHORT) -> None:
    getattr(axes, f"set_{which}scale")("log")
    axis, (low, high) = getattr(axes, f"{which}axis"), getattr(axes, f"get_{which}lim")()
    axis.set_major_locator(
        LogLocator(subs=(1,) if high > 200 * low else (1, 3) if high > 20 * low else (1, 2, 5), numticks=8)
    )
    axis.set_major_formatter(formatter)
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label)


def _fit(figure: Figure, table: Table) -> None:
    assert table.drawing
    picture: FitPicture = table.drawing()
    (tails, quantiles), (excess, prices) = figure.subplots(2, 2)
    amounts, sf = picture.diagnostics.observed
    tails.plot(amounts, sf, label="Observed", **_OBSERVED)
    quantiles.plot(amounts[[0, -1]], amounts[[0, -1]], color="black", linewidth=1)
    for index, (law, curve) in enumerate(picture.diagnostics.tails.items()):
        line(tails, curve.x, curve.y, index, law)
        line(quantiles, amounts, picture.diagnostics.quantiles[law], index)
        line(prices, picture.thresholds, np.where(np.isfinite(picture.prices[law]), picture.prices[law], np.nan), index)
    tails.set_ylim(sf[-1] / 10, 1.3)
    _log_axis(tails, "x", "Claim")
    _log_axis(tails, "y", "Share of claims above", PLAIN)
    _log_axis(quantiles, "x", "Observed claim")
    _log_axis(quantiles, "y", "The law's quantile")
    excess.plot(*picture.diagnostics.mean_excess, **_OBSERVED)
    amount_axis(excess, "Threshold", 4)
    excess.set_ylabel("Mean excess")
    _log_axis(prices, "x", "Threshold")
    prices.set_ylabel(fill(f"Expected loss of {printable(picture.priced)}", 36, max_lines=2))
    for axes in (excess, prices):
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_formatter(_SHORT)
        axes.yaxis.set_major_formatter(_SHORT)
        if picture.start:
            axes.axvline(picture.start, color="0.5", linewidth=1, label="The table's threshold")


def _history(figure: Figure, table: Table) -> None:
    years, _, claims, total, *layers = (np.array(column.values, float) for column in table.columns)
    panels = figure.subplots(2 + bool(layers), 1, sharex=True, height_ratios=[1, 1.4, 2][: 2 + bool(layers)])
    for axes, values, label in zip(panels, (claims, total), ("Claims", "Total"), strict=False):
        axes.bar(years, values, color="0.55")
        axes.set_ylabel(label)
    below = np.zeros(years.size)
    for index, (column, paid) in enumerate(zip(table.columns[4:], layers, strict=True)):
        hatch = ("", "///", "...", "\\\\\\", "xx")[index % 5]
        panels[-1].bar(
            years,
            paid,
            bottom=below,
            color=COLOURS[index % 6],
            hatch=hatch,
            edgecolor="white",
            label=" " + printable(column.label),
        )
        panels[-1].set_ylabel("Paid by the layers")
        below = below + paid
    for axes in panels:
        axes.yaxis.set_major_formatter(_SHORT)
    panels[0].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    panels[-1].xaxis.set_major_locator(MaxNLocator(12, integer=True))
    panels[-1].xaxis.set_major_formatter("{x:.0f}")


LOSS_RUN_CHARTS = {"fit": _fit, "history": _history}
