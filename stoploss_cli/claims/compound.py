"""The collective model: a random number of independent claims of one law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan
from typing import Self

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.moments import Moments, MomentsOnly, compound, compound_cumulants
from stoploss_cli.claims.part import Factors, Part, Tilter
from stoploss_cli.claims.severity import Severity
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Outline(Part):
    """A claim number and a severity, either of which may be known by moments alone.

    `severity` is the payment. If there are terms per claim, it is what `terms` pay on `losses`.
    """

    claim_number: ClaimNumber | MomentsOnly
    severity: Severity | MomentsOnly
    losses: Severity | None = None
    terms: Payment | None = None

    @property
    def count_distribution(self) -> ClaimNumber | None:
        return self.claim_number if isinstance(self.claim_number, ClaimNumber) else None

    @property
    def is_poisson(self) -> bool:
        return isinstance(self.claim_number, Poisson)

    @property
    def count_moments(self) -> Moments:
        return self.claim_number.moments

    @property
    def claim_moments(self) -> Moments:
        return self.severity.moments

    def _log_p0(self, paid_chance: Array) -> Array:
        if count := self.count_distribution:
            return count.cgf(np.log1p(-np.minimum(paid_chance, 1)))
        return np.where(paid_chance == 1, np.log(self.count_moments.p0), nan)

    @cached_property
    def log_p0(self) -> float:
        return float(self._log_p0(np.array([self.severity.paid_chance]))[0])

    @cached_property
    def moments(self) -> Moments:
        return compound(self.count_moments, self.claim_moments, float(np.exp(self.log_p0)))

    @property
    def lowest_claim(self) -> float | None:
        return self.severity.lowest if isinstance(self.severity, Severity) else None

    @property
    def largest_claim(self) -> float:
        return self.severity.highest

    def under(self, terms: Payment) -> Self:
        if isinstance(self.severity, MomentsOnly):
            if terms.is_proportional:
                share = terms.stretches[0].slope
                scaled = self.severity.times(share) if share else Severity(np.zeros(1), np.ones(1))
                return replace(self, severity=scaled, terms=chained(self.terms, terms))
            raise InputError(
                "cannot be applied to moments alone; give the severity as a distribution, a table or a file,"
                " or give the moments of the paid amount and remove the terms"
            )
        paid, losses = self.severity.under(terms), self.losses or self.severity
        return replace(self, severity=paid, losses=losses, terms=chained(self.terms, terms))

    @property
    def can_be_scaled(self) -> bool:
        return bool(self.count_distribution and self.count_distribution.scaled(1.0))

    def more_often(self, factor: float) -> Self:
        count = self.count_distribution and self.count_distribution.scaled(factor)
        assert count
        return replace(self, claim_number=count)

    def _at_each_frequency(self, factors: Factors) -> list[Self]:
        return [self if factor == 1 else self.more_often(factor) for factor in factors.frequencies.tolist()]

    def claim_under(self, factors: Factors) -> tuple[Array, Array]:
        if factors.trends.size > 1 and self.bends and self.losses:
            from stoploss_cli.claims.trend import trended_payment

            return trended_payment(self.losses, self.terms, factors.trends)
        cumulants = np.array(self.claim_moments.cumulants)[:, None]
        return factors.scale(cumulants), np.full(factors.trends.size, self.severity.paid_chance)

    def total_under(self, factors: Factors) -> tuple[Array, Array]:
        parts, (claim, paid_chance) = self._at_each_frequency(factors), self.claim_under(factors)
        counts = np.array([part.count_moments.cumulants for part in parts]).T[..., None]
        return compound_cumulants(counts, claim[:, None]), np.array([part._log_p0(paid_chance) for part in parts])

    def paid_claims_under(self, factors: Factors) -> Array:
        means = [part.count_moments.mean for part in self._at_each_frequency(factors)]
        return np.outer(means, self.claim_under(factors)[1])

    @property
    def marked_losses(self) -> tuple[Array, Array]:
        if not self.losses:
            return super().marked_losses
        pieces = self.losses.pieces
        amounts = np.concatenate([self.losses.amounts, [end for piece in pieces for end in piece.ends]])
        chances = np.concatenate([self.losses.probabilities, np.repeat([piece.mass for piece in pieces], 2)])
        return amounts, self.count_moments.mean * chances


@dataclass(frozen=True)
class Compound(Outline):
    """A collective model of which both distributions are known."""

    claim_number: ClaimNumber
    severity: Severity

    is_known = True

    @cached_property
    def support(self) -> tuple[float, float]:
        counts, claims = self.claim_number.support, (self.severity.lowest, self.severity.highest)
        corners = [count * claim if count and claim else 0.0 for count in counts for claim in claims]
        return min(corners), max(corners)

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return min((piece.tail_index for piece in self.severity.pieces), default=inf) if self.log_p0 < 0 else inf

    @property
    def lowest_claim(self) -> float:
        return self.severity.lowest if self.claim_number.support[1] else 0.0

    @property
    def largest_total(self) -> float:
        return self.support[1]

    @property
    def mgf_limit(self) -> float:
        """E[exp(t Y)] of one claim is finite for t below this."""
        return min((piece.mgf_limit for piece in self.severity.pieces), default=inf)

    def collective(self) -> "Compound":
        """The compound Poisson model with the same expected claims of each amount."""
        return replace(self, claim_number=Poisson(self.count_moments.mean))

    def tilter(self) -> Tilter:
        from stoploss_cli.claims.tilting import compound_tilter

        return compound_tilter(self.claim_number, self.severity)

    def trended(self, factor: float) -> Self:
        """The part with every loss times this factor, before its terms."""
        losses = (self.losses or self.severity).moved(factor)
        return replace(self, severity=losses.under(self.terms) if self.terms else losses, losses=losses)


def pooled(parts: Sequence[Compound]) -> Compound:
    """Independent Poisson parts as one."""
    means = np.array([part.count_moments.mean for part in parts])
    severities = [part.severity for part in parts]
    severity = Severity.mixture((means / means.sum()).tolist(), severities) if len(parts) > 1 else severities[0]
    return Compound(Poisson(float(means.sum())), severity)
