"""The textbook rules that move claims to a lattice."""

from dataclasses import replace
from math import ceil, floor, inf

import numpy as np

from stoploss_cli.amounts import to_type
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.base import just_above
from stoploss_cli.errors import InputError, flag
from stoploss_cli.numerics.arrays import Array

MOST_NODES = 1 << 19
# How far each rule moves a claim of a smooth tail on average, in steps.
_DRIFT = {"down": -0.5, "up": 0.5}


def _spread(amounts: Array, step: float, rule: str) -> tuple[Array, Array]:
    """The nodes to which each amount goes, along a new last axis, and the share that each gets."""
    places = amounts[..., None] / step
    below = np.floor(just_above(places))
    offsets = np.where(places - below > 2e-12 * np.abs(places), places - below, 0.0)
    if rule == "mean":
        return below + np.arange(2), np.concatenate([1 - offsets, offsets], axis=-1)
    if rule == "two-moments":
        u = offsets + below % 2
        return below - below % 2 + np.arange(3), np.concatenate(
            [(u - 1) * (u - 2) / 2, u * (2 - u), u * (u - 1) / 2], -1
        )
    node = {"down": below, "up": below + (offsets > 0), "nearest": np.floor(just_above(places + 0.5))}[rule]
    return node, np.ones_like(node)


def discretize(severity: Severity, step: float, rule: str, top: float, least_nodes: int = 0) -> Severity:
    """The lattice claim. Beyond `top` a continuous tail becomes two nodes that keep its probability and its mean."""
    amounts, weights = [severity.amounts], [severity.probabilities]
    tail_nodes, tail_weights = [], []
    for piece in severity.pieces:
        low, high = piece.ends
        negligible = piece.beyond(1e-40 * piece.mass / piece.weight)
        first = floor(low / step)
        last = 2 * ceil(min(high, negligible, max(top, low + least_nodes * step)) / step / 2 + 1)
        if last - first > MOST_NODES:
            raise InputError(
                f"{flag('step')} {to_type(step)} needs {last - first:,} nodes,"
                f" more than the limit of {MOST_NODES:,}; raise it"
            )
        body, tail = piece.between(-inf, last * step), piece.between(last * step, inf)
        bounds = ((np.arange(first, last) + (rule == "nearest") / 2) * step - piece.shift) / piece.scale
        edges = np.union1d(body.edges, bounds[(bounds > body.edges[0]) & (bounds < body.edges[-1])])
        nodes, logs = body.log_nodes(edges)
        amounts.append(nodes)
        weights.append(np.exp(logs))
        if tail.mass > 0:
            centre = tail.first_moment / tail.mass + _DRIFT.get(rule, 0) * step
            nodes, shares = _spread(np.array([max(centre, last * step) if centre < inf else last * step]), step, "mean")
            tail_nodes.append(nodes.ravel())
            tail_weights.append(tail.mass * shares.ravel())
    nodes, shares = _spread(np.concatenate(amounts), step, rule)
    return Severity.of(
        step * np.concatenate([nodes.ravel(), *tail_nodes]),
        np.concatenate([(shares * np.concatenate(weights)[:, None]).ravel(), *tail_weights]),
    )


def discretize_compound(part: Compound, step: float, rule: str, top: float) -> Compound:
    # Far enough out, the tail is smooth over a step and its mean moves by the rule's drift alone.
    return replace(part, severity=discretize(part.severity, step, rule, top, 8192))


def discretize_part(part: KnownPart, step: float, rule: str, top: float) -> KnownPart:
    if isinstance(part, Compound):
        return discretize_compound(part, step, rule, top)
    if rule == "two-moments":
        raise InputError(f"{flag('discretize', 'two-moments')} would give policies negative probabilities; use mean")
    nodes, shares = _spread(part.amounts, step, rule)
    rows = part.counts.size
    return Policies(
        (shares * part.probabilities[..., None]).reshape(rows, -1), step * nodes.reshape(rows, -1), part.counts
    )
