"""The collective model: claim_number, severity and per_claim."""

from dataclasses import replace
from typing import cast

from stoploss_cli.claims.compound import Compound, Outline
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.moments import MomentsOnly
from stoploss_cli.claims.part import Part
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import Faults
from stoploss_cli.reading.claims.claim_number import read_claim_number
from stoploss_cli.reading.claims.severity import has_events, read_events, read_severity
from stoploss_cli.reading.contract.per_claim import paid_under, read_payment
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node


def read_collective(node: Node, context: Context) -> Part:
    entries, claims = node.mapping(), node.require("severity", "{law: gamma, shape: 2, scale: 500}")
    terms = entries.get("per_claim")
    severity: Severity | MomentsOnly
    if has_events(claims):
        if "claim_number" in entries:
            entries["claim_number"].fail(
                "does not go with severity.frequency, which gives the number of events; keep one"
            )
        severity, rate = read_events(claims, context)
    else:
        node.require("claim_number", "{law: poisson, mean: 10}")
        faults, rate = Faults(), 0.0
        loss = faults.attempt(read_severity, claims, context)
        if loss is None or (terms and not faults.attempt(read_payment, terms, context)):
            faults.attempt(read_claim_number, entries["claim_number"], 1.0, context)
            faults.check()
        assert loss is not None
        severity = loss
    # The claim number may follow from the expected payment, so it comes last.
    one = Outline(Fixed(1), severity)
    if terms:
        one = cast(Outline, paid_under([one], read_payment(terms, context), terms, context)[0])
    count = Poisson(rate) if rate else read_claim_number(entries["claim_number"], one.claim_moments.mean, context)
    if isinstance(count, ClaimNumber) and isinstance(one.severity, Severity):
        return Compound(count, one.severity, one.losses, one.terms)
    return replace(one, claim_number=count)
