"""Panjer's recursion for the (a, b, 0) and (a, b, 1) classes, on claims that lie on a lattice."""

from dataclasses import dataclass, replace
from math import log1p

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.logarithmic import Logarithmic
from stoploss_cli.claims.counts.zero_modified import ZeroModified
from stoploss_cli.numerics.arrays import EPSILON, Array

MOST_NODES = 1 << 18
_MOST_PRODUCTS = 3e9
_RESCALE = 1e150
# The recursion runs on to at most so many times the last node that is asked for.
_FARTHEST = 16
_OF_SECOND_RUN = 100
# The relative rounding of a mass, and what each expected claim adds to it.
_ROUNDING, _OF_EACH_CLAIM = 2e-14, 8 * EPSILON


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
    sf_rounding: Array
    premium_rounding: Array


def _tails(part: Compound, step: float, claim: Array, top: int, *, is_far_out: bool) -> Tails:
    severity, claims = part.severity, part.count_moments.mean
    rounding = _ROUNDING + _OF_EACH_CLAIM * claims
    # Far out, 1 - cdf has no digits left. Then the recursion runs on until the masses die away, and sums from there.
    nodes = 2 * top + 64
    while is_far_out and nodes <= _FARTHEST * (top + 64) and is_affordable(nodes, claim.size):
        sf = np.cumsum(panjer(part.claim_number, claim, nodes)[:0:-1])[::-1]
        if (rest := abs(sf[-min(claim.size, nodes // 3)])) <= 1e-11 * sf[top]:
            excess = severity.probabilities @ np.maximum(severity.amounts - (top + 1) * step, 0)
            sf, premium = sf[: top + 1], (step * np.cumsum(sf[::-1])[::-1] + claims * excess)[: top + 1]
            return Tails(step, sf, premium, rounding * np.abs(sf) + rest, rounding * premium + rest * step * nodes)
        nodes *= 2
    sf, mean = 1 - np.cumsum(panjer(part.claim_number, claim, top + 1)), claims * severity.first_moment
    of_premium = rounding * (mean + step * np.arange(top + 1))
    return Tails(step, sf, mean - step * (np.cumsum(sf) - sf), np.full(top + 1, rounding), of_premium)


def lattice_tails(part: Compound, step: float, top: int, *, is_far_out: bool = False) -> Tails | None:
    """The tails up to node `top`, or None if that is too much work."""
    severity = part.severity
    places = np.minimum(np.rint(severity.amounts / step), top + 1)
    if not is_affordable(top + 1, places[-1]):
        return None
    claim = np.bincount(places.astype(np.int64), severity.probabilities, 2)
    tails = _tails(part, step, claim, top, is_far_out=is_far_out)
    if (part.claim_number.panjer or (0, 0))[0] >= 0:
        return tails
    # The binomial recursion can blow up its rounding. A second run that rounds otherwise shows by how much.
    nudges = 1 + 4 * EPSILON * np.sin(1 + np.arange(claim.size))
    other = _tails(part, step, claim * nudges, top, is_far_out=is_far_out)
    of_sf, of_premium = (
        _OF_SECOND_RUN * np.maximum.accumulate(np.nan_to_num(np.abs(gap), nan=np.inf) / rounding) * rounding
        for gap, rounding in (
            (tails.sf - other.sf, tails.sf_rounding),
            (tails.premium - other.premium, tails.premium_rounding),
        )
    )
    return replace(tails, sf_rounding=tails.sf_rounding + of_sf, premium_rounding=tails.premium_rounding + of_premium)
