"""The collective model: a random number of independent claims of one law."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan
from typing import Self

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.moments import Moments, MomentsOnly, compound
from stoploss_cli.claims.part import Part
from stoploss_cli.claims.severity import Severity
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array

_CLAIMS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Compound(Part):
    """`severity` is the payment. If there are terms per claim, it is what `terms` pay on `losses`."""

    claim_number: ClaimNumber
    severity: Severity
    losses: Severity | None = None
    terms: Payment | None = None

    is_known = True

    @property
    def count_moments(self) -> Moments:
        return self.claim_number.moments

    @property
    def claim_moments(self) -> Moments:
        return self.severity.moments

    @cached_property
    def log_p0(self) -> float:
        return self.claim_number.log_none_of(self.severity.paid_chance)

    @cached_property
    def moments(self) -> Moments:
        return compound(self.count_moments, self.claim_moments, float(np.exp(self.log_p0)))

    @cached_property
    def support(self) -> tuple[float, float]:
        counts, claims = self.claim_number.support, (self.severity.lowest, self.severity.highest)
        corners = [count * claim if count and claim else 0.0 for count in counts for claim in claims]
        return min(corners), max(corners)

    @property
    def largest_claim(self) -> float:
        return self.severity.highest

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return min((piece.tail_index for piece in self.severity.pieces), default=inf) if self.log_p0 < 0 else inf

    @property
    def lowest_claim(self) -> float:
        return self.severity.lowest if self.claim_number.support[1] else 0.0

    def under(self, terms: Payment) -> Self:
        paid, losses = self.severity.under(terms), self.losses or self.severity
        return replace(self, severity=paid, losses=losses, terms=chained(self.terms, terms))

    @property
    def can_be_scaled(self) -> bool:
        return self.claim_number.scaled(1.0) is not None

    def more_often(self, factor: float) -> Self:
        count = self.claim_number.scaled(factor)
        assert count
        return replace(self, claim_number=count)

    def trended(self, factor: float) -> Self:
        """The part with every loss times this factor, before its terms."""
        losses = (self.losses or self.severity).moved(factor)
        return replace(self, severity=losses.under(self.terms) if self.terms else losses, losses=losses)

    def sample(self, random: np.random.Generator, years: int) -> Array:
        ends = np.cumsum(self.claim_number.sample(random, years))
        totals = np.zeros(years)
        for start in range(0, int(ends[-1]), _CLAIMS_AT_ONCE):
            stop = min(start + _CLAIMS_AT_ONCE, int(ends[-1]))
            year = np.searchsorted(ends, np.arange(start, stop), side="right")
            totals[year[0] : year[-1] + 1] += np.bincount(year - year[0], self.severity.sample(random, stop - start))
        return totals


@dataclass(frozen=True)
class Outline(Part):
    """A collective model whose claim number or severity is known by moments alone."""

    claim_number: ClaimNumber | MomentsOnly
    severity: Severity | MomentsOnly
    losses: Severity | None = None
    terms: Payment | None = None

    def under(self, terms: Payment) -> Self:
        if isinstance(self.severity, MomentsOnly):
            raise InputError(
                "cannot be applied to moments alone; give the severity as a law, a table or a file,"
                " or give the moments of the paid amount"
            )
        paid, losses = self.severity.under(terms), self.losses or self.severity
        return replace(self, severity=paid, losses=losses, terms=chained(self.terms, terms))

    @property
    def lowest_claim(self) -> float | None:
        return self.severity.lowest if isinstance(self.severity, Severity) else None

    @property
    def can_be_scaled(self) -> bool:
        return isinstance(self.claim_number, ClaimNumber) and self.claim_number.scaled(1.0) is not None

    def more_often(self, factor: float) -> Self:
        count = self.claim_number.scaled(factor) if isinstance(self.claim_number, ClaimNumber) else None
        assert count
        return replace(self, claim_number=count)

    @property
    def count_moments(self) -> Moments:
        return self.claim_number.moments

    @property
    def claim_moments(self) -> Moments:
        return self.severity.moments

    @cached_property
    def moments(self) -> Moments:
        # A claim known only by its moments is taken to be paid.
        paid = self.severity.paid_chance if isinstance(self.severity, Severity) else 1.0
        if isinstance(self.claim_number, ClaimNumber):
            p0 = float(np.exp(self.claim_number.log_none_of(paid)))
        else:
            p0 = self.count_moments.p0 if paid == 1 else nan
        return compound(self.count_moments, self.claim_moments, p0)

    @property
    def largest_claim(self) -> float:
        return self.severity.highest
