"""The charts of `layers` and `net`."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.charts.style import SHORT, line
from stoploss_cli.writing.charts.treaties import draw_treaties

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.net import NetPicture

_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)


def _layers(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    draw_treaties(figure, *table.drawing())


def _net(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    picture: NetPicture = table.drawing()
    figure.set_figheight(3.6)
    axes = figure.subplots()
    for index, (name, amounts) in enumerate(picture.amounts.items()):
        line(axes, picture.periods, amounts, index - 1 if index else None, name.capitalize())
    axes.set(xscale="log", xlabel="Return period in years (log scale)", ylabel="Aggregate claims")
    axes.set_xticks(_PERIODS, [f"{period:,}" for period in _PERIODS])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(SHORT)


PROGRAMME_CHARTS = {"layers": _layers, "net": _net}
