"""`per_claim`: one step, or a list of steps that apply in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import inf, nan
from typing import NamedTuple

import numpy as np

from stoploss_cli.amounts import in_full, short_amount
from stoploss_cli.claims.model import Group, under
from stoploss_cli.claims.part import Part
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, NetOf, Steps, most_paid
from stoploss_cli.errors import InputError
from stoploss_cli.reading.contract.slip_text import excess_entries, is_excess
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import contract_keys

MOST_STEPS = 100
_GIVE_A_TAIL = "If larger claims can happen, give the severity a tail"
_EXAMPLE = "2m xs 1m, or {deductible: 1000, limit: 50000}"


class Terms(NamedTuple):
    """Where the steps name layers with annual terms, the payment takes off all that those could pay."""

    payment: Payment
    steps: Steps

    @classmethod
    def plain(cls, payment: Payment) -> "Terms":
        return cls(payment, (payment,))

    @classmethod
    def chained(cls, chain: Sequence["Terms"]) -> "Terms":
        payment = reduce(Payment.then, (terms.payment for terms in chain))
        steps = tuple(step for terms in chain for step in terms.steps)
        return cls(payment, steps) if any(isinstance(step, NetOf) for step in steps) else cls.plain(payment)

    @property
    def is_plain(self) -> bool:
        return self.steps == (self.payment,)

    def indexed(self, factor: float) -> "Terms":
        """An index clause moves the layer's own amounts, and not those of the covers that it is net of."""
        return Terms.plain(self.payment.indexed(factor)) if self.payment.written else self


def _either_order(entries: dict[str, Node], key: str) -> str:
    """The two lists of steps that one step may have been meant as."""
    alone = f"{{{key}: {entries[key].as_yaml()}}}"
    rest = "{" + ", ".join(f"{name}: {entry.as_yaml()}" for name, entry in entries.items() if name != key) + "}"
    return f"if {key} comes first, write [{alone}, {rest}]; if it comes last, write [{rest}, {alone}]"


@dataclass(frozen=True, kw_only=True)
class StepReader:
    # The premium of which an amount may be a percentage.
    premium: float | None
    # From a word in `net_of`, the layer of that name, or None. Only a layer may name others.
    find_layer: Callable[[Node], Layer | None] | None = None
    # The places of the parts whose claims the steps see. Without any, they see them all.
    places: frozenset[int] = frozenset()

    def steps(self, node: Node) -> list[Terms]:
        return list(map(self._step, node.items(MOST_STEPS) if isinstance(node.value, list) else [node]))

    def _step(self, node: Node) -> Terms:
        if worded := excess_entries(node):
            return self._plain_step(worded)
        if not isinstance(node.value, dict):
            node.fail(f"must be terms such as {_EXAMPLE}; found {node.found()}")
        entries = node.mapping((*contract_keys.PER_CLAIM, "net_of"))
        if "net_of" not in entries:
            return self._plain_step(entries)
        if len(entries) > 1:
            node.fail(f"needs an order for net_of and its other keys; {_either_order(entries, 'net_of')}")
        return self.net_of(entries["net_of"])

    def _plain_step(self, entries: dict[str, Node]) -> Terms:
        given = {}
        for key, entry in entries.items():
            if is_of_premium(entry) and key in ("deductible", "limit", "franchise"):
                entry = entry.holding(repr(read_amount(entry, Scale(nan, premium=self.premium))))
            given[key] = entry.number(contract_keys.PER_CLAIM[key])
        if "franchise" in given and "deductible" in given:
            entries["franchise"].fail(f"and deductible need an order; {_either_order(entries, 'franchise')}")
        return Terms.plain(Payment.step(**given))

    def _named(self, node: Node) -> Layer | None:
        if not isinstance(node.value, str):
            return None
        if self.find_layer:
            return self.find_layer(node)
        if not is_excess(node):
            node.fail(f"is {node.text()!r}, but only a layer can name other layers; write the terms, such as 2m xs 1m")
        return None

    def net_of(self, node: Node) -> Terms:
        annual: list[Layer] = []
        others: list[Terms] = []
        names: set[str] = set()
        for cover in node.items(MOST_STEPS):
            if not (layer := self._named(cover)):
                others.append(Terms.chained(self.steps(cover)))
                continue
            if layer.name in names:
                cover.fail(f"is {cover.found()} a second time; keep one")
            names.add(layer.name)
            if self.places and layer.places and self.places.isdisjoint(layer.places):
                continue
            if layer.has_annual_terms or layer.steps:
                annual.append(layer)
            else:
                others.append(Terms.plain((layer.per_claim or Payment()).then(Payment.step(share=layer.share))))
        try:
            payment = Payment.net_of([*most_paid(annual), *(terms.payment for terms in others)])
        except InputError as error:
            remedy = "; if one is to apply after another, give it net_of" if len(names) > 1 else ""
            node.fail(f"overlap: {error}; correct their amounts or their shares{remedy}")
        if not annual and all(terms.is_plain for terms in others):
            return Terms.plain(payment)
        return Terms(payment, (NetOf((*annual, *(terms.steps for terms in others))),))


