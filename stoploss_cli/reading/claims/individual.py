"""The keys of the individual model: policies inline or from a census, and `model`."""

from typing import cast

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.binomial import binomial
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.policies import CERTAIN, Policies
from stoploss_cli.numerics.domains import PROBABILITY, WHOLE
from stoploss_cli.reading.claims.random_amounts import ONE, is_random, one_claim, read_amounts
from stoploss_cli.reading.contract.per_claim import paid_under, read_payment
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys


def _causes(node: Node, cause_keys: tuple[str, ...]) -> list[Node]:
    entries = node.mapping()
    if "causes" not in entries:
        return [node]
    if beside := [key for key in cause_keys if key in entries]:
        node.fail(f"has both causes and {beside[0]}; move {beside[0]} into a cause")
    causes = entries["causes"].items(limits.CAUSES)
    for cause in causes:
        cause.mapping(cause_keys)
    return causes


def _with_random_amounts(amounts: list[Node], chances: list[float], count: float, context: Context) -> Compound:
    """Each of the policies has a claim or none, and a claim's amount follows one of the causes."""
    severities = [read_amounts(amount, context) if is_random(amount) else ONE for amount in amounts]
    factors = np.array([1.0 if is_random(amount) else amount.number() for amount in amounts])
    shares = np.array(chances) / (sum(chances) or 1)
    return Compound(binomial(count, sum(chances)), one_claim(severities, factors, shares))


def _inline(node: Node, context: Context) -> tuple[Policies | None, list[Compound]]:
    """The policies of fixed amounts, and those of random ones."""
    rows, counts, random = [], [], []
    for policy in node.items():
        entries = policy.mapping(model_keys.POLICY, "{probability: 0.002, amount: 150000}")
        causes = _causes(policy, model_keys.CAUSE)
        chances = [cause.require("probability", "0.002").number(PROBABILITY) for cause in causes]
        amounts = [cause.require("amount", "150000") for cause in causes]
        if (chance := sum(chances)) > CERTAIN:
            policy.fail(
                f"has causes whose probabilities add up to {brief(chance, 9)}; at most one happens, so 1 is the most"
            )
        count = entries["count"].number(WHOLE) if "count" in entries else 1.0
        if any(map(is_random, amounts)):
            part = _with_random_amounts(amounts, chances, count, context)
            if chance and count:
                random.append(part)
        else:
            rows.append(list(zip(chances, map(Node.number, amounts), strict=True)))
            counts.append(count)
    if len(random) > limits.PARTS:
        node.fail(f"has more than the limit of {limits.PARTS:,} policies with random amounts; join equal ones by count")
    if not rows:
        return None, random
    width = max(map(len, rows))
    cells = np.array([row + [(0.0, 0.0)] * (width - len(row)) for row in rows])
    return Policies(cells[:, :, 0], cells[:, :, 1], np.array(counts)), random


def _census(node: Node, model: Node | None, context: Context) -> tuple[Policies | None, list[Compound]]:
    from stoploss_cli.reading.claims.census import read_census

    node.mapping(model_keys.CENSUS)
    is_collective = model is not None and str(model.value).strip().lower() == "collective"
    return read_census(node, _causes(node, model_keys.CENSUS_CAUSE), context, is_collective=is_collective)


def _in_model(fixed: Policies | None, random: list[Compound], model: Node | None) -> list[KnownPart]:
    parts: list[KnownPart] = [fixed, *random] if fixed else [*random]
    if model is None:
        return parts
    if isinstance(model.value, dict):
        model.mapping(("hybrid",))
        if random or not fixed:
            model.fail("ranks policies of fixed amounts; put those with random amounts in a part of their own")
        return fixed.hybrid(int(model.require("hybrid", "20").number(WHOLE)))
    if model.text().lower() == "hybrid":
        model.fail("needs the number of policies that stay individual, such as model: {hybrid: 20}")
    is_individual = model.choice(("individual", "collective")) == "individual"
    return parts if is_individual else [part.collective() for part in parts]


def read_individual(node: Node, context: Context) -> list[KnownPart]:
    entries = node.mapping()
    listed = entries["policies"]
    is_census = isinstance(listed.value, dict) and not listed.value.keys() <= set(model_keys.POLICY)
    fixed, random = _census(listed, entries.get("model"), context) if is_census else _inline(listed, context)
    if fixed:
        can_claim = (fixed.counts > 0) & fixed.probabilities.any(axis=1)
        fixed = fixed.take(can_claim) if can_claim.any() else None
    if not (fixed or random):
        listed.fail("holds no policy that can have a claim; check the probabilities and counts")
    if terms := entries.get("per_claim"):
        paid = paid_under([fixed, *random] if fixed else random, read_payment(terms, context), terms, context)
        fixed, random = fixed and cast(Policies, paid[0]), cast(list[Compound], list(paid[bool(fixed) :]))
    return _in_model(fixed, random, entries.get("model"))
