"""Beta: density in proportion to x^(shape1 - 1) (1 - x)^(shape2 - 1), where x = y / max."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import special

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Beta(Law):
    shape1: float
    shape2: float

    def log_pdf(self, y: Array) -> Array:
        powers = special.xlogy(self.shape1 - 1, y) + special.xlog1py(self.shape2 - 1, -y)
        return powers - special.betaln(self.shape1, self.shape2)

    def sf(self, y: Array) -> Array:
        return special.betaincc(self.shape1, self.shape2, np.minimum(y, 1))

    def cdf(self, y: Array) -> Array:
        return special.betainc(self.shape1, self.shape2, np.minimum(y, 1))

    def isf(self, tail: Array) -> Array:
        return special.betainccinv(self.shape1, self.shape2, tail)

    def ppf(self, level: Array) -> Array:
        return special.betaincinv(self.shape1, self.shape2, level)

    @property
    def highest(self) -> float:
        return 1.0


def beta(shape1: float, shape2: float, largest: float = 1.0) -> Severity:
    if shape2 >= 1:
        return Severity(pieces=(Piece(Beta(shape1, shape2), 0, 1, 0, largest),))
    # The density has a pole at the top, and only a distance from there has the digits to follow it.
    halves = Piece(Beta(shape1, shape2), 0, 0.5, 0, largest), Piece(Beta(shape2, shape1), 0, 0.5, largest, -largest)
    return Severity(pieces=tuple(half for half in halves if half.mass > 0))


def beta_matching(mean: float, sd: float, largest: float = 1.0) -> Severity:
    share, size = mean / largest, mean * (largest - mean) / sd**2 - 1
    if not 0.01 <= min(share, 1 - share) * size <= size <= 2e5:
        most = sqrt(max(mean * (largest - mean), 0))
        raise InputError(
            f"between 0 and max {in_full(largest)}, a beta distribution with mean {in_full(mean)}"
            f" needs an sd well below {brief(most, 6)}, and not next to 0"
        )
    return beta(share * size, (1 - share) * size, largest)
