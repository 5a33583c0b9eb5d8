"""Amounts and shares as a slip writes them."""

from math import isinf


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