def read_payment(node: Node, context: Context) -> Payment:
    return Terms.chained(StepReader(premium=context.premium).steps(node)).payment


def with_lasers(node: Node, steps: list[Terms], groups: Sequence[Group]) -> list[Terms]:
    """The first deductible rises for the parts that are named. The top of the layer stays where it is."""
    deductibles = [terms.payment.written[0] if terms.payment.written else 0.0 for terms in steps]
    if not any(deductibles):
        node.fail(
            "raise the layer's deductible per claim, and it has none; write one, as in per_claim: unlimited xs 100k"
        )
    at, usual = next((at, deductible) for at, deductible in enumerate(deductibles) if deductible)
    step, lasered = steps[at].payment, dict[int, Payment]()
    for name, entry in node.mapping(example="{Member A: 400k}").items():
        if not (places := [place for group in groups if plain_name(group.name) == name for place in group.places]):
            hint = "write the member as an item of parts, with a name, and leave that member out of the other parts"
            entry.fail(f"names no part; {hint if len(groups) < 2 else 'write the name of an item of parts'}")
        if (deductible := entry.number(contract_keys.PER_CLAIM["deductible"])) > usual:
            kept = float(step.pay(np.array([deductible * step.start / usual]))[0])
            lasered |= dict.fromkeys(places, step.then(Payment.step(deductible=kept)))
    return [*steps[:at], Terms.plain(replace(step, by_part=tuple(sorted(lasered.items())))), *steps[at + 1 :]]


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


def paid_under(
    parts: Sequence[Part], terms: Payment, node: Node, context: Context, *, may_be_reached: bool = False
) -> tuple[Part, ...]:
    """The parts under these terms, with a warning where the terms miss some or all of the claims.

    `may_be_reached` says that these terms are only the least that a layer pays: it is net of annual terms.
    """
    try:
        paid = under(parts, terms)
    except InputError as error:
        node.fail(str(error))
    starts = ((part, terms.of_part(place).start) for place, part in enumerate(parts))
    covered = [(part, start) for part, start in starts if start < inf]
    if any(part.may_be_negative for part, _ in covered):
        context.warn_on(node, "pays nothing on a negative loss, so the negative amounts count as zero")
    if covered and not may_be_reached and all(part.largest_claim <= start for part, start in covered):
        largest, start = max((part.largest_claim, start) for part, start in covered)
        if largest > 0:
            remedy = "Check the table's unit" if context.model_tables else _GIVE_A_TAIL
            sizes = f"starts at {in_full(start)} and the largest claim is {in_full(largest)}"
            context.warn_on(node, f"{sizes}, so it pays nothing here. {remedy}")
    return paid
