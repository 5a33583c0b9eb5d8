"""`payout` and `index_clause`, and what a discount needs."""

from itertools import pairwise
from math import fsum

from stoploss_cli.amounts import brief, percentage
from stoploss_cli.contract.long_tail import IndexClause, Payout
from stoploss_cli.contract.slip import Contract, label_of
from stoploss_cli.errors import some_of
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import contract_keys

_EXAMPLE = "payout: [25%, 55%, 20%]"
_MOST_YEARS = 100
# Shares that were rounded for print may miss 100% by this.
_ROUNDED = 0.002
# A pattern that only rises, and ends at this or above, was meant to be cumulative.
_NEARLY_ALL = 0.8


def read_payout(node: Node, context: Context) -> Payout:
    if isinstance(node.value, dict):
        node.fail(f"must list the share that is paid in each year, as in {_EXAMPLE}")
    shares = [entry.number(contract_keys.PAID_SHARE) for entry in node.items(_MOST_YEARS)]
    total = fsum(shares)
    if abs(total - 1) <= _ROUNDED + 1e-12:
        if abs(total - 1) > 1e-9:
            context.note_on(node, f"adds up to {percentage(total, 6)}, and is scaled to 100%", is_for_author=True)
        return Payout(tuple(share / total for share in shares))
    rises = [later - earlier for earlier, later in pairwise([0.0, *shares])]
    if total > 1 and min(rises) >= 0 and shares[-1] >= _NEARLY_ALL:
        yearly = [*rises, 1 - shares[-1]] if shares[-1] < 1 else rises
        typed = ", ".join(percentage(round(share, 9)) for share in yearly)
        node.fail(f"looks cumulative, but must give the share of each year alone; write payout: [{typed}]")
    remedy = f"add {percentage(1 - total, 6)} for the later years, or " if total < 1 else ""
    node.fail(f"adds up to {percentage(total, 6)}, and must add up to 100%; {remedy}correct the shares")


def read_index_clause(node: Node, payout: Payout | None) -> IndexClause:
    entries = node.mapping(contract_keys.INDEX_CLAUSE, "{inflation: 3%, franchise: 10%}")
    node.require("inflation", "3%")
    given = {key: entry.number(contract_keys.INDEX_CLAUSE[key]) for key, entry in entries.items()}
    if "franchise" in given and "excess" in given:
        entries["excess"].fail("and franchise are two kinds of index clause; keep one")
    if not payout:
        node.fail(f"needs to know when a whole claim is paid; at the top of the file, add a line such as {_EXAMPLE}")
    return IndexClause(payout=payout, **given)


def check_payouts(node: Node, contract: Contract, context: Context) -> None:
    """A discount needs a payout for every layer, and a payout needs a use. `node` is the whole file."""
    entries, layers = node.mapping(), contract.layers
    if indexed := [label_of(layer, place) for place, layer in enumerate(layers) if layer.index_clause]:
        context.assume(
            "Index clause",
            "every claim paid by the one pattern",
            f"The index clause of {some_of(indexed, 6)} is priced as if every claim were paid by the same pattern,"
            " and the index rose at a steady rate. The claims are what is paid in the end, in the money of"
            " those years.",
        )
    if contract.discount is None:
        unused = [entries["payout"]] if "payout" in entries and not indexed else []
        typed = entries["layers"].items() if layers else []
        for payout in [*unused, *(layer.mapping()["payout"] for layer in typed if "payout" in layer.mapping())]:
            context.note_on(
                payout, "changes no price without a rate, such as quote: {discount: 3%}", is_for_author=True
            )
        return
    discount = entries["quote"].mapping()["discount"]
    without = [label_of(layer, place) for place, layer in enumerate(layers) if not layer.payout]
    if not contract.payout and (without or not layers):
        whose = f"the claims of {some_of(without)}" if 0 < len(without) < len(layers) else "the claims"
        discount.fail(f"needs to know when {whose} are paid; at the top of the file, add a line such as {_EXAMPLE}")
    late = [
        label_of(layer, place)
        for place, layer in enumerate(layers)
        if not layer.payout and (layer.attachment or (layer.excess and layer.excess[0]))
    ]
    if late and contract.payout:
        context.note_on(
            discount,
            f"takes the payout of a whole claim for {some_of(late, 6)}, whose mean in years is"
            f" {brief(contract.payout.mean_years, 2)}. A layer pays later, so the price is on the dear side;"
            " a layer may have its own payout",
        )
    rate = percentage(contract.discount)
    context.assume(
        "Discounting",
        f"premiums discounted at {rate}",
        f"The premiums are discounted at {rate} a year, with each payment in the middle of its year. The expected"
        " loss, the net and the history are not discounted.",
    )
