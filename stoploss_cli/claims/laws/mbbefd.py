"""MBBEFD (Bernegger 1997): P(Y > x max) = (1 - b) / ((g - 1) b^(1 - x) + 1 - g b), and a total loss with chance 1 / g.

That is 1 / (1 + (g - 1) h(x)), where h(x) = (b^-x - 1) / (b^-1 - 1) rises from 0 to 1.
"""

from dataclasses import dataclass
from math import expm1, log

import numpy as np
from scipy import special

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True)
class PartialLoss(Law):
    """The share x of the maximum, given that the loss is not total. `growth` is -log b."""

    growth: float
    g: float

    def _h(self, x: Array) -> Array:
        x = np.minimum(x, 1)
        return x * special.exprel(self.growth * x) / special.exprel(self.growth)

    def _share_at(self, h: Array) -> Array:
        return np.log1p(h * expm1(self.growth)) / self.growth if self.growth else h

    def log_pdf(self, y: Array) -> Array:
        return log(self.g / special.exprel(self.growth)) + self.growth * y - 2 * np.log1p((self.g - 1) * self._h(y))

    def sf(self, y: Array) -> Array:
        rest = 1 - np.minimum(y, 1)
        return (
            rest * special.exprel(-self.growth * rest) / special.exprel(-self.growth) / (1 + (self.g - 1) * self._h(y))
        )

    def cdf(self, y: Array) -> Array:
        return self.g * self._h(y) / (1 + (self.g - 1) * self._h(y))

    def isf(self, tail: Array) -> Array:
        return self._share_at((1 - tail) / (1 + tail * (self.g - 1)))

    def ppf(self, level: Array) -> Array:
        return self._share_at(level / (self.g - level * (self.g - 1)))

    @property
    def highest(self) -> float:
        return 1.0


def mbbefd(b: float, g: float, largest: float = 1.0) -> Severity:
    partial = Piece(PartialLoss(-log(b), g), 0, 1, scale=largest, weight=1 - 1 / g)
    return Severity.of(np.array([largest]), np.array([1 / g]), [partial])


def swiss_re_parameters(c: Array) -> tuple[Array, Array]:
    """b and g."""
    return np.exp(3.1 - 0.15 * c * (1 + c)), np.exp(c * (0.78 + 0.12 * c))


def swiss_re(c: float, largest: float = 1.0) -> Severity:
    b, g = swiss_re_parameters(np.array(c))
    return mbbefd(float(b), float(g), largest)
