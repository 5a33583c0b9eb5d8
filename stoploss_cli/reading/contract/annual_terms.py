"""A layer's annual terms and its reinstatements."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from stoploss_cli.amounts import percentage, short_amount, to_type
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.contract.slip import Layer
from stoploss_cli.numerics.domains import AS_FRACTION, Domain, Usual
from stoploss_cli.reading.contract.offer import read_corridor
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount, read_limit
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.sizes import doubt_tiny_annual_term
from stoploss_cli.reading.keys import contract_keys

_PRICE = Domain(
    "a price from 0 upwards, as a fraction of the first premium, such as 50%, or 3@100%",
    0,
    1e6,
    percent=True,
    usual=Usual(low=0.02, below=AS_FRACTION, is_low_only_percent=True),
)
_COUNT_AT_PRICE = re.compile(r"(?P<count>[0-9]+|unlimited) *(?:(?:@|at) *|(?=free$))(?P<price>.+)", re.IGNORECASE)
_MOST_REINSTATEMENTS = 100
# A price above this, without a percent sign, was more likely meant as a count or a percentage.
_HIGH_PRICE = 2


def annual_amounts(entries: dict[str, Node]) -> list[Node]:
    """The layer's attachment and limit, and those of its corridor."""
    clauses = [entries]
    if "corridor" in entries:
        clauses.append(entries["corridor"].mapping(contract_keys.CORRIDOR, "{attachment: 350k, limit: 350k}"))
    return [clause[key] for clause in clauses for key in ("attachment", "limit") if key in clause]


def is_bare_percentage(term: Node) -> bool:
    return term.is_percent and not is_of_premium(term)


def _doubt_annual_terms(terms: list[Node], attachment: Node | None, scale: Scale) -> None:
    """A bare percentage is one of the expected total, which a slip seldom means beside a premium."""
    bare = list(filter(is_bare_percentage, terms))
    if bare and any(map(is_of_premium, terms)):
        _doubt_percentage(bare[0], "unlike the term beside it", scale)
    elif attachment and attachment in bare and scale.premium and 0 < read_amount(attachment, scale) < scale.mean:
        _doubt_percentage(attachment, "though there is a subject premium", scale)
    for term in terms:
        doubt_tiny_annual_term(term, scale.mean)


def _doubt_percentage(term: Node, reason: str, scale: Scale) -> None:
    term.doubt(
        f"{term.text()} is of the expected total, {reason}. For a loss ratio, write {term.text()} of premium;"
        f" to keep it, write {to_type(read_amount(term, scale), 10)}"
    )


def _price(node: Node, count: str, context: Context) -> float:
    """`count` is what stands before the price, if anything does."""
    if node.text().lower() == "free":
        return 0.0
    if (price := node.number(_PRICE)) > _HIGH_PRICE and not node.is_percent:
        lead = f"{count}@" if count else ""
        readings = f"write {lead}{to_type(price)}% if that is meant, or {lead}{to_type(100 * price)}% to keep it"
        as_count = f"; for a count, write {to_type(price)}@100%" if not count and price.is_integer() else ""
        context.warn_on(node, f"is a price of {percentage(price)}; {readings}{as_count}")
    return price


def _reinstatements(node: Node, context: Context) -> tuple[tuple[float, ...], bool]:
    """Their prices, and whether the one price holds without end."""
    text = node.value.strip().lower() if isinstance(node.value, str) else ""
    if node.value == [] or text in ("none", "nil"):
        return (), False
    if re.fullmatch(r"[0-9]+(\.0*)?", text):
        context.note_on(
            node, f"is {text}, which is read as that many at 100%; write {text}@free or a price if it is not"
        )
    if text == "unlimited" or re.fullmatch(r"[0-9]+(\.0*)?", text):
        node = node.holding("unlimited@free" if text == "unlimited" else f"{text.partition('.')[0]}@100%")
    prices: list[float] = []
    for entry in (entries := node.items(_MOST_REINSTATEMENTS)):
        match = _COUNT_AT_PRICE.fullmatch(entry.text())
        price = _price(entry.holding(match["price"]), match["count"], context) if match else _price(entry, "", context)
        if match and match["count"].lower() == "unlimited":
            if len(entries) > 1:
                entry.fail("cannot follow or precede other prices; give a count, such as 10@100%")
            return (price,), True
        count = int(match["count"][:9]) if match else 1
        if len(prices) + count > _MOST_REINSTATEMENTS:
            entry.fail(
                f"makes more than the limit of {_MOST_REINSTATEMENTS};"
                f" write reinstatements: unlimited@{to_type(100 * price)}%"
            )
        prices += [price] * count
    return tuple(prices), False


def _reinstated_limit(layer: Layer, earlier_terms: Sequence[Sequence[Payment | None]], node: Node) -> float:
    """The limit per claim that is reinstated: the layer's, else the file's, else the one that all parts share."""
    if layer.per_claim_limit < inf:
        return layer.per_claim_limit
    for choices in ([None], *earlier_terms):
        lines = sorted({chained(earlier, layer.per_claim or Payment()).largest for earlier in choices})
        if lines[-1] <= lines[0] * (1 + 1e-12) < inf and lines[0]:
            return lines[0]
    problem = f"the parts have different ones ({', '.join(map(short_amount, lines))})" if lines[1:] else "there is none"
    node.fail(
        f"need one limit per claim to reinstate, and {problem}; give this layer its own, as in per_claim: 1m xs 0"
    )


def with_annual_terms(
    layer: Layer,
    entries: dict[str, Node],
    scale: Scale,
    earlier_terms: Sequence[Sequence[Payment | None]],
    context: Context,
) -> Layer:
    """`earlier_terms` are the terms per claim of the file, and then those of each part that the layer sees."""
    _doubt_annual_terms(annual_amounts(entries), entries.get("attachment"), scale)
    layer = replace(
        layer,
        attachment=read_amount(entries["attachment"], scale) if "attachment" in entries else 0.0,
        limit=read_limit(entries["limit"], scale) if "limit" in entries else inf,
    )
    if listed := entries.get("reinstatements"):
        (prices, is_endless), line = _reinstatements(listed, context), _reinstated_limit(layer, earlier_terms, listed)
        limit = inf if is_endless else (len(prices) + 1) * line
        if "limit" in entries and not limit * (1 - 1e-9) <= layer.limit <= limit * (1 + 1e-9):
            entries["limit"].fail(
                f"is {short_amount(layer.limit)}, but the reinstatements make the annual limit {short_amount(limit)};"
                " remove either limit or reinstatements"
            )
        layer = replace(layer, limit=limit, reinstatements=prices, per_claim_limit=line)
    return replace(layer, corridor=read_corridor(entries["corridor"], layer, scale)) if "corridor" in entries else layer
