"""The charts of `fit`, `history` and `development`."""

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from stoploss_cli.contract.slip import label_of
from stoploss_cli.tables.table import PlainTable
from stoploss_cli.wording import distribution_name
from stoploss_cli.writing.charts.style import COLOURS, PERCENT, PLAIN, SHORT, amount_axis, line
from stoploss_cli.writing.display import printable

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.burning_cost import History
    from stoploss_cli.pricing.commands.development import Ladder
    from stoploss_cli.pricing.commands.fits import FitPicture

_DRAWN_PARTS, _YEARS_IN_LEGEND = 3, 12
_OBSERVED: dict[str, Any] = {"color": "black", "linestyle": "", "marker": ".", "markersize": 3.5, "zorder": 4}


def _log_axis(axes: Axes, which: str, label: str, formatter: FuncFormatter = SHORT) -> None:
    getattr(axes, f"set_{which}scale")("log")
    axis, (low, high) = getattr(axes, f"{which}axis"), getattr(axes, f"get_{which}lim")()
    axis.set_major_locator(
        LogLocator(subs=(1,) if high > 200 * low else (1, 3) if high > 20 * low else (1, 2, 5), numticks=8)
    )
    axis.set_major_formatter(formatter)
    axis.set_minor_locator(NullLocator())
    axis.set_label_text(label)


def _tails_and_quantiles(tails: Axes, quantiles: Axes, picture: "FitPicture") -> None:
    (amounts, sf), unit = picture.diagnostics.observed, picture.premium or 1
    tails.plot(amounts / unit, sf, label="Observed", **_OBSERVED)
    quantiles.plot(amounts[[0, -1]] / unit, amounts[[0, -1]] / unit, color="black", linewidth=1)
    for index, (law, curve) in enumerate(picture.diagnostics.tails.items()):
        label = distribution_name(law) + (" (priced)" if law == picture.priced_law else "")
        line(tails, curve.x / unit, curve.y, index, label)
        line(quantiles, amounts / unit, picture.diagnostics.quantiles[law] / unit, index)
    tails.set_ylim(sf[-1] / 10, 1.3)


def _fit_to_years(figure: Figure, picture: "FitPicture") -> None:
    figure.set_figheight(3.6)
    (tails, quantiles), premium = figure.subplots(1, 2), picture.premium
    _tails_and_quantiles(tails, quantiles, picture)
    _log_axis(tails, "y", "Share of years above", PLAIN)
    what = "loss ratio" if premium else "total"
    tails.set_xlabel(f"The year's {what}")
    quantiles.set(xlabel=f"Observed {what}", ylabel="Fitted quantile")
    for axis in (tails.xaxis, quantiles.xaxis, quantiles.yaxis):
        axis.set_major_formatter(PERCENT if premium else SHORT)


