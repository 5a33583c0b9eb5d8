"""The charts of `compare` and `optimize`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stoploss_cli.amounts import short_amount
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.tables.joined.varied import varied_keys
from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.writing.charts.style import COLOURS, PERCENT, SHORT, finish, line
from stoploss_cli.writing.charts.varied import Abscissa, draw_series, labels_of, numbers_of, short_label
from stoploss_cli.writing.display import printable, texts

_MOST_IN_LEGEND, _MOST_KEYS = 12, 25


def _columns(table: PlainTable) -> dict[str, Column]:
    return {column.name: column for column in table.columns}


def _cost_against_risk(axes: Axes, table: PlainTable) -> tuple[Array, Array]:
    """It sets the axes up, and returns the points."""
    risk, cost = (_columns(table)[name] for name in ("net_var", "cost_mean"))
    axes.margins(0.12)
    axes.set(xlabel=risk.label, ylabel=cost.label)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(SHORT)
    return numbers_of(risk), numbers_of(cost)


def _frontier(axes: Axes, risk: Array, cost: Array) -> None:
    """Through the points than which no other is both cheaper and safer."""
    order = np.lexsort((cost, risk))
    efficient = order[cost[order] < np.fmin.accumulate(np.append(np.inf, cost[order]))[:-1]]
    axes.plot(risk[efficient], cost[efficient], color="0.35", linewidth=1, zorder=1, label="Efficient frontier")


def _scenarios(axes: Axes, table: PlainTable, *, is_named: bool) -> None:
    (risk, cost), columns = _cost_against_risk(axes, table), _columns(table)
    line(axes, risk[:1], cost[:1], None, " base")
    axes.lines[-1].set(linestyle="", markersize=14)
    if not is_named:
        axes.plot(risk[1:], cost[1:], "o", color="0.6", label="Scenarios")
        _frontier(axes, risk, cost)
        return
    for row, name in enumerate(texts(columns["scenario"])[1:], 1):
        is_alike = not risk[0] or columns["net_var_change"].values[row] is not None
        line(
            axes,
            risk[row : row + 1],
            cost[row : row + 1],
            row - 1,
            f" {short_label(name)}{'' if is_alike else ' (other claims)'}",
        )
        axes.lines[-1].set(linestyle="", markersize=8)


def _ranking(figure: Figure, table: PlainTable, keys: list[Column]) -> None:
    """A bar for each key, from the least price that its values give to the greatest. The widest is at the top."""
    price = _columns(table)["gross"]
    prices = numbers_of(price)
    effects = prices / prices[0] - 1 if prices[0] else prices
    ends = []
    for key in keys:
        rows = [row for row, value in enumerate(key.values) if value is not None]
        ends.append((key, min(rows, key=effects.__getitem__), max(rows, key=effects.__getitem__)))
    ends = sorted(ends, key=lambda end: max(effects[end[2]], 0) - min(effects[end[1]], 0))[-_MOST_KEYS:]
    figure.set_figheight(1.7 + 0.42 * len(ends))
    axes = figure.subplots()
    for height, (key, lowest, highest) in enumerate(ends):
        for row, side, colour in ((lowest, -1, COLOURS[0]), (highest, 1, COLOURS[1])):
            if side * effects[row] > 0:
                axes.barh(height, effects[row], 0.6, color=colour)
                align = "left" if side > 0 else "right"
                axes.text(
                    effects[row], height, f" {short_label(texts(key)[row])} ", ha=align, va="center", fontsize=8.5
                )
    axes.axvline(0, color="black", linewidth=1)
    axes.use_sticky_edges = False
    axes.margins(x=0.22)
    axes.set_yticks(range(len(ends)), [short_label(key.label) for key, _, _ in ends])
    axes.set_xlabel(f"{price.label}, change from the base" if prices[0] else price.label)
    axes.xaxis.set_major_formatter(PERCENT if prices[0] else SHORT)
    axes.grid(visible=False, axis="y")


def _compare(figure: Figure, table: PlainTable) -> None:
    keys = list(varied_keys(table).values())
    is_crossed = any(None not in values for values in zip(*(key.values for key in keys), strict=True))
    if keys[1:] and not is_crossed:
        _ranking(figure, table, keys)
        return
    if not keys:
        figure.set_figheight(4.2)
        _scenarios(figure.subplots(), table, is_named=len(table) <= _MOST_IN_LEGEND)
        return
    figure.set_figheight(6.4)
    panels, across = figure.subplot_mosaic([["gross", "economic_cost"], ["both", "both"]]), Abscissa(keys[0])
    rows = [row for row, value in enumerate(keys[0].values) if value is not None]
    labels = labels_of(keys[1:], len(table))
    labels = [label if row in rows else labels[rows[0]] for row, label in enumerate(labels)]
    for name in ("gross", "economic_cost"):
        draw_series(panels[name], across, numbers_of(_columns(table)[name]), labels)
        finish(panels[name], _columns(table)[name].label)
        panels[name].yaxis.set_major_formatter(SHORT)
        across.mark(panels[name], is_narrow=True)
    _scenarios(panels["both"], table, is_named=len(table) <= _MOST_IN_LEGEND and not keys[1:])


def _optimize(figure: Figure, table: PlainTable) -> None:
    """What is minimized gets a panel of its own, unless it is on an axis of the first."""
    goal, keys = _columns(table)[table.settings["minimize"]], list(varied_keys(table).values())
    has_panel = goal.name not in ("net_var", "cost_mean")
    figure.set_figheight(7.2 if has_panel else 4.8)
    axes, *below = figure.subplots(1 + has_panel, squeeze=False)[:, 0]
    for panel in below:
        draw_series(panel, across := Abscissa(keys[0]), numbers_of(goal), labels_of(keys[1:], len(table)))
        panel.plot(across.places[0], numbers_of(goal)[0], "*", color="black", markersize=14)
        finish(panel, goal.label)
        panel.yaxis.set_major_formatter(SHORT)
        across.mark(panel)
    risk, cost = _cost_against_risk(axes, table)
    meets = np.array(_columns(table)["meets"].values) == "yes"
    for rows, face, label in ((meets, COLOURS[0], "Meets the conditions"), (~meets, "white", "Misses one")):
        if rows.any():
            label = label if table.settings["where"] else "Structures"
            axes.plot(risk[rows], cost[rows], "o", color=COLOURS[0], markerfacecolor=face, label=label)
    _frontier(axes, risk, cost)
    for condition in table.settings["where"]:
        if draw := {"net_var": axes.axvline, "cost_mean": axes.axhline}.get(condition["column"]):
            draw(
                condition["bound"], color=COLOURS[1], linestyle="--", label=f"Target {short_amount(condition['bound'])}"
            )
    best = "\n".join(f"{printable(key.label)} {short_label(texts(key)[0])}" for key in varied_keys(table).values())
    axes.plot(risk[0], cost[0], "*", color="black", markersize=14, label=f"{'Best' if meets[0] else 'Nearest'}: {best}")


STRUCTURE_CHARTS = {"compare": _compare, "optimize": _optimize}
