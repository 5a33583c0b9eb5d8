"""Options, as a command line, a preset or a Python caller gives them."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from stoploss_cli import limits
from stoploss_cli.amounts import brief
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.choices import CHOICES, READERS
from stoploss_cli.contract.slip import Loading
from stoploss_cli.errors import Faults, InputError, flag, speaks_of_flags
from stoploss_cli.numerics.domains import POSITIVE, Domain
from stoploss_cli.reading.contract.quote import read_loadings
from stoploss_cli.reading.document.grids import (
    WHOLE_NUMBERS,
    Scale,
    comma_items,
    read_amounts,
    read_deductible,
    read_deductibles,
    read_levels,
)
from stoploss_cli.reading.document.node import Node

TOLERANCE = Domain("a relative error from 1e-10 to 0.1", 1e-10, 0.1, percent=True)
COVERAGE = Domain("a level from 50% to 99%, such as 90%", 0.5, 0.99, percent=True)
_ANY_SCALE = Scale(1.0, 1.0, premium=1.0, total_sd=lambda: 1.0, value_at_risk=lambda _: 1.0)


def _node(value: Any, name: str) -> Node:
    if isinstance(value, Node):
        return value
    is_stream = (
        isinstance(value, Iterable) and not isinstance(value, str | dict | range) and not hasattr(value, "tolist")
    )
    return Node.of(list(value) if is_stream else value, path=flag(name))


def choice(value: str | None, name: str) -> str | None:
    return None if value is None else _node(value, name).choice(CHOICES[name])


def reader(value: str) -> str:
    return Node.of(value, path="--for" if speaks_of_flags.get() else "reader").choice(READERS)


def tolerance(value: Any) -> float:
    return _node(value, "tolerance").number(TOLERANCE)


def step(value: Any, discretize: str | None) -> float | None:
    if value is None and discretize:
        raise InputError(f"{flag('discretize')} is a rule for a lattice of your own; add {flag('step')}")
    return None if value is None else _node(value, "step").number(POSITIVE)


def method_names(value: Any) -> list[str]:
    names = [] if value is None else [item.text() for item in _node(value, "method").items()]
    if names and not "".join(names).strip(", "):
        raise InputError(f"{flag('method')} is empty; name a method, such as tg")
    return names


def deductibles(value: Any, scale: Scale) -> tuple[float, ...]:
    return () if value is None else read_deductibles(_node(value, "deductibles"), scale)


def capitals(value: Any, scale: Scale) -> tuple[float, ...]:
    return () if value is None else read_amounts(_node(value, "capital"), scale)


def levels(value: Any) -> tuple[float, ...]:
    return () if value is None else read_levels(_node(value, "levels"))


def budgets(value: Any, scale: Scale) -> tuple[float, ...]:
    if value is None:
        return ()
    node = _node(value, "budget")
    for item in node.items():
        if isinstance(item.value, str) and re.search(r"[0-9],[0-9]{3}(?![0-9])", item.value):
            node.fail(
                f"is {item.value!r}; leave out commas for thousands, and put a space after one between two budgets"
            )
    if min(premiums := read_amounts(node, scale)) <= 0:
        node.fail(f"must be a premium above 0; found {brief(min(premiums))}")
    return premiums


def loadings(value: Any, scale: Scale) -> tuple[Loading, ...] | None:
    return None if value is None else read_loadings(_node(value, "loading").heard_by(scale.remarks), scale)


def interval(value: Any) -> float | None:
    return None if value is None else _node(value, "interval").number(COVERAGE)


def listed(value: Any, name: str) -> list[Node]:
    """The items of an option that takes several, parted by commas."""
    return [] if value is None else comma_items(_node(value, name), limits.PARTS)


def _check_amounts(value: Any, name: str) -> None:
    """Only how they are written, since what a percentage comes to depends on the portfolio."""
    for item in comma_items(_node(value, name), limits.GRID_LENGTH):
        if isinstance(item.value, str) and not WHOLE_NUMBERS.fullmatch(item.value.strip()):
            for text in item.value.split(":") if item.value.count(":") == 2 else [item.value]:
                read_deductible(item.holding(text), _ANY_SCALE, is_step=True)


def check(given: Mapping[str, Any], faults: Faults) -> None:
    """Find the faults that options have whatever the portfolio, so that a fault in that does not hide them."""
    readers: dict[str, Callable[[Any], object]] = {
        **{name: partial(choice, name=name) for name in CHOICES},
        **{name: partial(_check_amounts, name=name) for name in ("deductibles", "budget", "capital")},
        "methods": lambda names: parse_methods(method_names(names), "premium"),
        "levels": levels,
        "loading": lambda value: loadings(value, _ANY_SCALE),
        "interval": interval,
        "tolerance": tolerance,
        "reader": reader,
    }
    for name in (name for name in given if name in readers):
        faults.attempt(readers[name], given[name])
    faults.attempt(step, given.get("step"), given.get("discretize"))
