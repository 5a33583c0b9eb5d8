"""`per_claim`: one step, or a list of steps that apply in order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import compress, count
from math import inf, nan
from typing import NamedTuple

import numpy as np

from stoploss_cli.amounts import in_full, short_amount
from stoploss_cli.claims.model import under
from stoploss_cli.claims.part import Part
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, NetOf, Steps, most_paid
from stoploss_cli.errors import InputError
from stoploss_cli.reading.contract.slip_text import excess_entries, is_excess
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import contract_keys

# From a word in `net_of`, the layer of that name; None if there is no such layer.
Names = Callable[[Node], Layer | None]


class Terms(NamedTuple):
    """Where the steps name layers with annual terms, the payment takes off all that those could pay."""

    payment: Payment
    steps: Steps


_MOST_STEPS = 100
_EXAMPLE = "2m xs 1m, or {deductible: 1000, limit: 50000}"


def _either_order(entries: dict[str, Node], key: str) -> str:
    """The two lists of steps that one step may have been meant as."""
    alone = f"{{{key}: {entries[key].as_yaml()}}}"
    rest = "{" + ", ".join(f"{name}: {entry.as_yaml()}" for name, entry in entries.items() if name != key) + "}"
    return f"if {key} comes first, write [{alone}, {rest}]; if it comes last, write [{rest}, {alone}]"


def _plain_step(entries: dict[str, Node], context: Context) -> Payment:
    given = {}
    for key, entry in entries.items():
        if is_of_premium(entry) and key in ("deductible", "limit", "franchise"):
            entry = entry.holding(repr(read_amount(entry, Scale(nan, premium=context.premium))))
        given[key] = entry.number(contract_keys.PER_CLAIM[key])
    if "franchise" in given and "deductible" in given:
        entries["franchise"].fail(f"and deductible need an order; {_either_order(entries, 'franchise')}")
    return Payment.step(**given)


def _plain(payment: Payment) -> Terms:
    return Terms(payment, (payment,))


def _chained(chain: Sequence[Terms]) -> Terms:
    payment = reduce(Payment.then, (terms.payment for terms in chain))
    steps = tuple(step for terms in chain for step in terms.steps)
    return Terms(payment, steps) if any(isinstance(step, NetOf) for step in steps) else _plain(payment)


def _net(node: Node, context: Context, names: Names | None) -> Terms:
    annual: list[Layer] = []
    others: list[Terms] = []
    for cover in node.items(_MOST_STEPS):
        named = names(cover) if names and isinstance(cover.value, str) else None
        if not named and isinstance(cover.value, str) and not is_excess(cover):
            cover.fail(
                f"is {cover.text()!r}, but only a layer can name other layers; write the terms, such as 2m xs 1m"
            )
        if not named:
            others.append(_chained(_steps(cover, context, names)))
        elif named.has_annual_terms or named.steps:
            annual.append(named)
        else:
            others.append(_plain((named.per_claim or Payment()).then(Payment.step(share=named.share))))
    try:
        payment = Payment.net_of([*most_paid(annual), *(terms.payment for terms in others)])
    except InputError as error:
        node.fail(f"overlap: {error}; correct their amounts or their shares")
    if not annual and all(terms == _plain(terms.payment) for terms in others):
        return _plain(payment)
    return Terms(payment, (NetOf((*annual, *(terms.steps for terms in others))),))


def _step(node: Node, context: Context, names: Names | None) -> Terms:
    if worded := excess_entries(node):
        return _plain(_plain_step(worded, context))
    if not isinstance(node.value, dict):
        node.fail(f"must be terms such as {_EXAMPLE}; found {node.found()}")
    entries = node.mapping((*contract_keys.PER_CLAIM, "net_of"))
    if "net_of" not in entries:
        return _plain(_plain_step(entries, context))
    if len(entries) > 1:
        node.fail(f"needs an order for net_of and its other keys; {_either_order(entries, 'net_of')}")
    return _net(entries["net_of"], context, names)


def _steps(node: Node, context: Context, names: Names | None) -> list[Terms]:
    steps = node.items(_MOST_STEPS) if isinstance(node.value, list) else [node]
    return [_step(step, context, names) for step in steps]


def read_payment(node: Node, context: Context) -> Payment:
    return _chained(_steps(node, context, None)).payment


def _with_lasers(node: Node, steps: list[Terms], context: Context) -> list[Terms]:
    """The first deductible rises for the parts that are named. The top of the layer stays where it is."""
    has_deductible = (bool(terms.payment.written and terms.payment.written[0]) for terms in steps)
    if (at := next(compress(count(), has_deductible), None)) is None:
        node.fail(
            "raise the layer's deductible per claim, and it has none; write one, as in per_claim: unlimited xs 100k"
        )
    step, lasered = steps[at].payment, list[tuple[int, Payment]]()
    assert step.written
    for name, entry in node.mapping(example="{Member A: 400k}").items():
        if not (groups := [group for group in context.groups if plain_name(group.name) == name]):
            hint = "write the member as an item of parts, with a name"
            entry.fail(f"names no part; {hint if len(context.groups) < 2 else 'write the name of an item of parts'}")
        if (deductible := entry.number(contract_keys.PER_CLAIM["deductible"])) > step.written[0]:
            kept = float(step.pay(np.array([deductible * step.start / step.written[0]]))[0])
            lasered += [(place, step.then(Payment.step(deductible=kept))) for group in groups for place in group.places]
    return [
        *steps[:at],
        _plain(replace(step, lasered=tuple(sorted(lasered, key=lambda laser: laser[0])))),
        *steps[at + 1 :],
    ]


def read_layer_terms(node: Node, lasers: Node | None, context: Context, names: Names) -> tuple[Terms, float]:
    """With the layer's own limit per claim. What other covers leave of a claim is no such limit."""
    steps = _steps(node, context, names)
    terms = _chained(_with_lasers(lasers, steps, context) if lasers else steps)
    has_limit = any(step.payment.written and step.payment.written[1] < inf for step in steps)
    return terms, terms.payment.largest if has_limit and terms.payment.largest else inf


