"""A layer's `corridor` and `offer`."""

from dataclasses import replace
from itertools import pairwise
from math import inf

from stoploss_cli.amounts import in_full, percentage
from stoploss_cli.contract.offer import Offer, Swing
from stoploss_cli.contract.slip import Corridor, Layer
from stoploss_cli.numerics.domains import NOT_NEGATIVE
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount, read_limit
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.document.sizes import doubt_tiny_premium
from stoploss_cli.reading.keys import contract_keys, data_keys, shapes


def read_corridor(node: Node, layer: Layer, scale: Scale) -> Corridor:
    entries = node.mapping(contract_keys.CORRIDOR, "{attachment: 350k, limit: 350k}")
    corridor = Corridor(
        read_amount(attachment := node.require("attachment", "350k"), scale),
        read_limit(node.require("limit", "350k"), scale),
        entries["share"].number(shapes.LINE) if "share" in entries else 1.0,
    )
    if corridor.attachment < 0:
        attachment.fail(f"must be 0 or more; found {attachment.found()}")
    if corridor.attachment >= layer.limit or layer.limit * (1 + 1e-9) < corridor.attachment + corridor.limit < inf:
        node.doubt(
            f"reaches beyond the annual limit {in_full(layer.limit)}, where it changes nothing; it counts from the"
            " layer's first payment, so take the layer's attachment off its own"
        )
    return corridor


def _money(node: Node, scale: Scale) -> float:
    if is_of_premium(node):
        amount = read_amount(node, scale)
    elif node.is_percent:
        beside = "" if scale.premium else " beside a subject_premium"
        node.fail(f"is {node.found()}, but not of what; write {node.text()} of premium{beside}, or an amount")
    else:
        amount = node.number(NOT_NEGATIVE)
        doubt_tiny_premium(node, scale.mean)
    if amount < 0:
        node.fail(f"must be 0 or more; found {node.found()}")
    return amount


def _swing(node: Node, scale: Scale) -> Swing:
    entries = node.mapping(contract_keys.SWING, "{factor: 100/75, min: 3% of premium, max: 10% of premium}")
    terms = Swing(
        base=_money(entries["base"], scale) if "base" in entries else 0.0,
        factor=node.require("factor", "100/75").number(contract_keys.SWING_FACTOR),
        lowest=_money(entries["min"], scale) if "min" in entries else 0.0,
        highest=_money(entries["max"], scale) if "max" in entries else inf,
    )
    if terms.lowest > terms.highest:
        entries["min"].fail(f"is {in_full(terms.lowest)}, above max, which is {in_full(terms.highest)}; swap them")
    return terms


def _scale(node: Node) -> tuple[tuple[float, float], ...]:
    if not isinstance(node.value, dict):
        return ((0.0, node.number(contract_keys.COMMISSION)),)
    points = sorted(
        (entry.holding(entry.key).number(data_keys.LOSS_RATIO), entry.number(contract_keys.COMMISSION))
        for entry in node.value.values()
    )
    if len(points) < 2:
        node.fail("needs two points or more, such as {35%: 40%, 65%: 20%}; for a flat commission, write it alone")
    for (low, at_low), (high, at_high) in pairwise(points):
        if low == high:
            node.fail(f"has the loss ratio {percentage(low)} twice; keep one")
        if at_high > at_low:
            node.doubt(
                f"rises from {percentage(at_low)} to {percentage(at_high)} as the loss ratio rises; write each loss"
                " ratio before its commission, as in {35%: 40%, 65%: 20%}"
            )
    return tuple(points)


def read_offer(node: Node, layer: Layer, scale: Scale) -> Offer:
    entries = node.mapping(contract_keys.OFFER, "{premium: 5% of premium, commission: 10%}")
    if swing := entries.get("swing"):
        if "premium" in entries:
            entries["premium"].fail("does not go with swing, which gives the premium; keep one, or write swing.base")
        if any(layer.reinstatements or ()):
            swing.fail("has no first premium for paid reinstatements to follow; make them free, or write premium")
    premium = _swing(swing, scale) if swing else _money(node.require("premium", "5% of premium"), scale)
    if not premium:
        entries["premium"].fail("must be above 0")
    return _with_commissions(Offer(premium=premium), entries)


def read_proportional_offer(layer_entries: dict[str, Node], premium: float) -> Offer:
    """The ceded premium is the offer's. The commission may stand on the layer, and other clauses in `offer`."""
    node = layer_entries.get("offer")
    entries = dict(node.mapping(contract_keys.OFFER, "{profit_commission: {share: 25%}}")) if node else {}
    for key in entries.keys() & {"premium", "swing"}:
        entries[key].fail("does not go with a proportional treaty, which takes its share of the premium; remove it")
    if commission := layer_entries.get("commission"):
        if "commission" in entries:
            commission.fail("is given in offer too; keep one")
        entries["commission"] = commission
    return _with_commissions(Offer(premium=premium), entries)


def _with_commissions(offer: Offer, entries: dict[str, Node]) -> Offer:
    if "commission" in entries:
        offer = replace(offer, scale=_scale(entries["commission"]))
    if profit := entries.get("profit_commission"):
        clause = profit.mapping(contract_keys.PROFIT_COMMISSION, "{share: 25%, expenses: 20%}")
        expenses = clause["expenses"].number(contract_keys.COMMISSION) if "expenses" in clause else 0.0
        offer = replace(
            offer,
            profit_share=profit.require("share", "25%").number(contract_keys.COMMISSION),
            profit_expenses=expenses,
        )
    if "no_claims_bonus" in entries:
        offer = replace(offer, no_claims_bonus=entries["no_claims_bonus"].number(contract_keys.COMMISSION))
    return offer
