"""Binomial: P(z) = (1 + prob (z - 1))^trials."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from stoploss_cli.claims.counts.base import ClaimNumber, times
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.moments import Moments, compound
from stoploss_cli.numerics.arrays import Array, log_1_plus


@dataclass(frozen=True)
class Binomial(ClaimNumber):
    trials: int
    prob: float

    @property
    def moments(self) -> Moments:
        return compound(Moments(self.trials, 0, 0, 0), Moments.bernoulli(self.prob), (1 - self.prob) ** self.trials)

    def log_pgf(self, w: Array) -> Array:
        return times(self.trials, log_1_plus(self.prob * w))

    def cgf(self, t: Array) -> Array:
        logs = np.log1p(self.prob * np.expm1(t))
        if np.count_nonzero(is_far := np.abs(t) >= 1):
            logs = np.where(is_far, np.logaddexp(np.log1p(-self.prob), np.log(self.prob) + t), logs)
        return times(self.trials, logs)

    def tilted(self, t: float) -> ClaimNumber:
        return Binomial(self.trials, float(special.expit(special.logit(self.prob) + t)))

    def others(self) -> ClaimNumber:
        return Binomial(self.trials - 1, self.prob)

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        return random.binomial(self.trials, np.minimum(self.prob * factors, 1))

    def scaled(self, factor: float) -> ClaimNumber:
        return binomial(self.trials, factor * self.prob)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.binomial(self.trials, self.prob, size)

    @property
    def trial_chances(self) -> tuple[Array, Array]:
        return np.array([self.prob]), np.array([self.trials])

    @property
    def support(self) -> tuple[float, float]:
        return 0, self.trials

    @property
    def panjer(self) -> tuple[float, float]:
        odds = self.prob / (1 - self.prob)
        return -odds, (self.trials + 1) * odds


@dataclass(frozen=True)
class _SureTrials(Fixed):
    """Unlike a fixed count, it has a probability that a factor can lower."""

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        return random.binomial(self.count, np.minimum(factors, 1))

    def scaled(self, factor: float) -> ClaimNumber:
        return binomial(self.count, factor)

    @property
    def trial_chances(self) -> tuple[Array, Array]:
        return np.ones(1), np.array([self.count])


def binomial(trials: float, prob: float) -> ClaimNumber:
    return _SureTrials(int(trials)) if prob >= 1 else Binomial(int(trials), prob)
