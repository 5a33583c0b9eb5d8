"""Policies whose amounts are a severity. Those whose claims follow one distribution make one compound part."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli import limits
from stoploss_cli.claims.compound import Compound, pooled
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.severity import read_severity
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node

# A fixed amount is a multiple of this.
ONE = Severity(np.ones(1), np.ones(1))
_COLLECTIVE = (
    "model: collective takes any number, but it is another model: a member may then claim twice, which is dearer"
)


def is_random(amount: Node) -> bool:
    return isinstance(amount.value, dict) or amount.data is not None


def read_amounts(amount: Node, context: Context) -> Severity:
    if not isinstance(severity := read_severity(amount, context), Severity):
        amount.fail(
            "needs a whole distribution; for moments alone, write a part with claim_number: {law: binomial, ...}"
        )
    return severity


def multiples(severity: Severity, factors: Array, weights: Array) -> Severity:
    """The severity times each factor, with these weights."""
    if severity is ONE:
        return Severity.of(factors, weights)
    distinct = Severity.of(factors, weights)
    moved = [severity.moved(factor) if factor else ONE.moved(0) for factor in distinct.amounts.tolist()]
    return Severity.mixture(distinct.probabilities.tolist(), moved) if moved else distinct


def one_claim(severities: Sequence[Severity], factors: Array, shares: Array) -> Severity:
    """A claim that comes from each cause with its share."""
    of_causes = map(multiples, severities, factors[:, None], shares[:, None])
    return Severity.mixture([1.0] * len(severities), list(of_causes))


def as_collective(severities: Sequence[Severity], factors: Array, expected: Array) -> list[Compound]:
    """`factors` and the `expected` claims have a row for each member and a column for each cause."""
    causes = [
        Compound(Poisson(float(claims.sum())), multiples(severity, of_cause, claims / claims.sum()))
        for severity, of_cause, claims in zip(severities, factors.T, expected.T, strict=True)
        if claims.any()
    ]
    return [pooled(causes)] if causes else []


def by_kind(
    node: Node, severities: Sequence[Severity], factors: Array, probabilities: Array, counts: Array
) -> list[Compound]:
    """Members are of one kind if they have the same factors, and the causes the same shares of their claims."""
    from stoploss_cli.claims.counts.members import members

    can_claim = (counts > 0) & probabilities.any(axis=1)
    factors, probabilities, counts = factors[can_claim], probabilities[can_claim], counts[can_claim]
    if counts.sum() > limits.DATA_ROWS:
        node.fail(f"has more than the limit of {limits.DATA_ROWS:,} members with a severity; {_COLLECTIVE}")
    chances = probabilities.sum(axis=1)
    shares = probabilities / chances[:, None]
    traits = np.hstack([np.round(shares, 13), factors * (shares > 0)])
    _, firsts, kinds = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    if firsts.size > limits.PARTS:
        node.fail(
            f"has {firsts.size:,} kinds of member, by their amounts and the ratios of their probabilities; beside a"
            f" severity the limit is {limits.PARTS:,}. {_COLLECTIVE}"
        )
    return [
        Compound(
            members(chances[kinds.ravel() == kind], counts[kinds.ravel() == kind]),
            one_claim(severities, factors[first], shares[first]),
        )
        for kind, first in enumerate(firsts.tolist())
    ]
