"""The charts of `layers` and `net`."""

from math import inf
from textwrap import shorten
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from stoploss_cli.amounts import short_amount
from stoploss_cli.contract.slip import Layer, label_of
from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.charts.style import COLOURS, SHORT, line
from stoploss_cli.writing.display import printable

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.net import NetPicture

_PERIODS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
_LONGEST_NAME = 32


def _short(name: str) -> str:
    return shorten(printable(name), _LONGEST_NAME, placeholder="…").strip("…") or printable(name)[:_LONGEST_NAME]


def _band(layer: Layer) -> tuple[float, float]:
    """On each claim if that is the cover, and otherwise on the year."""
    if _is_per_claim(layer) and layer.per_claim:
        start, limit = layer.per_claim.written or (layer.per_claim.start, layer.per_claim.largest)
        return start, start + limit
    return layer.attachment, layer.attachment + layer.limit


def _is_per_claim(layer: Layer) -> bool:
    return bool(layer.per_claim and (layer.per_claim.start or not layer.attachment) and not layer.net_of)


def _tower(axes: Axes, layers: dict[int, Layer], label: str) -> None:
    bands = {place: _band(layer) for place, layer in layers.items()}
    ends = sorted({0.0, *(end for band in bands.values() for end in band if end < inf)})
    is_open = any(high == inf for _, high in bands.values())
    top = (ends[-1] or 1) * (1.6 if is_open else 1.04)
    # Layers that overlap stand side by side.
    lanes: list[list[int]] = []
    for place in sorted(bands, key=bands.__getitem__):
        free = (lane for lane in lanes if bands[lane[-1]][1] <= bands[place][0] * (1 + 1e-9))
        if (lane := next(free, None)) is None:
            lanes.append(lane := [])
        lane.append(place)
    axes.bar(0, ends[1] if ends[1:] and min(bands.values())[0] else 0, len(lanes) - 0.04, align="edge", color="0.88")
    for at, lane in enumerate(lanes):
        for place in lane:
            (low, high), colour = bands[place], COLOURS[place % len(COLOURS)]
            axes.bar(
                at,
                min(high, top) - low,
                0.96 * layers[place].share,
                low,
                align="edge",
                color=colour,
                alpha=0.35,
                edgecolor=colour,
            )
            name = _short(label_of(layers[place], place))
            words = f"{name}: {short_amount(high - low)} xs {short_amount(low)}" if len(lanes) == 1 else name
            axes.text(at + 0.48, (low + min(high, top)) / 2, words, ha="center", va="center", fontsize=8.5)
    ticks = [end for end, after in zip(ends, [*ends[1:], inf], strict=True) if after - end > top / 16]
    axes.set(ylim=(min(ends[0], 0), top), xlim=(-0.03, len(lanes)), xticks=[], yticks=ticks, title=label)
    axes.yaxis.set_major_formatter(SHORT)
    axes.grid(visible=False)


def _layers(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    figure.set_figheight(2.7)
    groups: dict[str, dict[int, Layer]] = {}
    for place, layer in enumerate(table.drawing()):
        groups.setdefault("Each and every loss" if _is_per_claim(layer) else "The year's total", {})[place] = layer
    for axes, label in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups, strict=True):
        _tower(axes, groups[label], label)


def _net(figure: Figure, table: PlainTable) -> None:
    assert table.drawing
    picture: NetPicture = table.drawing()
    figure.set_figheight(3.6)
    axes = figure.subplots()
    for index, (name, amounts) in enumerate(picture.amounts.items()):
        line(axes, picture.periods, amounts, index - 1 if index else None, name.capitalize())
    axes.set(xscale="log", xlabel="Return period in years (log scale)", ylabel="The year's total")
    axes.set_xticks(_PERIODS, [f"{own:,}" for own in _PERIODS])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(SHORT)


PROGRAMME_CHARTS = {"layers": _layers, "net": _net}
