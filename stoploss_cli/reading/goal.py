"""What `optimize` is to find: `--minimize` and `--where`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from stoploss_cli.errors import InputError, each_of, flag
from stoploss_cli.numerics.domains import AMOUNT
from stoploss_cli.reading.document.grids import Scale, read_amount
from stoploss_cli.reading.document.node import Node

_CONDITION = re.compile(r"\s*(?P<column>[^<>=≤≥]+?)\s*(?P<sign><=?|>=?|≤|≥)\s*(?P<bound>[^<>=≤≥]+)")
_CHANGE = replace(AMOUNT, words="a change such as 5% or -10%", percent=True)


@dataclass(frozen=True, kw_only=True)
class Condition:
    column: str
    is_at_most: bool
    is_strict: bool
    bound: float
    text: str


@dataclass(frozen=True)
class Goal:
    column: str
    conditions: tuple[Condition, ...]


def _condition(text: str, columns: Sequence[str], scale: Scale) -> Condition:
    if not (parts := _CONDITION.fullmatch(text)):
        raise InputError(
            f"{flag('where')} must be a column, <= or >=, and an amount, such as 'net_var<=750m' with its quotes;"
            f" found {text!r}"
        )
    column, bound = Node.of(parts["column"], path=flag("where")).choice(columns), Node.of(parts["bound"].strip())
    bound.path = f"{flag('where')} {column}"
    return Condition(
        column=column,
        is_at_most=parts["sign"][0] in "<≤",
        is_strict=parts["sign"] in "<>",
        bound=bound.number(_CHANGE) if column == "change" else read_amount(bound, scale),
        text=text.strip(),
    )


def read_goal(minimize: str, where: str | Iterable[str] | None, columns: Sequence[str], scale: Scale) -> Goal:
    given = map(str, [where] if isinstance(where, str) else where or ())
    texts = [text for several in given for text in re.split(r" and |[;,](?= *[A-Za-z])", several)]
    column = Node.of(minimize, path=flag("minimize")).choice(columns)
    return Goal(column, tuple(each_of(lambda text: _condition(text, columns, scale), texts)))
