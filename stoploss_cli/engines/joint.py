"""Choose the engine for a position that rests on several annual sums: the chain if it can, or else a simulation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.model import Claims, KnownPart
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.uncertainty import Uncertainty, as_negative_binomial
from stoploss_cli.contract.position import Position
from stoploss_cli.engines.table import TableEngine
from stoploss_cli.engines.tower.bands import around_a_total, tower_of
from stoploss_cli.engines.tower.engine import TowerEngine
from stoploss_cli.engines.work import Work
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.outcomes import Measured
from stoploss_cli.numerics.polyline import Polyline

if TYPE_CHECKING:
    from stoploss_cli.engines.years.drawn_years import DrawnYears
    from stoploss_cli.engines.years.positions import SimulatedPositions
    from stoploss_cli.engines.years.shares import Shares

# With more claims a year, no grid from 0 is fine enough for one claim.
_MOST_CLAIMS = 5000


def _one_part(parts: Sequence[KnownPart], risk: Uncertainty) -> Compound:
    if risk.severity or risk.total:
        raise NotApplicable("there is a factor on severity or on the total")
    if len(compounds := [part for part in parts if isinstance(part, Compound)]) < len(parts):
        raise NotApplicable("the policies have their own amounts")
    if min(part.support[0] for part in parts) < 0:
        raise NotApplicable("some claims are negative")
    means = np.array([part.count_moments.mean for part in compounds])
    if means.sum() > _MOST_CLAIMS:
        raise NotApplicable("there are very many claims")
    if len(parts) == 1 and not risk.frequency:
        return compounds[0]
    if not all(isinstance(part.claim_number, Poisson) for part in compounds):
        raise NotApplicable("not all claim numbers are Poisson")
    if risk.frequency and (joined := as_negative_binomial(parts, risk.frequency)):
        return joined[0]
    shares = (means / means.sum()).tolist()
    return Compound(Poisson(float(means.sum())), Severity.mixture(shares, [part.severity for part in compounds]))


class Joint:
    """The positions of one portfolio. Those that are simulated share their years."""

    def __init__(
        self, claims: Claims, tolerance: float, work: Work, kept_years: dict[object, "DrawnYears"], *, is_rough: bool
    ) -> None:
        """Other contracts on the same claims share the simulated years in `kept_years`."""
        self.claims, self.kept_years, self.is_rough = claims, kept_years, is_rough
        self.tolerance, self.work = tolerance, work
        self._laws: dict[Position, Measured] = {}

    @cached_property
    def simulated(self) -> "SimulatedPositions":
        from stoploss_cli.engines.years.drawn_years import PATIENT, ROUGH
        from stoploss_cli.engines.years.positions import SimulatedPositions

        effort = ROUGH if self.is_rough else PATIENT if self.work.is_patient else 1.0
        copula = self.claims.dependence.copula if self.claims.dependence else None
        return SimulatedPositions(replace(self.claims, dependence=None), effort, self.kept_years, copula)

    def _law(self, position: Position) -> Measured:
        if self.claims.is_tabled and (years := self.claims.tabled_years):
            return TableEngine(years.settle(position), years.weights)
        if self.claims.dependence and self.simulated.are_tied(position.sums()):
            return self.simulated.distribution_of(position)
        try:
            if self.claims.tables:
                raise NotApplicable("a table of years stands beside other risks")
            part = _one_part(self.claims.known_parts or (), self.claims.uncertainty)
            if not (tower := tower_of(position)):
                raise NotApplicable("the layers do not lie in separate bands that all claims share")
            return TowerEngine(part, tower, self.tolerance, self.work.another(), is_rough=self.is_rough)
        except NotApplicable as reason:
            return self.simulated.distribution_of(position, str(reason))

    def shares_of(self, position: Position, level: float) -> "Shares":
        """What each item of `parts` adds to the position, on average and in its worst years."""
        from stoploss_cli.engines.years.shares import shares_in_table, simulated_shares

        return (
            shares_in_table(self.claims, position, level)
            if self.claims.is_tabled
            else simulated_shares(self.simulated, position, level)
        )

    def law_of(self, position: Position) -> tuple[Measured, Polyline]:
        """A distribution, and the rising function of it that the position is."""
        inner, function = around_a_total(position)
        if not function.never_falls:
            inner, function = position, Polyline()
        if inner not in self._laws:
            self._laws[inner] = self._law(inner)
        return self._laws[inner], function
