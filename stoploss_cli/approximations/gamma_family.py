"""Gamma and inverse Gaussian laws, plain or moved by `shift` (Dufresne and Niederhauser 1997, section 4).

Both have mean shift + alpha / beta and variance alpha / beta^2. The skewness is 2 or 3 over sqrt(alpha).
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import gammainccinv, ndtr

from stoploss_cli.approximations.fitting import require_positive
from stoploss_cli.approximations.normal_family import NormalPolynomial, cornish_fisher_coefficients
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import (
    LARGE_GAMMA_SHAPE,
    Array,
    gamma_sf,
    log_gamma_kernel,
    mills_ratio,
    normal_density,
    tail_integrals,
)
from stoploss_cli.numerics.distribution import Distribution, invert

# Beyond this alpha x - shift loses digits, and the Cornish-Fisher series has all that matter.
_NEARLY_NORMAL = 1e8


@dataclass(frozen=True)
class _Translated(Distribution):
    mean: float
    sd: float
    alpha: float
    shift: float

    @property
    def beta(self) -> float:
        return sqrt(self.alpha) / self.sd

    def _scaled(self, x: Array) -> tuple[Array, Array]:
        """beta (x - shift) and its excess over alpha, each without cancellation."""
        return np.clip(self.beta * (x - self.shift), 0, 1e200), np.clip(self.beta * (x - self.mean), -self.alpha, 1e200)

    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha, "beta": self.beta, "shift": self.shift}


class TranslatedGamma(_Translated):
    @property
    def _series(self) -> Distribution:
        return NormalPolynomial(self.mean, self.sd, cornish_fisher_coefficients(2 / sqrt(self.alpha), 6 / self.alpha))

    def sf(self, x: Array) -> Array:
        return self._series.sf(x) if self.alpha > _NEARLY_NORMAL else gamma_sf(self.alpha, self._scaled(x)[0])

    def premium(self, x: Array) -> Array:
        if self.alpha > _NEARLY_NORMAL:
            return self._series.premium(x)
        kernel = np.exp(log_gamma_kernel(self.alpha, self._scaled(x)[0]))
        return np.maximum((self.mean - x) * self.sf(x) + kernel / self.beta, 0)

    def isf(self, tail: Array) -> Array:
        if self.alpha > LARGE_GAMMA_SHAPE:
            return invert(self.sf, tail, self.mean, self.sd)
        return self.shift + gammainccinv(self.alpha, tail) / self.beta


class TranslatedInverseGaussian(_Translated):
    """The paper's (39) and (50), with exp(2 alpha) folded into Mills ratios so that nothing overflows."""

    def _arguments(self, x: Array) -> tuple[Array, Array]:
        z, excess = self._scaled(x)
        root = np.sqrt(np.maximum(z, 1e-200))
        return excess / root, (z + self.alpha) / root

    def sf(self, x: Array) -> Array:
        a, b = self._arguments(x)
        far = normal_density(a) * (mills_ratio(np.abs(a)) - mills_ratio(b))
        return np.where(a > 0, far, ndtr(-a) - normal_density(a) * mills_ratio(b))

    def premium(self, x: Array) -> Array:
        a, b = self._arguments(x)
        # With J(u) = 1 - u R(u), the difference b R(b) - a R(a) is J(a) - J(b).
        gap = tail_integrals(np.abs(a), 1)[1] - tail_integrals(b, 1)[1]
        return np.maximum(self.mean - x, 0) + np.sqrt(self._scaled(x)[0]) / self.beta * normal_density(a) * gap

    def isf(self, tail: Array) -> Array:
        if self.alpha > 1:
            return invert(self.sf, tail, self.mean, self.sd)
        # A very skew law has its body close to the shift.
        return self.shift + self.sd * np.exp(invert(lambda u: self.sf(self.shift + self.sd * np.exp(u)), tail, 0, 1))


def _plain(total: Moments) -> tuple[float, float, float, float]:
    require_positive("mean", total.mean)
    return total.mean, total.sd, 1 / total.cv**2, 0.0


def _translated(total: Moments, unit_skewness: float) -> tuple[float, float, float, float]:
    require_positive("skewness", total.skewness)
    root = unit_skewness / total.skewness
    return total.mean, total.sd, root**2, total.mean - root * total.sd


def gamma(total: Moments) -> Distribution:
    return TranslatedGamma(*_plain(total))


def translated_gamma(total: Moments) -> Distribution:
    return TranslatedGamma(*_translated(total, 2))


def inverse_gaussian(total: Moments) -> Distribution:
    return TranslatedInverseGaussian(*_plain(total))


def translated_inverse_gaussian(total: Moments) -> Distribution:
    return TranslatedInverseGaussian(*_translated(total, 3))
