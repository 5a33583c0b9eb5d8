"""The chart of `allocate`."""

import numpy as np
from matplotlib.figure import Figure

from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.charts.style import COLOURS, SHORT
from stoploss_cli.writing.charts.varied import short_label

# With more parts, the smallest are drawn as one.
_MOST_BARS = 15


def _allocate(figure: Figure, table: PlainTable) -> None:
    """The gap between a part's two bars is what it gains from being in the account."""
    columns = table.to_dict()
    amounts = np.array([columns[name] for name in ("tvar_alone", "contribution", "mean")], float)
    order = np.argsort(-amounts[1], kind="stable")
    shown, rest = (order, order[:0]) if order.size <= _MOST_BARS else np.split(order, [_MOST_BARS - 1])
    names, bars = [short_label(columns["part"][place]) for place in shown], amounts[:, shown]
    if rest.size:
        names, bars = [*names, f"{rest.size} others"], np.column_stack([bars, amounts[:, rest].sum(axis=1)])
    figure.set_figheight(1.9 + 0.32 * len(names))
    axes, rows, (alone, contributions, means) = figure.subplots(), np.arange(len(names)), bars
    axes.barh(rows, alone, 0.7, color="0.85", label="TVaR alone")
    axes.barh(rows, contributions, 0.4, color=COLOURS[0], label="Contribution")
    axes.plot(means, rows, "D", color="black", markerfacecolor="white", label="Mean")
    axes.set_yticks(rows, names)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_formatter(SHORT)


ALLOCATION_CHARTS = {"allocate": _allocate}
