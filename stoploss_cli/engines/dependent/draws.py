"""The drawn models of an interval, where a copula joins the parts.

Each model has its own distribution of what is paid on each part. The ranks of those totals move together in all models
as they do in the priced one.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from stoploss_cli.claims.drawn_claims import DrawnClaims
from stoploss_cli.claims.model import Claims
from stoploss_cli.engines.choice import EngineSettings, engine_for
from stoploss_cli.engines.draws import DrawnTotals
from stoploss_cli.engines.work import Work
from stoploss_cli.engines.years.bad_years import DrawnFactors
from stoploss_cli.engines.years.drawn_years import SEED
from stoploss_cli.engines.years.part_draws import Tilt
from stoploss_cli.numerics.arrays import Array, complement

# Each part's percentiles are found at these normal scores, and are taken to be straight between them.
_SCORES = np.linspace(-3.2, 3.8, 71)
_TOLERANCE = 2e-3


def _percentiles(alone: Claims, drawn: Mapping[int, DrawnClaims]) -> Array:
    """A row for each model, or one for all. Beyond the last score, a total stands at its mean there."""
    levels, exact = ndtr(_SCORES), engine_for(alone, EngineSettings(_TOLERANCE), Work())
    assert exact
    guesses = exact.quantile(levels)
    if not drawn:
        return np.append(guesses, exact.tvar(levels[-1:]) if alone.tail_index > 1 else guesses[-1])[None]
    var, tvar = DrawnTotals(alone, drawn, exact.floor).percentiles(levels, guesses)
    return np.column_stack([var, np.where(tvar[:, -1] < np.inf, tvar[:, -1], var[:, -1])])


class JoinedTotals:
    """As `DrawnTotals`."""

    def __init__(self, claims: Claims, drawn: Mapping[int, DrawnClaims], lowest: float) -> None:
        assert claims.dependence
        self.lowest, tables = min(lowest, 0.0), []
        for group in claims.groups:
            of_group = {group.places.index(place): models for place, models in drawn.items() if place in group.places}
            tables.append(_percentiles(claims.plain.of_group(group), of_group))
        self.masses, ranks = claims.dependence.rough_ranks()
        totals = np.zeros((1, self.masses.size))
        for table, levels in zip(tables, ranks, strict=True):
            places_in_table = np.interp(ndtri(levels), _SCORES, np.arange(_SCORES.size), right=_SCORES.size)
            below = places_in_table.astype(int).clip(max=_SCORES.size - 1)
            totals = totals + table[:, below] + (places_in_table - below) * np.diff(table)[:, below]
        self.totals = (
            totals * DrawnFactors(np.random.default_rng(SEED), claims.uncertainty, self.masses.size, Tilt()).total
        )

    def premiums(self, x: Array) -> Array:
        return self.losses_between(x, np.full(x.size, np.inf))

    def losses_between(self, starts: Array, ends: Array) -> Array:
        layers = zip(starts, ends, strict=True)
        return np.column_stack([(self.totals.clip(start, end) - start) @ self.masses for start, end in layers])

    def percentiles(self, levels: Array, guesses: Array) -> tuple[Array, Array]:
        order = np.argsort(self.totals)
        cdf, rising = self.masses[order].cumsum(axis=1), np.take_along_axis(self.totals, order, 1)
        places = np.column_stack([(cdf[:, :-1] < level).sum(axis=1) for level in levels])
        var = np.take_along_axis(rising, places, 1)
        excess = np.column_stack([(self.totals - amounts[:, None]).clip(0) @ self.masses for amounts in var.T])
        return var, var + excess / complement(levels)
