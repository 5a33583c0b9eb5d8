"""The usual range of an amount lies beside the claims. Far below it, the number is a ratio, or lacks its k or m."""

import re
from collections.abc import Sequence
from math import inf, isfinite

from stoploss_cli.amounts import in_full, to_type
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.document.node import Node
from stoploss_cli.remarks import Remarks

# A bare number below 1000 is tiny beside an expected total that is 200 times as large, unless that total has the small
# units of a textbook. A fraction such as 1.25 is odd there sooner than a whole number.
_BARE = re.compile(r"[0-9]{1,3}(\.[0-9]+)?")
_TIMES, _TOTAL_FOR_FRACTIONS, _TOTAL_FOR_OTHERS = 200, 5000, 50_000
# Up to this, a ratio is written as 1.25 and not as 125.
_FRACTION = 3
# A remote cover may cost very little, so a premium is doubted only where it could be a rate.
_HIGHEST_RATE = 100
# Deductibles from the mean up to this percentage of it are those that a table usually has.
_HIGHEST_RATIO = 300
# A layer per claim that ends below this amount is tiny beside claims that are so many times as large.
_SMALL_LAYER, _TIMES_THE_LAYER = 10_000, 100
# A loading of c times the variance is one of c sd times the sd.
_MOST_SDS = 300


def _is_fraction(value: float) -> bool:
    return value < _FRACTION and not value.is_integer()


def _tiny(node: Node, mean: float) -> float | None:
    if not isinstance(node.value, str) or not _BARE.fullmatch(node.value.strip()):
        return None
    value = float(node.value)
    least_total = _TOTAL_FOR_FRACTIONS if _is_fraction(value) else max(_TOTAL_FOR_OTHERS, _TIMES * value)
    return value if value and least_total < mean < inf else None


def _as_percentage(value: float) -> str:
    return f"{to_type(100 * value if _is_fraction(value) else value)}%"


def _with_multiples(value: float) -> str:
    return f"in thousands or millions, {to_type(value)}k or {to_type(value)}m"


def doubt_tiny_annual_term(node: Node, mean: float) -> None:
    if value := _tiny(node, mean):
        node.doubt(
            f"{node.text()} is an amount, tiny beside the total; for a ratio, write {_as_percentage(value)};"
            f" {_with_multiples(value)}"
        )


def _looks_like_ratio(value: float) -> bool:
    return (value > 1 and _is_fraction(value)) or 100 < value <= _HIGHEST_RATIO


def doubt_tiny_deductibles(node: Node, mean: float, items: Sequence[Node], remarks: Remarks) -> None:
    """One tiny deductible among others is only the start of a table."""
    if items and all(_looks_like_ratio(_tiny(item, mean) or 0.0) for item in items):
        ratio = _as_percentage(items[0].number())
        problem = f"has only amounts that are tiny beside the total; for a ratio, write {ratio}"
        remarks.warn(node.sentence(problem), node.where)


def doubt_tiny_premium(node: Node, mean: float) -> None:
    if (value := _tiny(node, mean)) and value < _HIGHEST_RATE:
        rate = 100 * value if value < 1 else value
        node.doubt(
            f"{node.text()} is an amount, tiny beside the total; for a rate, write {to_type(rate)}% of premium;"
            f" {_with_multiples(value)}"
        )


def doubt_tiny_layer(node: Node, terms: Payment, portfolio: Portfolio) -> None:
    deductible, limit = terms.written or (0.0, inf)
    if not deductible or deductible + limit >= _SMALL_LAYER or not portfolio.claims.known_parts:
        return
    claims, mean = portfolio.claims.plain.mixing.paid_claims, portfolio.claims.plain.moments.mean
    if claims > 0 and _TIMES_THE_LAYER * (deductible + limit) < mean / claims < inf:
        node.doubt(
            f"ends at {in_full(deductible + limit)}, tiny beside the mean claim of {mean / claims:,.0f};"
            f" in thousands or millions, write {to_type(limit)}k xs {to_type(deductible)}k"
            f" or {to_type(limit)}m xs {to_type(deductible)}m"
        )


def doubt_variance_loading(node: Node, constant: float, mean: float, sd: float) -> None:
    spread = min(sd, mean)
    if isfinite(spread) and constant * spread > _MOST_SDS:
        node.doubt(
            f"{node.text()} on the variance adds hundreds of standard deviations or more;"
            f" write sd: {to_type(constant)}, or a constant such as {to_type(0.1 / spread, 2)}",
            is_for_author=True,
        )
