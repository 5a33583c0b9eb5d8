"""Numbers in sentences. Every message prints its numbers through these, so none shows 1e+06 for a million."""

from collections.abc import Collection
from itertools import islice
from math import ceil, floor, isinf, log10

# From the first relative error a figure in a note is given with its error, and from the second not at all.
_ROUGH_ERROR, USELESS_ERROR = 1e-4, 1e-2
SUFFIXES = {"bn": 1e9, "m": 1e6, "k": 1e3}
# From the first size a number has more digits than a float holds. One of the second is an overflow, not a figure.
_LONG, _OVERFLOW = 1e15, 1e300


def brief(value: float, digits: int = 4) -> str:
    """To so many significant digits, but with the whole of its integer part: 0.01235, 12.35 and 1,234,568."""
    if abs(value) >= _OVERFLOW:
        return "infinite"
    if abs(value) >= _LONG:
        return f"{value:.{min(digits, 15)}g}".replace("e+", "e")
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def in_full(value: float) -> str:
    """Rounded to seven digits."""
    return brief(float(f"{value:.7g}"), 15)


def to_type(value: float, digits: int = 12) -> str:
    """For advice on what to type. It has no marks for thousands, since a comma would split a list."""
    return brief(value, digits).replace(",", "")


def percentage(share: float, digits: int = 12) -> str:
    return "infinite" if abs(100 * share) >= _OVERFLOW else f"{brief(100 * share, digits)}%"


def unit_of(amount: float) -> tuple[str, float]:
    """The suffix that suits an amount, and its size. Amounts below 10,000 have none."""
    return next((unit for unit in SUFFIXES.items() if abs(amount) >= max(unit[1], 1e4)), ("", 1.0))


def short_amount(amount: float) -> str:
    """1m, 2.5m or 75k where that is exact; else the whole number, with marks for thousands."""
    if isinf(amount):
        return "unlimited"
    suffix, size = unit_of(amount)
    if suffix and abs(amount) < 1000 * size and amount % (size / (10 if suffix == "k" else 100)) == 0:
        return f"{amount / size:g}{suffix}"
    return brief(amount, 5 if abs(amount) >= 1e4 else 6)


def with_error(value: float, error: float) -> str:
    """35.3m ± 0.5m. The error is rounded up, and covers the rounding of the value too."""
    if not (0 < error < _LONG and abs(value) < _LONG):
        return brief(value, 6) if not error else f"{brief(value)} ± {brief(error, 2)}"
    # A large error that starts with 1 or 2 keeps a second digit, since rounding it up could double it.
    place = floor(log10(error / 3 if error > 1e-3 * abs(value) else error))
    shown = round(value, -place) + 0.0
    margin = ceil((error + abs(shown - value)) / 10.0**place - 1e-9) * 10.0**place
    suffix, size = unit_of(max(abs(shown), margin))
    if margin < size / 100:
        # 70,786 ± 3 is easier to read than 70.786k ± 0.003k.
        suffix, size = "", 1.0
    decimals = max(round(log10(size)) - place, 0)
    return f"{shown / size:,.{decimals}f}{suffix} ± {margin / size:,.{decimals}f}{suffix}"


def to_its_digits(value: float, error: float) -> str:
    """Without the digits that the error leaves open; and with the error, if that leaves few."""
    if isinf(value):
        return brief(value)
    if not error <= USELESS_ERROR * abs(value):
        return "n/a"
    if error > _ROUGH_ERROR * abs(value):
        return with_error(value, error)
    return brief(round(value, -ceil(log10(error))) if error else value, 6)


def return_period(level: float) -> str:
    return f"1 in {brief(1 / (1 - level), 3)}"


def listed(amounts: Collection[float]) -> str:
    """The first few, and how many more there are."""
    first = ", ".join(map(to_type, islice(amounts, 3)))
    return f"{first} and {len(amounts) - 3:,} more" if len(amounts) > 3 else first


def plural(noun: str, count: float) -> str:
    return noun if count == 1 else f"{noun}s"
