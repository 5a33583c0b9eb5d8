"""Cells as a person reads them: only the digits that the error supports, and bounds rounded outwards."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from itertools import groupby
from math import floor, isinf, log10

from stoploss_cli.tables.table import Cell, Column, Table

CLOSEST = "*"

_ROUNDING = {1: ROUND_CEILING, -1: ROUND_FLOOR, 0: ROUND_HALF_EVEN}
_FIXED_DECIMALS = {"score": 1, "cdf": 5, "percent": 2, "deviation": 2}
_DIGITS = {"error": 2, "probability": 5}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return _CONTROL.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def _rounded(value: float, place: int, side: int) -> Decimal:
    """To a multiple of 10^place. A bound that is round but for its own tiny error is not pushed a whole digit out."""
    exact = Decimal(f"{value:.10g}" if side else repr(value))
    return exact.quantize(Decimal(1).scaleb(place), _ROUNDING[side], Context(prec=400)) + 0


def number_text(value: float, column: Column, error: float = 0.0) -> str:
    if isinf(value):
        return "inf" if value > 0 else "-inf"
    if column.kind == "year":
        return f"{value:.0f}"
    if column.kind == "given":
        # An amount that is a percentage of the mean has more decimals than anyone wants to read.
        value = round(value, 2) if abs(value) > 1e4 else float(f"{value:.7g}") if abs(value) > 1 else value
        return f"{value:,.0f}" if value.is_integer() and abs(value) < 1e16 else f"{value:,.15g}"
    decimals, sign = _FIXED_DECIMALS.get(column.kind), "+" if column.kind == "deviation" else ""
    if decimals is None and abs(value) <= error:
        return (
            f"<{_rounded(abs(value) + error, floor(log10(2 * error)), 1):.0e}"
            if 0 < error < 1e300
            else "?"
            if error
            else "0"
        )
    magnitude = floor(log10(abs(value))) if value else 0
    digits = _DIGITS.get(column.kind, column.digits)
    place = -decimals if decimals is not None and magnitude < 7 else magnitude + 1 - (4 if decimals else digits)
    supported = floor(log10(min(error, 1e300))) + 1 if error else place - 20
    is_fixed = (decimals is not None and magnitude < 7) or (-5 < magnitude < 13 and column.kind != "error")
    if is_fixed and supported <= 0:
        return f"{_rounded(value, max(min(place, 0), supported), column.side):{sign},f}"
    place = min(max(place, supported), magnitude)
    return f"{float(_rounded(value, place, column.side)):{sign}.{magnitude - place}e}"


def cell_text(value: Cell, column: Column, error: Cell = None) -> str:
    if value is None:
        return "n/a"
    return (
        printable(value)
        if isinstance(value, str)
        else number_text(value, column, error if isinstance(error, float) else 0.0)
    )


def texts(column: Column) -> list[str]:
    errors = column.errors or [None] * len(column.values)
    return [cell_text(value, column, error) for value, error in zip(column.values, errors, strict=True)]


def shown_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if column.on_screen]


def groups(columns: list[Column]) -> list[tuple[str, int]]:
    """Each heading above a run of columns, with the length of the run."""
    return [(group, len(list(run))) for group, run in groupby(column.group for column in columns)]
