"""Amounts and shares as a slip writes them."""

from collections.abc import Collection
from itertools import islice
from math import ceil, isinf, log10

# From the first relative error a figure in a note is called approximate, and from the second it is not given.
_ROUGH_ERROR, USELESS_ERROR = 1e-4, 1e-2


def short_amount(amount: float) -> str:
    """1m, 2.5m or 75k where that is exact; else the whole number, with marks for thousands."""
    if isinf(amount):
        return "unlimited"
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if (
            size <= abs(amount) < 1000 * size
            and abs(amount) >= 1e4
            and amount % (size / (10 if suffix == "k" else 100)) == 0
        ):
            return f"{amount / size:g}{suffix}"
    return f"{amount:,.0f}" if 1e4 <= abs(amount) < 1e15 else f"{amount:,.6g}"


def percentage(share: float) -> str:
    return f"{100 * share:.12g}%"


def return_period(level: float) -> str:
    years = 1 / (1 - level)
    return f"1 in {years:,.0f}" if years > 99 else f"1 in {years:.3g}"


def brief(value: float, digits: int = 4) -> str:
    if isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def to_its_digits(value: float, error: float) -> str:
    """Without the digits that the error leaves open."""
    if isinf(value):
        return brief(value)
    if not error <= USELESS_ERROR * abs(value):
        return "n/a"
    text = brief(round(value, -ceil(log10(error))) if error else value, 6)
    return f"about {text}" if error > _ROUGH_ERROR * abs(value) else text


def in_full(value: float) -> str:
    """Seven digits, and no exponent for any sum of money."""
    return f"{float(f'{value:.7g}'):,.15g}"


def listed(amounts: Collection[float]) -> str:
    """The first few, and how many more there are."""
    first = ", ".join(f"{amount:.12g}" for amount in islice(amounts, 3))
    return f"{first} and {len(amounts) - 3:,} more" if len(amounts) > 3 else first


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"
