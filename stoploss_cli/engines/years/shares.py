"""What each item of `parts` adds to a position. What a layer pays is shared as the parts add to its annual sum.

A part's contribution is its mean in the position's worst years, where the years at the VaR count pro rata. So the
contributions add up to the TVaR (Euler's allocation).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import Position, Sum
from stoploss_cli.engines.dependent.joined_years import group_of_parts
from stoploss_cli.engines.table import TableEngine
from stoploss_cli.engines.years.engine import MAY_BE_MISSED, SAME_VALUE, SimulatedEngine
from stoploss_cli.engines.years.positions import SimulatedPositions
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate, together
from stoploss_cli.numerics.outcomes import Measured
from stoploss_cli.numerics.polyline import Polyline

# The years are calibrated to the gross total of each part, if there are no more than so many.
_MOST_KNOWN = 4
# The years near the VaR are those within this share of the tail to each side.
_NEAR = 0.2


@dataclass(frozen=True, kw_only=True)
class Shares:
    """Each has one value for each item of `parts`."""

    means: Estimate
    tvars_alone: Estimate
    contributions: Estimate


def _shared(position: Position, sums: Mapping[Sum, Array]) -> Array:
    """`sums` and the result have a row for each item of `parts`, and a column for each year."""
    groups = len(next(iter(sums.values())))
    shared = np.zeros_like(next(iter(sums.values()))) + position.constant / groups
    for key, function in position.functions:
        added = _shared(key, sums) if isinstance(key, Position) else sums[key]
        total = added.sum(axis=0)
        shared += function(total) * np.divide(added, total, np.full(added.shape, 1 / groups), where=total != 0)
    return shared


def _in_years(years: Years, claims: Claims, position: Position) -> Array:
    keys = position.sums() or [claims.whole]
    return _shared(position, {key: years.sums_by_group(key, group_of_parts(claims)) for key in keys})


def _in_the_tail(values: Array, masses: Array, var: float, tail: float) -> Array:
    """The share with which each year counts among the worst."""
    is_at = np.abs(values - var) <= 2 * SAME_VALUE * abs(var)
    is_above = (values > var) & ~is_at
    return is_above + is_at * (tail - masses @ is_above) / (masses @ is_at)


def _alone(parts: list[Measured], level: float) -> tuple[Estimate, Estimate]:
    means = (part.measure(lambda outcomes: outcomes.mean(Polyline()), np.inf) for part in parts)
    tvars = (part.tail_value_at_risk(np.array([level])) for part in parts)
    return together(list(means)), together([Estimate(tvar.value[0], tvar.error[0]) for tvar in tvars])


def shares_in_table(claims: Claims, position: Position, level: float) -> Shares:
    assert claims.tabled_years
    shared, masses = _in_years(claims.tabled_years, claims, position), claims.tabled_years.weights
    values, tail = claims.tabled_years.settle(position), 1 - level
    counted = _in_the_tail(values, masses, TableEngine(values, masses).rough_isf(tail), tail)
    means, tvars = _alone([TableEngine(row, masses) for row in shared], level)
    contributions = shared @ (masses * counted) / tail
    return Shares(
        means=means, tvars_alone=tvars, contributions=Estimate(contributions, LEAST_ERROR * np.abs(contributions))
    )


def simulated_shares(positions: SimulatedPositions, position: Position, level: float) -> Shares:
    claims, tail = positions.claims, 1 - level
    totals = [Payment.shares_of_parts(dict.fromkeys(group.places, 1.0)) for group in claims.groups]
    also_known = totals if claims.whole and len(totals) <= _MOST_KNOWN else []
    years, weights, sums = positions.calibrated(position, also_known, is_by_group=True)
    shared = np.hstack([_in_years(block, claims, position) for block in years.blocks()])
    values = position.value(sums.__getitem__, years.batch.size)
    whole = SimulatedEngine(values, weights)
    counted = _in_the_tail(values, weights.masses, whole.rough_isf(tail), tail)

    # Chance moves the VaR too, which takes years from beside it in or out. So a part counts from its mean there.
    low, high = whole.rough_isf(min(tail * (1 + _NEAR), 1)), whole.rough_isf(tail * (1 - _NEAR))
    near = weights.masses * (
        (values >= low - 2 * SAME_VALUE * abs(low)) & (values <= high + 2 * SAME_VALUE * abs(high))
    )
    excesses = (shared - (shared @ near / near.sum())[:, None]) * counted
    errors = np.array([weights.mean_of(row).error for row in excesses]) / tail
    contributions = shared @ (weights.masses * counted) / tail
    # A few of the worst years may be missed, and all that each lies above the mean might be one part's.
    missed = MAY_BE_MISSED * (weights.drawn**2 @ counted) / (weights.drawn @ counted) / tail + years.blur
    means, tvars = _alone([SimulatedEngine(row, weights, blur=years.blur) for row in shared], level)
    return Shares(
        means=means,
        tvars_alone=tvars,
        contributions=Estimate(
            contributions, errors + missed * np.abs(contributions - means.value).sum() * shared.any(axis=1)
        ),
    )
