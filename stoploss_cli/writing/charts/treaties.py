"""The picture of a programme: a row for each line of business, with its treaties in the order in which they apply.

Grey is what the client keeps at that step. A thin band is drawn taller than it is, so that its name fits.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stoploss_cli.amounts import percentage
from stoploss_cli.contract.slip import Layer, in_order, label_of
from stoploss_cli.tables.slip_words import treaty
from stoploss_cli.writing.charts.style import COLOURS, PERCENT, SHORT
from stoploss_cli.writing.charts.varied import short_label

_KEPT, _TEXT_SIZE = "0.9", 8
# In inches.
_ROW_HEIGHT, _LAYER_HEIGHT, _STEP_WIDTH = 1.9, 0.3, 2.2
# A row grows no taller for more layers than this.
_MOST_LAYERS = 25
# The least height of a band, as a share of its tower.
_LEAST_BAND = 0.17
_EACH_LOSS, _AGGREGATE = "Each and every loss", "Annual aggregate"


class _Step(NamedTuple):
    """The layers of one step apply to the same amount, and so make one tower."""

    # How many treaties apply one after the other before it.
    depth: int
    is_annual: bool
    heading: str
    # A proportional treaty stands alone.
    place: int | None = None


def _is_on_each_loss(layer: Layer) -> bool:
    """Beside an annual attachment, a limit per claim only says which part of each claim counts."""
    return bool(layer.excess and (layer.excess[0] or not layer.attachment))


def _band(layer: Layer) -> tuple[float, float]:
    typed = layer.as_typed
    start, limit = layer.excess if layer.excess and _is_on_each_loss(layer) else (typed.attachment, typed.limit)
    return start, start + limit


def _share_of_band(layer: Layer) -> float:
    """The terms per claim may hold a share too, as in 40% of 3m xs 2m."""
    typed = re.search(r"share ([0-9.]+) ?(%?)$|^([0-9.]+) ?(%) of (?!premium)", layer.words.rpartition(", then ")[2])
    if not (typed and _is_on_each_loss(layer)):
        return layer.share
    return layer.share * float(typed[1] or typed[3]) / (100 if typed[2] or typed[4] else 1)


def _cover_in_words(layer: Layer) -> str:
    (low, high), share = _band(layer), _share_of_band(layer)
    if _is_on_each_loss(layer) and "franchise" in layer.words:
        cover = f"whole losses above {SHORT(low)}" + (f", up to {SHORT(high - low)}" if high < inf else "")
    elif (low, high) == (0, inf):
        cover = "every loss"
    else:
        cover = f"{SHORT(high - low) if high < inf else 'unlimited'} xs {SHORT(low)}"
    return cover if share == 1 else f"{percentage(share, 4)} of {cover}"


def _steps(layers: Sequence[Layer], places: Sequence[int], lines: int) -> dict[_Step, list[int]]:
    """`places` are those of the layers that see a line, in their order. The programme has so many `lines`."""
    depths, steps = dict[str, int](), dict[_Step, list[int]]()
    for place in places:
        layer = layers[place]
        earlier = [name for name in depths if name in layer.net_of]
        depths[layer.name] = depth = max((depths[name] + 1 for name in earlier), default=0)
        is_annual = not (layer.proportional or _is_on_each_loss(layer))
        words = [
            layer.proportional.kind.capitalize() if layer.proportional else _AGGREGATE if is_annual else _EACH_LOSS
        ]
        if is_annual and layer.words:
            words.append(f"claims {layer.words}")
        if is_annual and (len(layer.applies_to) or lines) > 1:
            words.append(f"of {' and '.join(map(short_label, layer.applies_to)) or 'all lines'} together")
        if earlier:
            words.append(
                "net of all before"
                if 1 < len(earlier) == len(depths) - 1
                else f"net of {', '.join(map(short_label, earlier))}"
            )
        steps.setdefault(_Step(depth, is_annual, "\n".join(words), place if layer.proportional else None), []).append(
            place
        )
    return dict(sorted(steps.items(), key=lambda step: step[0][:2]))


def _say(axes: Axes, x: float, y: float, words: str) -> None:
    axes.text(x, y, words, ha="center", va="center", fontsize=_TEXT_SIZE, transform=axes.transAxes, in_layout=False)


def _colour(place: int) -> dict[str, Any]:
    colour = COLOURS[place % len(COLOURS)]
    return {"facecolor": (colour, 0.4), "edgecolor": colour}


def _lanes(bands: dict[int, tuple[float, float]]) -> list[list[int]]:
    """Layers that overlap stand side by side."""
    lanes: list[list[int]] = []
    for place in sorted(bands, key=bands.__getitem__):
        free = (lane for lane in lanes if bands[lane[-1]][1] <= bands[place][0] * (1 + 1e-9))
        if (lane := next(free, None)) is None:
            lanes.append(lane := [])
        lane.append(place)
    return lanes


def _tower(axes: Axes, layers: dict[int, Layer]) -> None:
    bands = {place: _band(layer) for place, layer in layers.items()}
    ends = sorted({0.0, *(end for band in bands.values() for end in band)})
    whole = (max(end for end in ends if end < inf) - ends[0]) or 1.0
    tops = np.cumsum(
        [0, *(max(min((high - low) / whole, 1 if high < inf else 0.5), _LEAST_BAND) for low, high in pairwise(ends))]
    )
    # Above a limited tower the client pays again.
    heights = dict(zip(ends, tops / tops[-1] * (0.94 if ends[-1] < inf else 1), strict=True))
    lanes = _lanes(bands)
    for number, lane in enumerate(lanes):
        for place in lane:
            (low, high), layer = bands[place], layers[place]
            width = _share_of_band(layer) / len(lanes)
            axes.bar(
                number / len(lanes), heights[high] - heights[low], width, heights[low], align="edge", **_colour(place)
            )
            words = [short_label(label_of(layer, place)), _cover_in_words(layer)]
            gap = "\n" if heights[high] - heights[low] > 0.22 else ": "
            _say(
                axes,
                (number + 0.5) / len(lanes),
                (heights[low] + heights[high]) / 2,
                gap.join(words[: 1 + (len(lanes) < 3)]),
            )
    if (lowest := min(bands.values())[0]) > 0:
        _say(axes, 0.5, heights[lowest] / 2, "Retention")
    ticks = [end for end in ends if end < inf]
    axes.set(xlim=(0, 1), xticks=[])
    axes.set_yticks([heights[end] for end in ticks], [SHORT(end) for end in ticks])


def _share(axes: Axes, layer: Layer, place: int) -> None:
    """What a proportional treaty takes of every loss; under a surplus, by the risk's sum insured."""
    terms, name = layer.proportional, short_label(label_of(layer, place))
    assert terms
    if terms.kind == "surplus":
        capacity = terms.retention * (1 + terms.lines)
        sums = np.union1d(np.linspace(0, 1.3 * min(capacity, 20 * terms.retention), 200)[1:], [terms.retention])
        shares = layer.share * (np.minimum(sums, capacity) - terms.retention).clip(0) / sums
        axes.set(xlim=(0, sums[-1]), xticks=[terms.retention, capacity][: 1 + (capacity < sums[-1])])
        axes.xaxis.set_major_formatter(SHORT)
        axes.set_xlabel("Sum insured", fontsize=_TEXT_SIZE, labelpad=1)
        words, ceded = f"{name}\n{treaty(layer).removeprefix('surplus, ')}", float(shares.max())
    else:
        sums, shares = np.array([0.0, 1.0]), np.full(2, layer.share)
        axes.set(xlim=(0, 1), xticks=[])
        words, ceded = f"{name}: {percentage(layer.share)}", layer.share
    axes.fill_between(sums, 1 - shares, 1, **_colour(place))
    _say(axes, 0.55 if terms.kind == "surplus" else 0.5, 1 - max(ceded, 0.12) / 2, words)
    if ceded < 0.95:
        _say(axes, 0.5, max(1 - ceded, 0.12) / 2, "Retention")
    axes.set_yticks(sorted({0, 1 - ceded, 1}) if terms.kind != "surplus" and 0.1 < ceded < 0.9 else [0, 1])
    axes.yaxis.set_major_formatter(PERCENT)


