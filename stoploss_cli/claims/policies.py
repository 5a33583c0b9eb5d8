"""The individual model: independent policies, each with a few exclusive causes of a fixed amount."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.moments import Moments
from stoploss_cli.claims.part import Factors, Part, Tilter
from stoploss_cli.claims.severity import Severity
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.numerics.arrays import Array

# The most that the probabilities of one policy may add up to.
CERTAIN = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Policies(Part):
    """One row for each kind of policy and one column for each cause; `counts` says how many there are of a row."""

    probabilities: Array
    amounts: Array
    counts: Array
    # If there are terms per claim, the amounts are what they pay on these losses.
    losses: Array | None = None
    terms: Payment | None = None

    is_known = True
    mgf_limit = np.inf

    def take(self, rows: Array) -> "Policies":
        losses = None if self.losses is None else self.losses[rows]
        return Policies(self.probabilities[rows], self.amounts[rows], self.counts[rows], losses, self.terms)

    @property
    def gross(self) -> Array:
        return self.amounts if self.losses is None else self.losses

    @cached_property
    def paying(self) -> Array:
        """The probabilities, with zero for the causes that pay nothing."""
        return np.where(self.amounts != 0, self.probabilities, 0.0)

    @cached_property
    def no_payment(self) -> Array:
        rest = 1 - self.paying.sum(axis=1)
        return np.where(rest > 1e-15, rest, 0.0)

    @cached_property
    def log_p0(self) -> float:
        return float(self.counts @ np.where(self.no_payment > 0, np.log1p(-self.paying.sum(axis=1)), -np.inf))

    @cached_property
    def moments(self) -> Moments:
        means = (self.paying * self.amounts).sum(axis=1)
        deviations = self.amounts - means[:, None]
        terms, rest = self.paying * deviations, -self.no_payment * means
        central = []
        for _ in range(3):
            terms, rest = terms * deviations, -rest * means
            central.append(terms.sum(axis=1) + rest)
        second, third, fourth = central
        rows = means, second, third, fourth - 3 * second**2
        mean, variance, skew, kurtosis = (float(self.counts @ row) for row in rows)
        return Moments(mean, variance, skew, kurtosis, float(np.exp(self.log_p0)))

    @property
    def count_moments(self) -> Moments:
        return replace(self, amounts=np.ones_like(self.amounts)).moments

    @cached_property
    def severity(self) -> Severity:
        """The payment on a claim that is drawn from all the policies."""
        rates = (self.probabilities * self.counts[:, None]).ravel()
        return Severity.of(self.amounts.ravel(), rates / rates.sum())

    @cached_property
    def claim_moments(self) -> Moments:
        return self.severity.moments

    @cached_property
    def support(self) -> tuple[float, float]:
        outcomes = np.column_stack([np.zeros(self.counts.size), self.amounts])
        possible = np.column_stack([self.no_payment, self.paying]) > 0
        lowest = outcomes.min(axis=1, where=possible, initial=np.inf)
        return float(self.counts @ lowest), float(self.counts @ outcomes.max(axis=1, where=possible, initial=-np.inf))

    @property
    def largest_claim(self) -> float:
        return float(self.amounts.max(where=self.probabilities > 0, initial=0.0))

    @property
    def largest_total(self) -> float:
        return self.support[1]

    @property
    def tail_index(self) -> float:
        return np.inf

    @property
    def lowest_claim(self) -> float:
        return float(self.amounts.min(where=self.paying > 0, initial=0.0))

    @property
    def can_be_scaled(self) -> bool:
        return True

    def more_often(self, factor: float) -> Self:
        """A policy's probabilities stop at 1 in all."""
        room = 1 / np.maximum(self.probabilities.sum(axis=1, keepdims=True), 1 / factor)
        return replace(self, probabilities=self.probabilities * room)

    def trended(self, factor: float) -> Self:
        """The part with every loss times this factor, before its terms."""
        losses = factor * self.gross
        return replace(self, amounts=self.terms.pay(losses) if self.terms else losses, losses=losses)

    def under(self, terms: Payment) -> Self:
        return replace(self, amounts=terms.pay(self.amounts), losses=self.gross, terms=chained(self.terms, terms))

    def _payments_under(self, factors: Factors) -> Array:
        """For each trend, or for one alone if it only scales them."""
        if factors.trends.size > 1 and self.bends and self.terms:
            return self.terms.pay(factors.trends[:, None, None] * self.gross)
        return self.amounts[None]

    def _odds_under(self, factors: Factors) -> Array:
        """The factor on each policy's probabilities, which stop at 1 in all."""
        return np.minimum(factors.frequencies[:, None], 1 / self.probabilities.sum(axis=1))

    def total_under(self, factors: Factors) -> tuple[Array, Array]:
        """Under a factor g, a policy's raw moments are g m_k, so its cumulants are polynomials in g."""
        amounts, odds = self._payments_under(factors), self._odds_under(factors)
        weighted, raw = self.probabilities * amounts, []
        for _ in range(4):
            raw.append(weighted.sum(axis=2).T)
            weighted = weighted * amounts
        m1, m2, m3, m4 = raw
        g1, g2, g3, g4 = (self.counts * odds**power for power in range(1, 5))
        square = m1 * m1
        cumulants = np.array(
            [
                g1 @ m1,
                g1 @ m2 - g2 @ square,
                g1 @ m3 - 3 * g2 @ (m1 * m2) + 2 * g3 @ (square * m1),
                g1 @ m4 - g2 @ (4 * m1 * m3 + 3 * m2 * m2) + 12 * g3 @ (square * m2) - 6 * g4 @ (square * square),
            ]
        )
        # Which causes pay changes with the trend, but only between a few sets.
        bits, log_p0 = 1 << np.arange(self.amounts.shape[1]), np.zeros((len(odds), len(amounts)))
        codes = (amounts != 0) @ bits
        for code in np.flatnonzero(np.bincount(codes.ravel())).tolist():
            paid = odds * self.probabilities[:, (code & bits) > 0].sum(axis=1)
            log_p0 += (self.counts * np.fmax(np.log1p(-np.minimum(paid, 1)), -1e4)) @ (codes == code).T.astype(float)
        return factors.scale(cumulants) if len(amounts) == 1 else cumulants, log_p0

    def claim_under(self, factors: Factors) -> tuple[Array, Array]:
        return self.collective().claim_under(factors)

    def paid_claims_under(self, factors: Factors) -> Array:
        chances = np.where(self._payments_under(factors) != 0, self.probabilities, 0.0).sum(axis=2)
        return (self.counts * self._odds_under(factors)) @ chances.T

    @property
    def marked_losses(self) -> tuple[Array, Array]:
        return self.gross.ravel(), (self.probabilities * self.counts[:, None]).ravel()

    @property
    def trial_chances(self) -> tuple[Array, Array]:
        return self.probabilities.sum(axis=1), self.counts

    @property
    def outcomes_to_trend(self) -> int:
        return self.amounts.size if self.bends else 0

    def tilter(self) -> Tilter:
        logs = np.log(np.column_stack([self.no_payment, self.paying]))
        amounts = np.column_stack([np.zeros(self.counts.size), self.amounts])

        def tilt(t: float) -> tuple[float, Moments]:
            exponents = logs + t * amounts
            cgfs = np.logaddexp.reduce(exponents, axis=1)
            tilted = Policies(np.exp(exponents - cgfs[:, None])[:, 1:], self.amounts, self.counts)
            return float(self.counts @ cgfs), tilted.moments

        return tilt

    def collective(self) -> Compound:
        """The compound Poisson model with the same expected claims of each amount."""
        rates = (self.probabilities * self.counts[:, None]).ravel()
        gross = Compound(Poisson(float(rates.sum())), Severity.of(self.gross.ravel(), rates / rates.sum()))
        return gross.under(self.terms) if self.terms else gross

    def hybrid(self, riskiest: int) -> list["Policies | Compound"]:
        """The riskiest policies as they are, and the others as a collective model.

        The collective model adds the square of a policy's expected claim to the variance, so that is what ranks them.
        """
        ranked = self.take(np.argsort(-np.abs((self.probabilities * self.amounts).sum(axis=1)), kind="stable"))
        kept = np.diff(np.minimum(np.cumsum(ranked.counts), riskiest), prepend=0)
        individual = replace(ranked, counts=kept).take(kept > 0)
        rest = replace(ranked, counts=ranked.counts - kept).take(ranked.counts > kept)
        parts: list[Policies | Compound] = [individual] if individual.counts.size else []
        return [*parts, rest.collective()] if rest.probabilities.any() else parts
