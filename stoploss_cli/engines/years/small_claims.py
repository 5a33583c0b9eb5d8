"""Many small claims, on which no term bends, are drawn as their sum."""

from dataclasses import dataclass
from math import copysign, inf, log1p

import numpy as np

from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

# Small claims are summed from so many a year on. So many of the largest are still drawn one by one: the sum's fourth
# cumulant, which is not matched, then moves a percentile by less than 0.003 sd.
_MANY_SMALL, _DRAWN_SINGLY = 60, 25
# Claims of up to so many amounts are counted by their amount, which keeps the atoms of their sum.
_FEW_AMOUNTS = 32
_LEAST_SKEWNESS = 1e-3


def largest_summed(losses: Severity, claims: float, straight_to: float) -> float:
    """Of so many claims a year, those up to this loss are summed.

    A bend of the terms lowers it by halves, so that programmes with much the same bends have the same years.
    """
    amounts, masses = losses.nodes
    order = np.argsort(-amounts)
    cut = float(amounts[order[min(int((claims * masses[order].cumsum()).searchsorted(_DRAWN_SINGLY)), order.size - 1)]])
    if cut > straight_to:
        cut = cut / 2.0 ** np.ceil(np.log2(cut / straight_to)) if straight_to else 0.0
    return cut if claims * losses.between(0, cut).mass >= _MANY_SMALL else 0.0


@dataclass(frozen=True)
class CountedClaims:
    amounts: Array
    chances: Array

    @property
    def mean(self) -> float:
        return float(self.amounts @ self.chances)

    def log_mgf(self, tilt: float) -> float:
        return float(np.log(self.chances @ np.exp(tilt * self.amounts)))

    def sums(self, random: np.random.Generator, counts: Array, tilt: float) -> Array:
        chances = self.chances * np.exp(tilt * self.amounts)
        return random.multinomial(counts, chances / chances.sum()) @ self.amounts


@dataclass(frozen=True)
class TranslatedGammaClaims:
    """Each is taken for shift + scale * gamma(shape), with its first three moments. The scale may be negative."""

    mean: float
    shape: float
    scale: float

    @property
    def shift(self) -> float:
        return self.mean - self.shape * self.scale

    def log_mgf(self, tilt: float) -> float:
        return tilt * self.shift - self.shape * log1p(-tilt * self.scale) if tilt * self.scale < 1 else inf

    def sums(self, random: np.random.Generator, counts: Array, tilt: float) -> Array:
        return counts * self.shift + self.scale / (1 - tilt * self.scale) * random.gamma(counts * self.shape)


def summed(small: Severity) -> CountedClaims | TranslatedGammaClaims:
    if not small.mass:
        return CountedClaims(np.zeros(1), np.ones(1))
    claim = small.normalised()
    if not claim.pieces and claim.amounts.size <= _FEW_AMOUNTS:
        return CountedClaims(claim.amounts, claim.probabilities)
    skewness = float(np.nan_to_num(claim.moments.skewness))
    skewness = copysign(max(abs(skewness), _LEAST_SKEWNESS), skewness)
    return TranslatedGammaClaims(claim.moments.mean, 4 / skewness**2, claim.moments.sd * skewness / 2)