def draw_treaties(figure: Figure, layers: Sequence[Layer], lines: Sequence[str]) -> None:
    """`lines` are the names of the parts. Those with the same treaties share a row."""
    lines = list(dict.fromkeys([*lines, *(name for layer in layers for name in layer.applies_to)]))
    rows: dict[tuple[int, ...], list[str]] = {}
    for name in lines or [""]:
        seeing = (place for place in in_order(layers) if name in (layers[place].applies_to or [name]))
        rows.setdefault(tuple(seeing), []).append(name)
    steps = [_steps(layers, places, len(lines)) for places in rows]
    across = max(map(len, steps))
    tallest = max((len(places) for of_line in steps for places in of_line.values()), default=0)
    height = 0.5 + len(rows) * max(_ROW_HEIGHT, _LAYER_HEIGHT * min(tallest, _MOST_LAYERS))
    figure.set_size_inches(max(figure.get_figwidth(), _STEP_WIDTH * across), height)
    grid = figure.add_gridspec(len(rows), across)
    for row, (names, of_line) in enumerate(zip(rows.values(), steps, strict=True)):
        for column, (step, places) in enumerate(
            of_line.items() or [(_Step(0, is_annual=False, heading="No treaty"), [])]
        ):
            axes = figure.add_subplot(grid[row, column], facecolor=_KEPT, ylim=(0, 1), xticks=[], yticks=[])
            if step.place is not None:
                _share(axes, layers[step.place], step.place)
            elif places:
                _tower(axes, {place: layers[place] for place in places})
            heading = f"{column + 1}. {step.heading}" if len(of_line) > 1 else step.heading
            axes.set_title(
                "\n".join(fill(text, max(100 // across, 28)) for text in heading.split("\n")), fontsize=_TEXT_SIZE + 0.5
            )
            axes.tick_params(labelsize=_TEXT_SIZE)
            axes.grid(visible=False)
            if not column and len(rows) > 1:
                axes.set_ylabel(fill(short_label(", ".join(name or "other" for name in names)), 18), fontweight="bold")
