"""The keys of the individual model: policies inline or from a census, and `model`."""

from typing import cast

import numpy as np

from stoploss_cli import limits
from stoploss_cli.model.catalogue import PROBABILITY, WHOLE
from stoploss_cli.model.policies import CERTAIN, Policies
from stoploss_cli.model.portfolio import KnownPart
from stoploss_cli.reading import keys
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.node import Node
from stoploss_cli.reading.per_claim import paid_under, read_payment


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


def _inline(node: Node) -> Policies:
    rows, counts = [], []
    for policy in node.items():
        entries = policy.mapping(keys.POLICY, "{probability: 0.002, amount: 150000}")
        row = [
            (cause.require("probability", "0.002").number(PROBABILITY), cause.require("amount", "150000").number())
            for cause in _causes(policy, keys.CAUSE)
        ]
        if (chance := sum(probability for probability, _ in row)) > CERTAIN:
            policy.fail(f"has causes whose probabilities add up to {chance:.9g}; at most one happens, so 1 is the most")
        rows.append(row)
        counts.append(entries["count"].number(WHOLE) if "count" in entries else 1.0)
    width = max(map(len, rows))
    cells = np.array([row + [(0.0, 0.0)] * (width - len(row)) for row in rows])
    return Policies(cells[:, :, 0], cells[:, :, 1], np.array(counts))


def _census(node: Node, context: Context) -> Policies:
    from stoploss_cli.reading.census import read_census

    node.mapping(keys.CENSUS)
    return read_census(node, _causes(node, keys.CENSUS_CAUSE), context)


def read_individual(node: Node, context: Context) -> list[KnownPart]:
    entries = node.mapping()
    listed = entries["policies"]
    is_census = isinstance(listed.value, dict) and not listed.value.keys() <= set(keys.POLICY)
    policies = _census(listed, context) if is_census else _inline(listed)
    policies = policies.take((policies.counts > 0) & policies.probabilities.any(axis=1))
    if not policies.counts.size:
        listed.fail("holds no policy that can have a claim; check the probabilities and counts")
    if terms := entries.get("per_claim"):
        policies = cast(Policies, paid_under([policies], read_payment(terms, context), terms, context)[0])
    model = entries.get("model")
    if model and isinstance(model.value, dict):
        model.mapping(("hybrid",))
        return policies.hybrid(int(model.require("hybrid", "20").number(WHOLE)))
    if model and model.text().lower() == "hybrid":
        model.fail("needs the number of policies that stay individual, such as model: {hybrid: 20}")
    return [policies.collective() if model and model.choice(("individual", "collective")) == "collective" else policies]
