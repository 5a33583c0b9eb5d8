"""Warnings where two inputs, each of them possible, are unlikely to be meant together."""

from math import inf
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.amounts import in_full, percentage, to_type
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.contract.slip import label_of
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.document.context import Context, Exposed
from stoploss_cli.reading.document.node import Node

if TYPE_CHECKING:
    from stoploss_cli.estimation.loss_run import LossRun

# The expected total is seldom more than this many times the subject premium.
_OF_PREMIUM = 50


def _warn_below_threshold(where: Node, terms: Payment, run: "LossRun", context: Context, *, is_alone: bool) -> None:
    # Terms from the ground up may well be meant for another part that holds the small claims.
    if terms.start < run.threshold * (1 - 1e-9) and (terms.start or is_alone):
        context.warn_on(
            where,
            f"pays on claims from {in_full(terms.start)}, but the loss run has none below its usable threshold"
            f" {in_full(run.threshold)}; the price leaves those out, so it is too low. Add a part for them, or a"
            " deductible per claim",
        )


def _warn_above_caps(where: Node, terms: Payment, run: "LossRun", context: Context) -> None:
    if run.lowest_cap < inf and terms.largest > terms.pay(np.array([run.lowest_cap]))[0] * (1 + 1e-9):
        context.warn_on(
            where,
            f"pays on claims above {in_full(run.lowest_cap)}, where capped_at starts, as if nothing held them there;"
            " if those are the policies' limits, write policy_limit for capped_at",
        )


def _premium_in_reach(exposed: Exposed, terms: Payment) -> float:
    places, reached = np.full(exposed.tops.size, exposed.place) if exposed.places is None else exposed.places, 0.0
    for place in np.unique(places).tolist():
        rows = places == place
        reached += exposed.premiums[rows] @ (terms.of_part(place).pay(exposed.tops[rows]) > 0)
    return reached


def warn_of_contradictions(node: Node, portfolio: Portfolio, context: Context) -> None:
    entries = node.mapping()
    layers = list(zip(entries["layers"].items() if "layers" in entries else [], portfolio.contract.layers, strict=True))
    is_alone = len(portfolio.claims.parts) == 1
    for place, experience in portfolio.experiences:
        part_terms, run = portfolio.claims.parts[place].terms, experience.run
        if part_terms and part_terms.start:
            _warn_below_threshold(entries.get("per_claim", node), part_terms, run, context, is_alone=is_alone)
        for slip, layer in layers:
            terms = chained(part_terms, (layer.per_claim or Payment()).of_part(place))
            if layer.per_claim or not terms.start:
                _warn_below_threshold(slip, terms, run, context, is_alone=is_alone or layer.places == {place})
            if experience.fit:
                _warn_above_caps(slip, terms, run, context)
        if np.isfinite(run.limits).any() and portfolio.claims.uncertainty and portfolio.claims.uncertainty.severity:
            context.note_on(entries["uncertainty"], "on severity moves the policy limits with the claims")
    if context.model_tables:
        from stoploss_cli.reading.catastrophe.sources import check_model_tables

        check_model_tables(portfolio, context)
    for exposed in context.profiles:
        part_terms = portfolio.claims.parts[exposed.place].terms
        for place, (slip, layer) in enumerate(layers):
            if layer.words and layer.per_claim and (exposed.place in layer.places or not layer.places):
                reached = _premium_in_reach(exposed, chained(part_terms, layer.per_claim))
                share = f"{percentage(reached / exposed.premiums.sum(), 3)} of the profile's premium"
                context.note(
                    f"{in_full(reached)}, or {share}, is on risks that can reach {label_of(layer, place)}", slip.where
                )
    premium = portfolio.contract.subject_premium
    if (
        premium
        and "subject_premium" in entries
        and _OF_PREMIUM * premium < (mean := portfolio.claims.plain.moments.mean) < inf
    ):
        context.warn_on(
            entries["subject_premium"],
            f"is {in_full(premium)} beside an expected total of {in_full(mean)}; if it is in thousands or millions,"
            f" write {to_type(premium)}k or {to_type(premium)}m",
        )
