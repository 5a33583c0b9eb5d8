"""Panjer's recursion for the (a, b, 0) and (a, b, 1) classes, on claims that lie on a lattice."""

from dataclasses import dataclass
from math import log1p

import numpy as np

from stoploss_cli.model.compound import Compound
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.counts.logarithmic import Logarithmic
from stoploss_cli.model.counts.zero_modified import ZeroModified
from stoploss_cli.model.numerics import Array

MOST_NODES = 1 << 18
_MOST_PRODUCTS = 3e9
_RESCALE = 1e150


def is_affordable(nodes: float, claim_nodes: float) -> bool:
    return nodes <= MOST_NODES and nodes * min(nodes, claim_nodes) <= _MOST_PRODUCTS


def panjer(claim_number: ClaimNumber, claim: Array, nodes: int) -> Array:
    """P(S = k) for k below `nodes`, from the claim's probabilities at 0, 1, 2, ..."""
    paid = float(claim[1:].sum())
    if isinstance(claim_number, ZeroModified):
        masses = claim_number.factor * panjer(claim_number.base, claim, nodes)
        masses[0] = np.exp(claim_number.log_none_of(paid))
        return masses
    a, b = claim_number.panjer or (np.nan, np.nan)
    longest = claim.size - 1
    divisor = 1 - a * claim[0]
    by_a, by_b = a * claim[:0:-1] / divisor, b * (claim * np.arange(claim.size))[:0:-1] / divisor
    masses = np.zeros(nodes)
    # The masses are held without a common factor, since exp(-1000) is zero in floating point.
    masses[0], log_scale = 1.0, claim_number.log_none_of(paid)
    if isinstance(claim_number, Logarithmic):
        masses[: claim.size] = (claim * -a / log1p(-a) / divisor)[:nodes]
        masses[0], log_scale = np.exp(log_scale), 0.0
    for k in range(1, nodes):
        start = max(longest - k, 0)
        earlier = masses[k - longest + start : k]
        masses[k] += by_b[start:] @ earlier / k + (by_a[start:] @ earlier if a else 0.0)
        if masses[k] > _RESCALE:
            masses[: k + 1] /= _RESCALE
            log_scale += np.log(_RESCALE)
    return np.sign(masses) * np.exp(np.log(np.abs(masses)) + log_scale)


@dataclass(frozen=True)
class Tails:
    """P(S > k step) and E[(S - k step)+] for k = 0, 1, 2, ..."""

    step: float
    sf: Array
    premium: Array


def lattice_tails(part: Compound, step: float, top: int, *, is_far_out: bool) -> Tails | None:
    """The tails up to node `top`, or None if that is too much work."""
    severity = part.severity
    places = np.minimum(np.rint(severity.amounts / step), top + 1)
    if not is_affordable(top + 1, places[-1]):
        return None
    claim = np.bincount(places.astype(np.int64), severity.probabilities, 2)
    # Far out, 1 - cdf has no digits left. Then the recursion runs on until the masses die away, and sums from there.
    nodes = 2 * top + 64
    while is_far_out and is_affordable(nodes, claim.size):
        sf = np.cumsum(panjer(part.claim_number, claim, nodes)[:0:-1])[::-1]
        if abs(sf[-min(claim.size, nodes // 3)]) <= 1e-11 * sf[top]:
            excess = severity.probabilities @ np.maximum(severity.amounts - (top + 1) * step, 0)
            return Tails(step, sf, step * np.cumsum(sf[::-1])[::-1] + part.count_moments.mean * excess)
        nodes *= 2
    sf = 1 - np.cumsum(panjer(part.claim_number, claim, top + 1))
    return Tails(step, sf, part.count_moments.mean * severity.first_moment - step * (np.cumsum(sf) - sf))
