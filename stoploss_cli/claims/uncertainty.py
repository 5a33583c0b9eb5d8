"""Parameter risk: three independent factors of mean 1, each drawn once for the whole portfolio and the whole year.

A gamma factor multiplies the frequency, a lognormal one each loss before its terms, and an inverse gamma one the sum of
the payments (Heckman and Meyers 1983).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, inf, isinf, log1p, sqrt

import numpy as np
from scipy import special

from stoploss_cli.claims.compound import Compound, pooled
from stoploss_cli.claims.counts.negative_binomial import NegativeBinomial
from stoploss_cli.claims.moments import Moments, infinite_from
from stoploss_cli.claims.part import Part
from stoploss_cli.claims.policies import Policies
from stoploss_cli.numerics.arrays import Array, merge_atoms, normal_density


@dataclass(frozen=True)
class Uncertainty:
    """The variance of each factor."""

    frequency: float = 0.0
    severity: float = 0.0
    total: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.frequency or self.severity or self.total)

    def frequency_at(self, scores: Array) -> Array:
        """The factors that are as rare as these normal scores."""
        shape, tails = 1 / self.frequency, special.ndtr(-np.abs(scores))
        quantiles = np.where(scores > 0, special.gammainccinv(shape, tails), special.gammaincinv(shape, tails))
        return np.maximum(quantiles * self.frequency, 1e-100)

    @property
    def severity_sdlog(self) -> float:
        return sqrt(log1p(self.severity))

    def severity_at(self, scores: Array) -> Array:
        return np.exp(self.severity_sdlog * (scores - self.severity_sdlog / 2))

    @property
    def total_shape(self) -> float:
        return 2 + 1 / self.total if self.total else inf

    def times_total(self, moments: Moments) -> Moments:
        """The moments of T S, from T S - m = m U + (1 + U) X with T = 1 + U and S = m + X."""
        if not (v := self.total) or isinf(moments.mean):
            return moments
        shape, m = self.total_shape, moments.mean
        third = 4 * v * v / (1 - v) if shape > 3 else 0.0
        fourth = v * v * (3 + (30 * shape - 66) / ((shape - 3) * (shape - 4))) if shape > 4 else 0.0
        # The central moments of T and of S, from the order 0.
        u = 1, 0, v, third, fourth
        x = 1, 0, moments.variance, moments.third, moments.fourth + 3 * moments.variance**2

        def central(k: int) -> float:
            return sum(
                comb(k, j) * m ** (k - j) * x[j] * comb(j, i) * u[k - j + i] for j in range(k + 1) for i in range(j + 1)
            )

        product = Moments(m, central(2), central(3), central(4) - 3 * central(2) ** 2, moments.p0)
        orders = [
            k for k, value in enumerate(moments.cumulants, 1) if isinf(value) or (k >= shape and x[2] + m * m > 0)
        ]
        return infinite_from(min(orders, default=5), product)


def crossings(parts: Sequence[Part], risk: Uncertainty, reach: float, most: int, *, jumps_only: bool = False) -> Array:
    """The normal scores of the factor on severity at which a marked loss meets a bend of its terms; the `most` weighty.

    With `jumps_only`, just those at which a payment jumps, as at a franchise.
    """
    scores, weights, sdlog = [np.empty(0)], [np.empty(0)], risk.severity_sdlog
    for part in parts:
        if not part.terms:
            continue
        amounts, claims = part.marked_losses
        for start in part.terms.jumps if jumps_only else [stretch.start for stretch in part.terms.stretches[1:]]:
            at_start = np.log(start / amounts) / sdlog + sdlog / 2
            scores.append(at_start[np.abs(at_start) < reach])
            weights.append(claims[np.abs(at_start) < reach])
    places, claims = merge_atoms(np.round(np.concatenate(scores), 12), np.concatenate(weights))
    return np.sort(places[np.argsort(-claims * normal_density(places))[:most]])


def as_negative_binomial(parts: Sequence[Compound | Policies], variance: float) -> list[Compound] | None:
    """Poisson parts under one gamma factor are one negative binomial part."""
    if not all(part.is_poisson for part in parts):
        return None
    joined = pooled([part.collective() for part in parts])
    return [Compound(NegativeBinomial(joined.count_moments.mean, 1 / variance), joined.severity)]
