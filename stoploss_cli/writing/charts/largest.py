"""The year's largest loss (OEP) beside the year's sum (AEP), by return period."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.charts.style import SHORT, line

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.net import NetPicture

_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)


def draw_largest(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    picture: NetPicture = table.drawing()
    figure.set_figheight(3.6)
    axes = figure.subplots()
    for index, (name, amounts) in enumerate(picture.amounts.items()):
        line(axes, picture.periods, amounts, index - 1 if index else None, name)
    what = "TVaR" if table.settings.get("measure") == "tvar" else "Loss"
    axes.set(xscale="log", xlabel="Return period in years (log scale)", ylabel=what)
    axes.set_xticks(_PERIODS, [f"{period:,}" for period in _PERIODS])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(SHORT)
