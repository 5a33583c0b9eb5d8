"""The moments and the distribution of a total whose parts a copula joins."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, isfinite

import numpy as np

from stoploss_cli.claims.dependence import Copula, Dependence
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.moments import Moments
from stoploss_cli.claims.part import Part
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.contract.position import Position, Sum
from stoploss_cli.engines.dependent.joined_years import group_of_parts, paying_groups
from stoploss_cli.engines.years.bad_years import DrawnFactors
from stoploss_cli.engines.years.drawn_years import PATIENT, ROUGH, SEED, DrawnYears
from stoploss_cli.engines.years.part_draws import Tilt
from stoploss_cli.engines.years.positions import SimulatedPositions
from stoploss_cli.engines.years.simulation import Simulation, every_claim
from stoploss_cli.engines.years.weights import Weights
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate

# The effort for the ranks of an interval, whose ends are known to a few percent.
_OF_RANKS = 0.04


@dataclass(frozen=True, eq=False)
class JoinedParts(Dependence):
    # The gross claims, as if the parts were independent.
    gross: Claims
    copula: Copula
    # The terms per claim whose payments are counted.
    terms: Payment | None = None
    effort: float = 1.0
    kept_years: dict[object, DrawnYears] = field(default_factory=dict)

    def under(self, terms: Payment) -> "JoinedParts | None":
        terms = chained(self.terms, terms)
        return replace(self, terms=terms) if self.copula.ties(paying_groups(self.gross, [terms])) else None

    def with_parts(self, parts: tuple[Part, ...], *, is_rough: bool = False) -> "JoinedParts":
        assert not self.terms
        return JoinedParts(replace(self.gross, parts=parts), self.copula, effort=ROUGH if is_rough else self.effort)

    @property
    def _total(self) -> Sum:
        return self.terms or self.gross.whole

    def _positions(self, effort: float) -> SimulatedPositions:
        return SimulatedPositions(self.gross, effort, self.kept_years, self.copula)

    def distribution(self, *, is_patient: bool) -> Distribution:
        return self._positions(PATIENT if is_patient else self.effort).distribution_of(Position.total(self._total))

    @cached_property
    def _of_groups(self) -> list[Moments]:
        """The exact moments of what is paid on each item of `parts`."""
        paid = self.gross.under(self.terms)
        return [paid.of_group(group).moments for group in paid.groups]

    @cached_property
    def _totals(self) -> tuple[Weights, Array]:
        """The years' weights, and a row of totals for each item of `parts`."""
        years = self._positions(self.effort).years_for([self._total])[1]
        (block,) = years.blocks()
        totals = block.sums_by_group(self._total, group_of_parts(self.gross))
        return Weights(block.weights, years.batch, years.controls), totals

    @cached_property
    def _deviations(self) -> Array:
        return self._totals[1] - np.array([[moments.mean] for moments in self._of_groups])

    @cached_property
    def _central_moments(self) -> list[Estimate]:
        """From the second to the fourth. The years supply only the products of different parts."""
        of_parts = np.array([(m.variance, m.third, m.fourth + 3 * m.variance**2) for m in self._of_groups]).sum(axis=0)
        total, moments = self._deviations.sum(axis=0), []
        powers, power_of_total = self._deviations, total
        for known in of_parts.tolist():
            powers, power_of_total = powers * self._deviations, power_of_total * total
            products = (
                self._totals[0].mean_of(power_of_total - powers.sum(axis=0)) if isfinite(known) else Estimate(0.0)
            )
            moments.append(Estimate(known) + products)
        return moments

    @cached_property
    def moments(self) -> Moments:
        (weights, totals), (variance, third, fourth) = self._totals, (moment.value for moment in self._central_moments)
        mean = sum(moments.mean for moments in self._of_groups)
        p0 = min(float(weights.masses @ ~totals.any(axis=0)), *(moments.p0 for moments in self._of_groups))
        return Moments(mean, max(variance, 0.0), third, fourth - 3 * variance**2 if fourth < inf else inf, p0)

    @property
    def variance_error(self) -> float:
        return float(self._central_moments[0].error)

    @property
    def linear_correlations(self) -> Array:
        sds = np.array([moments.sd if 0 < moments.sd < inf else np.nan for moments in self._of_groups])
        scores = self._deviations / sds[:, None]
        return ((scores * self._totals[0].masses) @ scores.T).clip(-1, 1)

    def rough_ranks(self) -> tuple[Array, Array]:
        weights, totals = JoinedParts(self.gross.plain, self.copula, self.terms, _OF_RANKS)._totals
        ties = np.random.default_rng(SEED).random(totals.shape)
        order = np.lexsort((ties, totals))
        ranks, masses = np.empty(totals.shape), weights.masses[order]
        np.put_along_axis(ranks, order, masses.cumsum(axis=1) - masses / 2, axis=1)
        return weights.masses, ranks

    def plain_totals(self, random: np.random.Generator, years: int) -> Array:
        """Each part's years are put in the order of random points of the copula."""
        rows, degrees = len(self.gross.groups), self.copula.degrees
        latent = random.multivariate_normal(np.zeros(rows), self.copula.correlations, years, "ignore", method="eigh").T
        latent /= np.sqrt(random.chisquare(degrees, years)) if degrees < inf else 1.0
        totals = np.zeros(years)
        for group, scores in zip(self.gross.groups, latent, strict=True):
            simulation = Simulation(self.gross.plain, every_claim(self.gross, group.places))
            gross, paid = np.hstack(
                [(b.sum_of(None), b.sum_of(self._total)) for b in simulation.plain_years(random, years)]
            )
            totals[np.argsort(scores)] += paid[np.argsort(gross)]
        return totals * DrawnFactors(random, self.gross.uncertainty, years, Tilt()).total
