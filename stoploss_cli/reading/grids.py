"""Deductibles and levels, from a file or from an option."""

import re
from dataclasses import replace
from math import floor, isfinite

from stoploss_cli import limits
from stoploss_cli.model.catalogue import AMOUNT, Domain
from stoploss_cli.reading import keys
from stoploss_cli.reading.node import Node

LEVEL = Domain("a level above 0 and below 1 (from 1e-9), such as 0.995 or 99.5%", 1e-9, 1 - 1e-16, percent=True)
_AMOUNT_OR_PERCENT = replace(
    AMOUNT, words="an amount, or a percentage of the expected total such as 125%", percent=True
)


def tidy(value: float, digits: int = 14) -> float:
    """The value without the last digits, which only binary rounding put there."""
    return float(f"{value:.{digits}g}") + 0.0


def read_amount(node: Node, mean: float) -> float:
    value = node.number(_AMOUNT_OR_PERCENT)
    if not node.is_percent:
        return value + 0.0
    if not isfinite(mean):
        node.fail("is a percentage of the expected total, which is infinite; write an amount")
    return tidy(value * mean, 13)


def _items(node: Node, most: int) -> list[Node]:
    """The items of a list, or of a text with commas."""
    items = []
    for item in node.items(most):
        if not isinstance(item.value, str):
            items.append(item)
            continue
        # In a file, a comma between digits belongs to the number; in an option it separates two.
        texts = re.split(r",\s+" if item.line else r"[,;]", item.value)
        if any(re.match(r"0[0-9][0-9](?![0-9])", text) for text in texts[1:]):
            item.fail(f"is {item.value!r}, where every comma starts a new number; leave out commas for thousands")
        items += [replace(item, value=text) for text in texts if text.strip()]
    return replace(node, value=items).items(most)


def _range(node: Node, ends: list[Node], mean: float) -> list[float]:
    start, stop, step = (read_amount(end, mean) for end in ends)
    if step <= 0 or stop < start:
        node.fail(f"must rise from a start to an end in steps above 0; found from {start:g} to {stop:g} by {step:g}")
    steps = (stop - start) / step
    if steps >= limits.GRID_LENGTH:
        node.fail(
            f"would have {steps + 1:.6g} values, more than the limit of {limits.GRID_LENGTH:,}; take a larger step"
        )
    amounts = (start + index * step for index in range(floor(steps + 1e-9) + 1))
    return [0.0 if abs(amount) < 1e-12 * step else tidy(amount) for amount in amounts]


def read_deductibles(node: Node, mean: float) -> tuple[float, ...]:
    amounts: list[float] = []
    for item in _items(node, limits.GRID_LENGTH):
        if isinstance(item.value, dict):
            item.mapping(keys.GRID)
            amounts += _range(item, [item.require(key, "1000") for key in keys.GRID], mean)
        elif isinstance(item.value, str) and item.value.count(":") == 2:
            amounts += _range(item, [replace(item, value=text) for text in item.value.split(":")], mean)
        else:
            amounts.append(read_amount(item, mean))
        if len(amounts) > limits.GRID_LENGTH:
            node.fail(f"has more values than the limit of {limits.GRID_LENGTH:,}")
    return tuple(amounts)


def read_levels(node: Node) -> tuple[float, ...]:
    items = _items(node, limits.LEVELS)
    return tuple(tidy(item.number(LEVEL), 15) if item.is_percent else item.number(LEVEL) for item in items)