def in_words(node: Node) -> str:
    """The terms as a slip would put them."""
    if isinstance(node.value, list):
        return ", then ".join(map(in_words, node.value))
    if not isinstance(node.value, dict):
        return node.text()
    if "net_of" in node.value:
        return "net of " + " and ".join(map(in_words, node.value["net_of"].items()))
    given = {key: entry.text() for key, entry in node.value.items()}
    for key in ("deductible", "limit", "franchise"):
        if key in given and not is_of_premium(node.value[key]):
            given[key] = short_amount(node.value[key].number(contract_keys.PER_CLAIM[key]))
    words = [f"inflation {given['inflation']}"] if "inflation" in given else []
    words += [f"franchise {given['franchise']}"] if "franchise" in given else []
    if "deductible" in given or "limit" in given:
        limit = given.get("limit", "unlimited")
        words.append(f"{limit} xs {given['deductible']}" if "deductible" in given else f"up to {limit}")
    return ", ".join(words + ([f"share {given['share']}"] if "share" in given else [])) or "the whole loss"


def paid_under(parts: Sequence[Part], terms: Payment, node: Node, context: Context) -> tuple[Part, ...]:
    """The parts under these terms, with a warning where the terms miss some or all of the claims."""
    try:
        paid = under(parts, terms)
    except InputError as error:
        node.fail(str(error))
    if any(part.may_be_negative for part in parts):
        context.warn_on(node, "pays nothing on a negative loss, so the negative amounts count as zero")
    largest = max(part.largest_claim for part in parts)
    if 0 < largest <= terms.start < inf:
        context.warn_on(
            node,
            f"starts at {in_full(terms.start)} and the largest claim is {in_full(largest)},"
            " so it pays nothing here. If larger claims can happen, give the severity a tail",
        )
    return paid
