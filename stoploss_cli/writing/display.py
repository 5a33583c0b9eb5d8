"""Cells as a person reads them: only the digits that the error supports, and bounds rounded outwards.

A figure that its error leaves with few digits is shown with that error.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from math import floor, isinf, log10

from stoploss_cli.amounts import with_error
from stoploss_cli.tables.table import Cell, Column, Sum

CLOSEST = "*"

_ROUNDING = {1: ROUND_CEILING, -1: ROUND_FLOOR, 0: ROUND_HALF_EVEN}
_FIXED_DECIMALS = {"score": 1, "cdf": 5, "percent": 2, "deviation": 2}
_DIGITS = {"error": 2, "probability": 5, "chance": 5}
# For the sake of a column's smallest number, its largest may show this many digits more.
_SPARE_DIGITS = 2
# A value with a relative error below this may not show a digit that the error does not support.
_SURE = 1e-5
# A figure that its error leaves with no more digits than this is shown with that error.
_FEW_DIGITS = 4
# Below this percentage a chance gets no say in its column's decimals.
_LEAST_CHANCE = 0.01
# In print, a column whose numbers would need more characters than this is set in powers of ten.
_LONGEST_IN_PRINT = 10
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return _CONTROL.sub(lambda control: " " if control[0].isspace() else "\ufffd", text)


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
        if abs(value) > 1:
            value = round(value, 0 if abs(value) > 1e7 else 2) if abs(value) > 1e4 else float(f"{value:.7g}")
        return f"{value:,.0f}" if value.is_integer() and abs(value) < 1e16 else f"{value:,.15g}"
    decimals, sign = _FIXED_DECIMALS.get(column.kind), "+" if column.kind == "deviation" else ""
    if decimals is None and abs(value) <= error:
        if not 0 < error < 1e300:
            return "?" if error else "0"
        bound = _rounded(abs(value) + error, floor(log10(2 * error)), 1)
        return f"<{bound:,f}" if 1 <= bound < 1e15 else f"<{bound:.0e}"
    magnitude = _magnitude(value) if value else 0
    digits = _DIGITS.get(column.kind, column.digits)
    place = -decimals if decimals is not None and magnitude < 7 else magnitude + 1 - (4 if decimals else digits)
    supported = _supported(error)
    is_fixed = (decimals is not None and magnitude < 7) or (-5 < magnitude < 15 and column.kind != "error")
    if is_fixed:
        return f"{_rounded(value, max(min(place, 0), min(supported, max(magnitude, 0))), column.side):{sign},f}"
    if column.kind == "error" and 0 <= magnitude < 15:
        return f"{_rounded(value, place, column.side):,f}"
    place = min(max(place, supported), magnitude)
    return f"{float(_rounded(value, place, column.side)):{sign}.{magnitude - place}e}"


def cell_text(value: Cell, column: Column, error: Cell = None) -> str:
    """With the digits that this one value supports."""
    if value is None:
        return "n/a"
    return printable(value) if isinstance(value, str) else number_text(value, column, float(error or 0))


def errors_of(column: Column) -> list[float]:
    return [float(error or 0) for error in column.errors or [0] * len(column.values)]


def cell_texts(column: Column) -> list[str]:
    return [cell_text(value, column, error) for value, error in zip(column.values, errors_of(column), strict=True)]


def _magnitude(value: float) -> int:
    return floor(log10(abs(value)))


def _supported(error: float) -> int:
    """The power of ten of the last digit that an error leaves standing."""
    return _magnitude(min(error, 1e300)) + 1 if error else -400


def _last_place(error: float, decimals: int) -> int:
    """An error below 10 leaves the units standing, since a zero in their place would look like a digit."""
    return max(-decimals, 0 if 1 <= error < 10 else _supported(error))


def _is_percent(column: Column) -> bool:
    return column.is_share or column.kind in ("cdf", "probability", "chance")


def _numbers(column: Column) -> list[tuple[float, float]]:
    """The finite values that are more than their errors, with those errors, in the unit that is shown."""
    scale, cells = 100 if _is_percent(column) else 1, zip(column.values, errors_of(column), strict=True)
    pairs = ((value, error) for value, error in cells if isinstance(value, float | int))
    return [(scale * value, scale * error) for value, error in pairs if error < abs(value) < 1e15]


def common_decimals(columns: Sequence[Column], fewest_digits: int = 4) -> int:
    """Enough for all digits of the largest number and a few of the smallest, as far as the errors allow."""
    column, numbers = columns[0], [pair for column in columns for pair in _numbers(column)]
    if column.kind == "cdf" or not numbers:
        return {"cdf": 3, "chance": 2}.get(column.kind, 0)
    if column.kind == "given":
        typed = (f"{value:.15g}" if column.is_share else number_text(float(value), column) for value, _ in numbers)
        return max(0 if "e" in text else len(text.partition(".")[2]) for text in typed)
    top, bottom = (pick(_magnitude(value) for value, _ in numbers) for pick in (max, min))
    if _is_percent(column):
        seen = [_magnitude(value) for value, _ in numbers if abs(value) >= _LEAST_CHANCE or column.kind != "chance"]
        return min(max(1 - min(seen, default=0), 2 - max(seen, default=0), 2), 4)
    digits = column.digits
    wanted = min(max(digits - top, min(digits, fewest_digits) - bottom), digits + _SPARE_DIGITS - top) - 1
    sure = [-_supported(error) for value, error in numbers if error < _SURE * abs(value)]
    return max(min([wanted, *sure]), 0)


def _aligned(value: float, error: float, column: Column, decimals: int) -> str:
    """A number too small for the column's decimals keeps three digits, and one too unsure for them has fewer."""
    if column.kind == "chance" and 0 < abs(value) + error < 10.0**-decimals / 2:
        return f"<{10.0**-decimals:.{decimals}f}"
    if column.kind != "cdf" and error and abs(value) <= error or abs(value) >= 1e15:
        return number_text(value, column, error)
    magnitude, place = _magnitude(value) if value else 0, max(-decimals, _supported(error))
    is_rough = place > -decimals and magnitude + 1 - place <= _FEW_DIGITS
    if is_rough and column.kind in ("number", "chance") and not column.side:
        return with_error(value, error).replace(" ±", "% ±" if column.kind == "chance" else " ±")
    place = _last_place(error, decimals) if magnitude >= _FEW_DIGITS else place
    if column.kind == "given" and 0 < abs(value) < 1e-4:
        return f"{value:.15g}"
    if value and column.kind in ("number", "probability") and magnitude < 1 - decimals:
        return number_text(value, replace(column, kind="number", digits=3), error)
    if column.digits <= 3 and column.kind == "number" and magnitude >= column.digits:
        place = max(place, magnitude + 1 - column.digits)
    # With one digit alone, the rounding could be far larger than the error.
    return f"{_rounded(value, min(place, max(magnitude - 1, 0)), column.side):,f}"


