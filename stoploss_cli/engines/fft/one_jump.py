"""Far tails in which many ordinary claims and one giant claim matter alike.

No one tilt serves both: the giant claims forbid the steep tilt that the ordinary ones need. So the years are split by
their number of giant claims. Those with none and those with one are each a portfolio that the engine can do, and those
with more are so rare that a bound on them goes into the error.

    value = P(no giant) value(ordinary claims) + P(one giant) value(the other claims and a giant)

The error of sf gains the expected number of pairs of giants, and that of the premium gains that number times the mean
total of a year with such a pair.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, sqrt

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.numerics.arrays import Array

# Years with two giant claims are at most this share of the tail.
_TWO_GIANTS = 1e-10


def values_by_jumps(
    total: Total, x: Array, sf: float, values_of: Callable[[Sequence[KnownPart]], Array]
) -> Array | None:
    """Values at amounts whose tail probabilities are at least about `sf`; None if the split does not apply."""
    compounds = [part for part in total.parts if isinstance(part, Compound) and part.severity.pieces]
    if not compounds or not total.moments.mean < inf or total.least_claim < 0:
        return None
    rate = sqrt(_TWO_GIANTS * sf)

    def threshold(part: Compound) -> float:
        chance = min(rate / part.count_moments.mean, 0.5)
        return max(piece.beyond(min(chance / max(piece.weight, 1), 0.5)) for piece in part.severity.pieces)

    part = max(compounds, key=threshold)
    small, giant = part.severity.between(-inf, threshold(part)), part.severity.between(threshold(part), inf)
    # The last sliver of a bounded law holds no giants, and its probability has few digits.
    if not 0 < giant.mass < 0.5 or part.largest_claim < 1.5 * threshold(part):
        return None
    count, others, rest = part.claim_number, part.claim_number.others(), [p for p in total.parts if p is not part]
    giants, thinning = count.moments.mean * giant.mass, float(np.log1p(-giant.mass))
    ordinary = replace(part, severity=small.normalised())
    none = values_of([*rest, replace(ordinary, claim_number=count.tilted(thinning))])
    one = values_of(
        [*rest, replace(ordinary, claim_number=others.tilted(thinning)), Compound(Fixed(1), giant.normalised())]
    )
    weights = np.exp(count.log_none_of(giant.mass)), giants * np.exp(others.log_none_of(giant.mass))
    values = none.copy()
    for name in ("premium", "sf", "density", "premium_error", "sf_error", "density_error"):
        values[name] = weights[0] * none[name] + weights[1] * one[name]
    values["cdf"] = 1 - values["sf"]
    # Seen from two giant claims, the count may be larger than it is on average.
    pairs = giants * others.moments.mean * giant.mass / 2
    crowd = others.others().moments.mean if pairs else 0.0
    rest_mean = total.moments.mean + crowd * part.claim_moments.mean
    values["sf_error"] += pairs
    values["premium_error"] += pairs * (2 * giant.first_moment / giant.mass + rest_mean + np.maximum(-x, 0))
    return values
