"""`claim_number`."""

from dataclasses import replace
from math import exp, inf, log

from stoploss_cli import limits
from stoploss_cli.amounts import brief, in_full
from stoploss_cli.claims.catalogue import CLAIM_NUMBERS
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.tabulated import Tabulated
from stoploss_cli.claims.counts.zero_modified import with_p0
from stoploss_cli.claims.moments import MomentsOnly
from stoploss_cli.numerics.arrays import solve
from stoploss_cli.numerics.domains import EXPECTED_CLAIMS, POSITIVE, PROBABILITY
from stoploss_cli.reading.claims.laws import (
    build_law,
    law_parameters,
    one_form,
    parameter_names,
    read_probabilities,
)
from stoploss_cli.reading.claims.moments import read_moments
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys

_OTHER_KEYS = ("p0", "expected_loss", *parameter_names(CLAIM_NUMBERS))


def _law(node: Node, claim_mean: float, p0: float | None, context: Context) -> ClaimNumber:
    name, entries = node.require("law", "poisson").choice(CLAIM_NUMBERS), node.mapping()
    forms = CLAIM_NUMBERS[name]
    takes_loss = any("mean" in form.parameters for form in forms)
    given = law_parameters(node, forms, ("p0", "expected_loss") if takes_loss else ("p0",))
    if not (loss := entries.get("expected_loss")):
        return build_law(node, name, forms, given)
    if "mean" in given:
        loss.fail("stands in place of mean; keep one")
    if not 0 < claim_mean < inf:
        loss.fail(f"cannot be reached with claims whose mean is {in_full(claim_mean)}; give mean in its place")
    amount = read_amount(loss, Scale(0, premium=context.premium)) if is_of_premium(loss) else loss.number(POSITIVE)

    def with_mean(mean: float) -> ClaimNumber:
        return build_law(node, name, forms, given | {"mean": loss.holding(repr(mean))})

    mean = wanted = amount / claim_mean
    if p0 is not None:
        if not 0 < 1 - p0 < wanted or "variance" in given:
            loss.fail(
                f"needs {brief(wanted, 6)} claims on average, which this p0 or variance does not allow; give mean"
            )
        mean = exp(
            solve(
                lambda u: with_p0(with_mean(exp(u)), p0).moments.mean > wanted,
                -40,
                log(min(wanted / (1 - p0), EXPECTED_CLAIMS.high)),
            )
        )
    context.note_on(loss, f"gives the mean {in_full(mean)}")
    return with_mean(mean)


def read_claim_number(node: Node, claim_mean: float, context: Context) -> ClaimNumber | MomentsOnly:
    """`claim_mean` is the expected payment on one claim."""
    form = one_form(node, ("law", "probabilities", "moments"), _OTHER_KEYS, "{law: poisson, mean: 10}")
    entries = node.mapping(None if form == "law" else (form, "p0"))
    p0 = entries["p0"].number(PROBABILITY) if "p0" in entries else None
    if form == "moments":
        known = read_moments(entries[form], model_keys.MOMENTS_WITH_P0, context)
        entries[form].require("mean", "10").number(POSITIVE)
        return known if p0 is None else replace(known, moments=replace(known.moments, p0=p0))
    if form == "law":
        law = _law(node, claim_mean, p0, context)
    else:
        law = Tabulated(read_probabilities(entries[form], limits.COUNT_TABLE_LENGTH, context))
    if p0 is None:
        return law
    if law.support[1] == 0:
        entries["p0"].fail("cannot change a distribution that has no claims; remove it")
    return with_p0(law, p0)
