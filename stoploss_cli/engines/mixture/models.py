"""A portfolio under the factors on frequency and severity: one model for each pair of their values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.binomial import binomial
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.trend import Clause, PartialMoments, clauses_of
from stoploss_cli.claims.uncertainty import Uncertainty, crossings
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.engines.mixture.payments import condensed
from stoploss_cli.engines.mixture.rules import NO_FACTOR, Rule, trapezoid
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.step import common_step

# The angles at which the sums are checked. Where the terms have no kinks, one will do.
_ANGLES_WITH_KINKS, _SMOOTH_ANGLES = [0.8 * np.pi, 0.9 * np.pi, np.pi], [0.95 * np.pi]
# A list is condensed in bins of this share of the factor's spread at a tolerance of 1e-6. That costs the fourth power.
_BIN, _WIDEST_BIN = 1 / 16, 1 / 4


@dataclass(frozen=True, eq=False)
class CollectiveLosses:
    """A collective part: its losses before the factor, and what they pay."""

    count: ClaimNumber
    losses: PartialMoments
    clauses: list[Clause]


@dataclass(frozen=True, eq=False)
class Lives:
    """Policies whose amounts are before the factor and the terms."""

    policies: Policies
    terms: Payment | None

    def payments(self, factors: Array) -> Array:
        """For each factor, policy and cause."""
        losses = factors[:, None, None] * self.policies.amounts
        return self.terms.pay(losses) if self.terms else losses

    def one_by_one(self, rows: Array) -> list[CollectiveLosses]:
        parts, policies = [], self.policies
        for row in rows.tolist():
            chance = float(policies.probabilities[row].sum())
            losses = Severity.of(policies.amounts[row], policies.probabilities[row] / chance)
            parts.append(
                CollectiveLosses(
                    binomial(policies.counts[row], chance), PartialMoments(losses, 1), clauses_of(self.terms)
                )
            )
        return parts


def _distinct(policies: Policies, amounts: Array) -> Policies:
    rows, places = np.unique(np.hstack([policies.probabilities, amounts]), axis=0, return_inverse=True)
    probabilities, distinct_amounts = np.hsplit(rows, 2)
    return Policies(probabilities, distinct_amounts, np.bincount(places.ravel(), policies.counts))


class Models:
    def __init__(self, parts: Sequence[KnownPart], risk: Uncertainty, tolerance: float) -> None:
        self.parts, self.risk = parts, risk
        self.claims = [self._claims(part, tolerance) for part in parts if isinstance(part, Compound)]
        self.lives = [
            Lives(_distinct(part, part.gross), part.terms)
            if risk.severity
            else Lives(_distinct(part, part.amounts), None)
            for part in parts
            if isinstance(part, Policies)
        ]

    def _claims(self, part: Compound, tolerance: float) -> CollectiveLosses:
        if not self.risk.severity:
            return CollectiveLosses(part.claim_number, PartialMoments(part.severity, 1), clauses_of(None))
        width = self.risk.severity_sdlog * min(_BIN * (tolerance / 1e-6) ** 0.25, _WIDEST_BIN)
        losses = condensed(part.losses or part.severity, width)
        return CollectiveLosses(part.claim_number, PartialMoments(losses, 1), clauses_of(part.terms))

    @cached_property
    def is_poisson(self) -> bool:
        """Then the factor on frequency needs no sum: it makes the count negative binomial."""
        return not self.lives and all(isinstance(part.count, Poisson) for part in self.claims)

    @cached_property
    def highest_chance(self) -> float:
        """Of a claim on one policy, or in one trial of a binomial count."""
        return max(float(part.trial_chances[0].max(initial=0.0)) for part in self.parts)

    @property
    def sums_frequency(self) -> bool:
        return bool(self.risk.frequency) and not self.is_poisson

    def left_out(self, reach: float) -> float:
        """The chance of the models beyond this normal score."""
        return 2 * float(ndtr(-reach)) * (self.sums_frequency + bool(self.risk.severity))

    def over_frequency(self, step: float, reach: float) -> tuple[Rule, Array]:
        if not self.sums_frequency:
            return NO_FACTOR, np.ones(1)
        # A probability stops rising at 1.
        has_kinks = self.highest_chance * self.risk.frequency_at(np.array([reach]))[0] >= 1
        rule = trapezoid(step, reach, _ANGLES_WITH_KINKS if has_kinks else _SMOOTH_ANGLES)
        return rule, self.risk.frequency_at(rule.scores)

    def over_trend(
        self, step: float, reach: float, *, corrects_jumps: bool = True, corrects_kinks: bool = False
    ) -> tuple[Rule, Array]:
        """A listed loss that meets a bend of its terms makes a kink in the sum's terms, or a jump."""
        if not self.risk.severity:
            return NO_FACTOR, np.ones(1)
        most = int(reach / step) if corrects_jumps else 0
        jumps = crossings(self._listed_parts, self.risk, reach - step, most, jumps_only=True)
        kinks = crossings(self._listed_parts, self.risk, reach - step, most // 2) if corrects_kinks else np.empty(0)
        rule = trapezoid(step, reach, _ANGLES_WITH_KINKS, jumps=np.union1d(jumps, kinks), kinks=kinks)
        return rule, self.risk.severity_at(rule.scores)

    def speed_at(self, amount: float) -> float:
        """About how far an atom of the total at this amount moves for each unit of the trend's normal score.

        A claim that pays slope * loss - deductible moves by sdlog * (payment + deductible). It is 0 without atoms.
        """
        if not self.risk.severity:
            return 0.0
        listed = [part.clauses for part in self.claims if part.losses.losses.amounts.any()]
        listed += [clauses_of(part.terms) for part in self.lives]
        speeds = [
            amount + max(-clause.offset, 0) * max(amount / (clause.offset + clause.slope * clause.end), 1)
            for clauses in listed
            for clause in clauses
            if clause.slope > 0
        ]
        return self.risk.severity_sdlog * max(speeds, default=0.0)

    @cached_property
    def _listed_parts(self) -> list[KnownPart]:
        """The listed losses alone, as the rows have them."""
        compounds = [part for part in self.parts if isinstance(part, Compound)]
        listed = [replace(collective.losses.losses, pieces=()) for collective in self.claims]
        parts: list[KnownPart] = [replace(part, losses=losses) for part, losses in zip(compounds, listed, strict=True)]
        return parts + [part for part in self.parts if isinstance(part, Policies)]

    @cached_property
    def fixed_atoms(self) -> tuple[Array, Array]:
        """The payments that no factor moves, each with about its expected number of claims."""
        amounts, claims = [np.empty(0)], [np.empty(0)]
        for part in self.parts:
            paid, expected = part.severity.amounts, part.count_moments.mean * part.severity.probabilities
            if self.risk.severity:
                limits = np.array([clause.offset for clause in clauses_of(part.terms) if not clause.slope])
                paid, expected = limits, np.array([expected[paid == limit].sum() + 1e-300 for limit in limits])
            amounts.append(paid[paid != 0])
            claims.append(expected[paid != 0])
        distinct, places = np.unique(np.concatenate(amounts), return_inverse=True)
        return distinct, np.bincount(places, np.concatenate(claims), distinct.size)

    @cached_property
    def fixed_step(self) -> float | None:
        return common_step(self.fixed_atoms[0])
