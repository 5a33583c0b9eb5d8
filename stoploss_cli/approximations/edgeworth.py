"""Edgeworth's series (Kauppi and Ojantakanen (7)): density phi (1 + g He3 / 6 + k He4 / 24 + g^2 He6 / 72)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import eval_hermitenorm, ndtr

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.signed import SignedDistribution
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array, normal_density, normal_excess
from stoploss_cli.numerics.distribution import Distribution


@dataclass(frozen=True)
class Edgeworth(SignedDistribution):
    mean: float
    sd: float
    skewness: float
    # None stops the series at the skewness term.
    excess_kurtosis: float | None

    def _correction(self, z: Array, integrals: int) -> Array:
        """Each integral from z upwards lowers the Hermite polynomials by one degree."""
        terms = {3: self.skewness / 6}
        if self.excess_kurtosis is not None:
            terms |= {4: self.excess_kurtosis / 24, 6: self.skewness**2 / 72}
        z = np.clip(z, -50, 50)
        return normal_density(z) * sum(c * eval_hermitenorm(degree - integrals, z) for degree, c in terms.items())

    def sf(self, x: Array) -> Array:
        z = (x - self.mean) / self.sd
        return ndtr(-z) + self._correction(z, 1)

    def premium(self, x: Array) -> Array:
        z = (x - self.mean) / self.sd
        return self.sd * (normal_excess(z, 1)[1] + self._correction(z, 2))

    def parameters(self) -> dict[str, float]:
        fitted = {"mean": self.mean, "variance": self.sd**2, "skewness": self.skewness}
        return fitted if self.excess_kurtosis is None else fitted | {"excess_kurtosis": self.excess_kurtosis}

    def warnings(self, asked: Array, measure: str) -> list[str]:
        doubt = f"is unreliable in the tail at skewness {brief(self.skewness, 3)}, which is above 0.5"
        others = super().warnings(asked, measure)
        return [doubt, *others] if abs(self.skewness) > 0.5 else others


def edgeworth(total: Moments, order: str = "2") -> Distribution:
    return Edgeworth(total.mean, total.sd, total.skewness, total.excess_kurtosis if order == "2" else None)
