"""The factor on frequency as a claim number of its own, where that spares an engine for each of its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from stoploss_cli.model.compound import Compound
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.counts.negative_binomial import NegativeBinomial
from stoploss_cli.model.counts.poisson import Poisson
from stoploss_cli.model.moments import Moments, mixture
from stoploss_cli.model.numerics import Array, normal_density
from stoploss_cli.model.portfolio import KnownPart
from stoploss_cli.model.severity import Severity
from stoploss_cli.model.uncertainty import Uncertainty

# The mixture reaches this normal score on each side, and so leaves out less than this probability.
_REACH, LEFT_OUT = 10.0, 1e-22
# With nodes this share of the count's own spread apart, the trapezoid rule is off by exp(-2 pi^2 / share^2).
_SPACING = 0.75
# More nodes cost as much as engines would, and a larger factor would forbid the tilt that the others need.
_MOST_NODES, _LARGEST_FACTOR = 150, 5.0


def as_negative_binomial(parts: Sequence[KnownPart], variance: float) -> list[KnownPart] | None:
    """Poisson parts under one gamma factor are one negative binomial part."""
    own = [part for part in parts if isinstance(part, Compound) and isinstance(part.claim_number, Poisson)]
    if len(own) < len(parts):
        return None
    means = np.array([part.count_moments.mean for part in own])
    severity = (
        Severity.mixture((means / means.sum()).tolist(), [p.severity for p in own]) if own[1:] else own[0].severity
    )
    return [Compound(NegativeBinomial(float(means.sum()), 1 / variance), severity)]


@dataclass(frozen=True, eq=False)
class NegativeBinomials(ClaimNumber):
    """A mixture of negative binomial laws of one size."""

    odds: Array
    size: float
    weights: Array

    @cached_property
    def moments(self) -> Moments:
        laws = (NegativeBinomial(self.size * odds, self.size) for odds in self.odds.tolist())
        return mixture(self.weights.tolist(), [law.moments for law in laws])

    def log_pgf(self, w: Array) -> Array:
        return special.log1p(
            sum(
                p * np.expm1(-self.size * special.log1p(-odds * w))
                for odds, p in zip(self.odds, self.weights, strict=True)
            )
        )

    def _cgfs(self, t: Array) -> Array:
        return -self.size * np.log1p(np.maximum(-np.outer(np.expm1(t), self.odds), -1))

    def cgf(self, t: Array) -> Array:
        near = np.log1p(np.expm1(own := self._cgfs(t)) @ self.weights)
        return np.where(np.abs(near) < 0.5, near, np.logaddexp.reduce(own + np.log(self.weights), axis=1))

    def tilted(self, t: float) -> ClaimNumber:
        weights = special.softmax(self._cgfs(np.array([t]))[0] + np.log(self.weights))
        return NegativeBinomials(self.odds * np.exp(t) / (1 - self.odds * np.expm1(t)), self.size, weights)

    def others(self) -> ClaimNumber:
        return NegativeBinomials(self.odds, self.size + 1, self.weights * self.odds / (self.weights @ self.odds))

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.poisson(random.gamma(self.size, random.choice(self.odds, size, p=self.weights)))


def mixed_count(parts: Sequence[KnownPart], risk: Uncertainty) -> ClaimNumber | None:
    """For one part with a negative binomial count, that count under the factor."""
    if (
        len(parts) > 1
        or not isinstance(parts[0], Compound)
        or not isinstance(count := parts[0].claim_number, NegativeBinomial)
    ):
        return None
    factors = np.array([risk.frequency_at(z) for z in np.arange(-_REACH, _REACH + 1)])
    own_spread = np.sqrt(1 / count.size + 1 / (count.mean * factors[1:]))
    step = _SPACING / np.hypot(1, (np.diff(np.log(factors)) / own_spread).max())
    if factors[-1] > _LARGEST_FACTOR or 2 * _REACH / step > _MOST_NODES:
        return None
    scores = np.linspace(-_REACH, _REACH, int(2 * _REACH / step) + 2)
    weights = normal_density(scores)
    return NegativeBinomials(
        count.odds * np.array([*map(risk.frequency_at, scores)]), count.size, weights / weights.sum()
    )
