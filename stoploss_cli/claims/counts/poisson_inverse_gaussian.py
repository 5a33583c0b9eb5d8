"""Poisson-inverse Gaussian: P(z) = exp((1 - u) / contagion), where u = sqrt(1 - 2 contagion mean (z - 1)).

Seen from one claim, the others have that times a polynomial in 1 / u, so the class holds such a polynomial too.
"""

from dataclasses import dataclass, replace

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.negative_binomial import NegativeBinomial
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.moments import Moments, compound, independent_sum, mixture
from stoploss_cli.numerics.arrays import Array, log_1_plus


@dataclass(frozen=True)
class PoissonInverseGaussian(ClaimNumber):
    """Variance mean + contagion mean^2."""

    mean: float
    contagion: float
    # The weights of 1, 1 / u, 1 / u^2, ...; each power is the generating function of a negative binomial.
    weights: tuple[float, ...] = (1.0,)
    logarithms = 2

    @property
    def odds(self) -> float:
        return self.contagion * self.mean

    @property
    def moments(self) -> Moments:
        rate = Moments(self.mean, *(self.mean * factor * self.odds**k for k, factor in enumerate((1, 3, 15), 1)))
        plain = compound(rate, Poisson(1).moments)
        more = [[NegativeBinomial(j * self.odds, j / 2).moments] if j else [] for j in range(len(self.weights))]
        mixed = mixture(self.weights, [independent_sum([plain, *others]) for others in more])
        return replace(mixed, p0=float(np.exp(self.log_none_of(1))))

    def log_pgf(self, w: Array) -> Array:
        logs = 2 * self.mean * w / (1 + np.sqrt(1 - 2 * self.odds * w))
        if len(self.weights) == 1:
            return logs
        log_root = log_1_plus(-2 * self.odds * w) / 2
        terms = [weight * np.expm1(-j * log_root) for j, weight in enumerate(self.weights)]
        return logs + log_1_plus(np.sum(terms, axis=0))

    def cgf(self, t: Array) -> Array:
        w = np.expm1(t)
        return np.where(2 * self.odds * w < 1, self.log_pgf(w), np.inf)

    def _with(self, mean: float, contagion: float, weights: Array) -> ClaimNumber:
        return PoissonInverseGaussian(mean, contagion, tuple((weights / weights.sum()).tolist()))

    def tilted(self, t: float) -> ClaimNumber:
        root = float(np.sqrt(1 - 2 * self.odds * np.expm1(t)))
        weights = np.array(self.weights) / root ** np.arange(len(self.weights))
        return self._with(self.mean * float(np.exp(t)) / root, self.contagion / root, weights)

    def others(self) -> ClaimNumber:
        before = np.array(self.weights)
        weights = np.pad(before, 1) + np.pad(self.contagion * np.arange(before.size) * before, (2, 0))
        return self._with(self.mean, self.contagion, weights)

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        return random.poisson(factors * random.wald(self.mean, self.mean / self.contagion, factors.size))

    def scaled(self, factor: float) -> ClaimNumber:
        return replace(self, mean=factor * self.mean)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        more = random.gamma(random.choice(len(self.weights), size, p=self.weights) / 2, 2 * self.odds)
        return random.poisson(random.wald(self.mean, self.mean / self.contagion, size) + more)
