"""Terms as a spreadsheet's formulas. They hold numbers and addresses, and never a user's text."""

from math import inf

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer


def excess(amount: str, attachment: str | float, limit: str | float) -> str:
    """A cell that reads "unlimited" may be the limit, since MIN passes over a cell with text."""
    above = f"MAX({amount}-{attachment},0)" if attachment else f"MAX({amount},0)"
    return above if limit == inf else f"MIN({above},{limit})"


def share_before(terms: Payment, deductible: float, limit: float) -> float | None:
    """The multiple of a claim to which this deductible and this limit apply, if that is all there is to the terms."""
    share = terms.slope_above(terms.start) if terms.start < inf else 0.0
    plain = Payment.step(share=share).then(Payment.step(deductible=deductible, limit=limit))
    return share if share and Payment.sum_of([(1.0, terms), (-1.0, plain)]).start == inf else None


def times(factor: float, amount: str) -> str:
    return amount if factor == 1 else f"{factor}*{amount}"


def payment(amount: str, terms: Payment) -> str:
    pieces, reached = [], 0.0
    for stretch, end in terms.with_ends():
        if abs(jump := stretch.value - reached) > 1e-12 * abs(stretch.value):
            pieces.append(f"{jump}*({amount}>{stretch.start})")
        if stretch.slope:
            pieces.append(times(stretch.slope, excess(amount, stretch.start, end - stretch.start)))
        reached = stretch.at(end)
    return "+".join(pieces) or "0"


def annual_terms(total: str, layer: Layer, *, attachment: str, limit: str, share: str) -> str:
    paid = excess(total, attachment, limit)
    if kept := layer.corridor:
        paid = f"({paid}-{kept.share}*{excess(paid, kept.attachment, kept.limit)})"
    return f"{share}*{paid}"