def texts(column: Column, decimals: int | None = None) -> list[str]:
    """As people read a column: with one number of decimals all the way down, and shares as percentages."""
    if column.shown is not None:
        return list(map(printable, column.shown))
    if column.kind not in ("number", "given", "cdf", "probability", "chance") or column.has_own_decimals:
        return cell_texts(column)
    is_tiny = 0 < max((abs(value) for value, _ in _numbers(column)), default=0) < 1e-4
    if column.kind == "number" and not column.is_share and is_tiny:
        return cell_texts(column)
    column = replace(column, kind="chance") if column.is_share and column.kind == "number" else column
    scale, sign = (100, "%") if _is_percent(column) else (1, "")
    decimals = common_decimals([column]) if decimals is None else decimals
    shown = [
        _aligned(float(f"{scale * value:.15g}"), scale * error, column, decimals) + sign
        if isinstance(value, float | int) and not isinf(value)
        else cell_text(value, column)
        for value, error in zip(column.values, errors_of(column), strict=True)
    ]
    for total in column.sums:
        shown[total.row] = _added_up(shown, total, errors_of(column), decimals)
    return shown


def _in_powers_of_ten(value: float, error: float, column: Column) -> str:
    if not value or abs(value) <= error:
        return number_text(value, replace(column, kind="number"), error)
    magnitude = _magnitude(value)
    place = min(max(magnitude + 1 - min(_DIGITS.get(column.kind, column.digits), 4), _supported(error)), magnitude)
    return f"{float(_rounded(value, place, column.side)):.{magnitude - place}e}"


def in_one_format(column: Column) -> list[str]:
    """For print. A column has one number of decimals throughout, or powers of ten throughout."""
    shown = texts(column)
    if column.shown is not None or column.kind not in ("number", "probability", "error"):
        return shown
    plain = [text.strip("%") for text in shown if re.fullmatch(r"-?[0-9,.]+%?", text)]
    decimals = {len(text.partition(".")[2]) for text in plain}
    if not any(re.search("[0-9]e", text) for text in shown):
        if len(decimals) <= 1 or any("±" in text for text in shown):
            return shown
        if max(decimals) + max(len(text.partition(".")[0]) for text in plain) <= _LONGEST_IN_PRINT:
            kind = "number" if column.kind == "error" else column.kind
            return texts(replace(column, kind=kind, digits=6, has_own_decimals=False), max(decimals))
    return [
        _in_powers_of_ten(value, error, column) if isinstance(value, float | int) and not isinf(value) else text
        for value, error, text in zip(column.values, errors_of(column), shown, strict=True)
    ]


def _added_up(shown: list[str], total: Sum, errors: list[float], decimals: int) -> str:
    """The sum of the terms as they are shown, if only rounding keeps it from that. It has no digit that they lack."""
    rows = [total.row, *total.plus, *total.minus]
    if not all(re.fullmatch(r"-?[0-9,]+(\.[0-9]+)?", shown[row]) for row in rows):
        return shown[total.row]
    figures = {row: Decimal(shown[row].replace(",", "")) for row in rows}
    of_terms = sum(figures[row] for row in total.plus) - sum(figures[row] for row in total.minus)
    place = max(_last_place(errors[row], decimals) for row in rows)
    if abs(of_terms - figures[total.row]) > len(rows) * Decimal(1).scaleb(place):
        return shown[total.row]
    return f"{_rounded(float(of_terms), place, 0):,f}"