def _fit(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    picture: FitPicture = table.drawing()
    if not picture.has_single_claims:
        _fit_to_years(figure, picture)
        return
    (tails, quantiles), (excess, prices) = figure.subplots(2, 2)
    _tails_and_quantiles(tails, quantiles, picture)
    for index, by_threshold in enumerate(picture.prices.values()):
        line(prices, picture.thresholds, np.where(np.isfinite(by_threshold), by_threshold, np.nan), index)
    _log_axis(tails, "x", "Claim")
    _log_axis(tails, "y", "Share of claims above", PLAIN)
    _log_axis(quantiles, "x", "Observed claim")
    _log_axis(quantiles, "y", "Fitted quantile")
    excess.plot(*picture.diagnostics.mean_excess, **_OBSERVED)
    amount_axis(excess, "Threshold", 4)
    excess.set_ylabel("Mean excess")
    _log_axis(prices, "x", "Threshold")
    prices.set_ylabel(fill(f"Expected loss of {printable(picture.priced)}", 36, max_lines=2))
    for axes in (excess, prices):
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_formatter(SHORT)
        axes.yaxis.set_major_formatter(SHORT)
        if picture.start:
            axes.axvline(picture.start, color="0.5", linewidth=1, label="The table's threshold")


def _results(figure: Figure, history: "History", premium: float | None) -> None:
    figure.set_figheight(3.8)
    axes, unit = figure.subplots(), premium or 1
    axes.bar(history.years, history.total / unit, color="0.55", zorder=2)
    top = (
        1.08
        * max([history.total.max(), *(min(c.attachment + c.limit, 2 * c.attachment) for c in history.layers)])
        / unit
    )
    for place, layer in enumerate(history.layers):
        band = layer.attachment / unit, min((layer.attachment + layer.limit) / unit, top)
        axes.axhspan(
            *band, color=COLOURS[place % 6], alpha=0.25, linewidth=0, label=" " + printable(label_of(layer, place))
        )
    axes.set(ylim=(0, top), ylabel="Loss ratio" if premium else "Total")
    axes.yaxis.set_major_formatter(PERCENT if premium else SHORT)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")


def _history(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    history: History = table.drawing()
    if history.results:
        _results(figure, history, history.results.premium)
        return
    years, claims, total, layers = history.years, history.claims, history.total, history.paid
    panels = figure.subplots(2 + bool(layers), 1, sharex=True, height_ratios=[1, 1.4, 2][: 2 + bool(layers)])
    for axes, values, label in zip(panels, (claims, total), ("Claims", "Total"), strict=False):
        axes.bar(years, values, color="0.55")
        axes.set_ylabel(label)
    below = np.zeros(years.size)
    for index, (layer, paid) in enumerate(zip(history.layers, layers, strict=True)):
        hatch = ("", "///", "...", "\\\\\\", "xx")[index % 5]
        panels[-1].bar(
            years,
            paid,
            bottom=below,
            color=COLOURS[index % 6],
            hatch=hatch,
            edgecolor="white",
            label=" " + printable(label_of(layer, index)),
        )
        panels[-1].set_ylabel("Paid by the layers")
        below = below + paid
    for axes in panels:
        axes.yaxis.set_major_formatter(SHORT)
    panels[0].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    panels[-1].xaxis.set_major_locator(MaxNLocator(12, integer=True))
    panels[-1].xaxis.set_major_formatter("{x:.0f}")


def _years_by_age(axes: Axes, ladder: "Ladder") -> None:
    """Each year's known claims, and dotted, where the factors take them."""
    ages, shades = np.arange(1, ladder.reported.size + 1), colormaps["viridis"](np.linspace(0, 0.85, ladder.years.size))
    step = 1 + (ladder.years.size - 1) // _YEARS_IN_LEGEND
    for place, (year, sums, shade) in enumerate(zip(ladder.years.tolist(), ladder.sums, shades, strict=True)):
        is_named = (ladder.years.size - 1 - place) % step == 0
        axes.plot(ages, sums, color=shade, marker=".", label=str(year) if is_named else None)
        if (reached := np.flatnonzero(~np.isnan(sums))).size:
            factors = np.nan_to_num(ladder.factors[reached[-1] : -1], nan=1.0)
            axes.plot(ages[reached[-1] :], sums[reached[-1]] * np.append(1, factors.cumprod()), ":", color=shade)
    axes.set_ylabel("Known claims of each year")
    axes.yaxis.set_major_formatter(SHORT)


def _development(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    ladders: tuple[Ladder, ...] = table.drawing()[:_DRAWN_PARTS]
    figure.set_figheight(1.4 + 3 * len(ladders))
    for (years, shares), ladder in zip(figure.subplots(len(ladders), 2, squeeze=False), ladders, strict=True):
        _years_by_age(years, ladder)
        ages = np.arange(1, ladder.reported.size + 1)
        line(shares, ages, 1 / np.where(ladder.to_ultimate > 0, ladder.to_ultimate, np.nan), None, "Amounts")
        line(shares, ages, ladder.reported, 1, "Number of claims")
        shares.set_ylabel("Share of the ultimate")
        shares.yaxis.set_major_formatter(PERCENT)
        for axes in (years, shares):
            axes.set_ylim(bottom=0)
            axes.set_xlabel(f"Age in years, {printable(ladder.part)}" if ladders[1:] else "Age in years")
            axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))


LOSS_RUN_CHARTS = {"fit": _fit, "history": _history, "development": _development}
