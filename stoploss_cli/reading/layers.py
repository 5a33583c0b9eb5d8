"""Layers on the total."""

from math import inf

from stoploss_cli import limits
from stoploss_cli.model.catalogue import SHARE, Domain
from stoploss_cli.model.portfolio import Layer
from stoploss_cli.reading import keys
from stoploss_cli.reading.grids import Scale, read_amount
from stoploss_cli.reading.node import Node

_PRICE = Domain("a price from 0 upwards, as a fraction of the first premium, such as 1 or 50%", 0, 1e6, percent=True)


def _limit(node: Node, scale: Scale) -> float:
    if node.value is None or node.text().lower() in ("inf", ".inf", "unlimited"):
        return inf
    if (limit := read_amount(node, scale)) <= 0:
        node.fail(f"must be above 0; found {limit:g}")
    return limit


def read_layers(node: Node, scale: Scale, limit_per_claim: float | None) -> tuple[Layer, ...]:
    """`limit_per_claim` is the most that `per_claim` pays on one claim, if it sets a limit."""
    layers = []
    for item in node.items(limits.PARTS):
        entries = item.mapping(keys.LAYER, "{attachment: 125%, limit: 500000}")
        limit, prices = _limit(entries["limit"], scale) if "limit" in entries else inf, None
        if listed := entries.get("reinstatements"):
            prices = () if listed.value == [] else tuple(price.number(_PRICE) for price in listed.items(100))
            if limit_per_claim is None:
                listed.fail("need one limit per claim to reinstate; add per_claim: {limit: ...}")
            whole = (len(prices) + 1) * limit_per_claim
            if "limit" in entries and abs(limit - whole) > 1e-9 * whole:
                entries["limit"].fail(f"is {limit:g}, but the reinstatements make it {whole:g}; leave it out")
            limit = whole
        if not entries:
            item.require("attachment", "125%")
        attachment = read_amount(entries["attachment"], scale) if "attachment" in entries else 0.0
        layers.append(Layer(attachment, limit, entries["share"].number(SHARE) if "share" in entries else 1.0, prices))
    return tuple(layers)
