"""The laws that can be fitted, each in coordinates in which its likelihood is easy to search.

The first coordinate governs the tail. Amounts are in the sample's unit, and `start` is where the claims are truncated.
Each coordinate may be a column, for many laws at once. The laws' formulas are those of `claims/laws`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log

import numpy as np
from scipy import special

from stoploss_cli.claims.laws import bounded_pareto, burr, gamma, lognormal, weibull
from stoploss_cli.estimation.sample import Sample
from stoploss_cli.numerics.arrays import Array, Parameter

Point = Sequence[float] | Array
# With a xi this close to 0, a generalized Pareto law is the exponential one to rounding.
_LEAST_XI = 1e-18


@dataclass(frozen=True)
class Family(ABC):
    start: float

    # The range of the first coordinate. At an end of it the law has become another, or none.
    @property
    def tail_range(self) -> tuple[float, float]:
        return -12.0, 12.0

    @abstractmethod
    def log_sf(self, p: Point, x: Array) -> Array:
        """Up to a constant, which the truncation takes away."""

    @abstractmethod
    def log_pdf(self, p: Point, x: Array) -> Array:
        """With the same constant."""

    @abstractmethod
    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        """As the portfolio file names them."""

    @abstractmethod
    def guesses(self, sample: Sample) -> list[Point]: ...

    def second_at(self, first: Array, log_scale: Array) -> Array:
        """For a law of two parameters, the second coordinate as its scale is multiplied."""
        return log_scale

    def tail_index(self, p: Point) -> float:
        return inf

    def mgf_limit(self, p: Point) -> float:
        return 0.0

    def log_tail(self, p: Point, x: Array) -> Array:
        """log P(Y > x | Y > start)."""
        return self.log_sf(p, x) - self.log_sf(p, np.array([self.start]))


def _log_spread(sample: Sample) -> float:
    return max(float(np.log(sample.all).std()), 1e-4)


def _mean_excess(sample: Sample) -> float:
    return float((sample.all - sample.start).sum() / sample.exact.size)


class ParetoExcess(Family):
    """The families whose excess over the start is a generalized Pareto law."""

    @abstractmethod
    def xi_and_scale(self, p: Point) -> tuple[Parameter, Parameter]: ...

    def _power_and_end(self, p: Point) -> tuple[Array, Array]:
        xi, scale = self.xi_and_scale(p)
        power = -1 / np.where(np.abs(xi) < _LEAST_XI, _LEAST_XI, xi)
        return power, power * scale

    def log_sf(self, p: Point, x: Array) -> Array:
        return -bounded_pareto.cumulative_hazard(*self._power_and_end(p), x - self.start)

    def log_pdf(self, p: Point, x: Array) -> Array:
        return bounded_pareto.log_density(*self._power_and_end(p), x - self.start)


class Pareto(ParetoExcess):
    """log shape."""

    def xi_and_scale(self, p: Point) -> tuple[Parameter, Parameter]:
        return np.exp(-p[0]), self.start * np.exp(-p[0])

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"shape": np.exp(p[0])}

    def guesses(self, sample: Sample) -> list[Point]:
        return [[log(sample.exact.size / np.log(sample.all / self.start).sum())]]

    def tail_index(self, p: Point) -> float:
        return float(np.exp(p[0]))


class Exponential(ParetoExcess):
    """log scale."""

    @property
    def tail_range(self) -> tuple[float, float]:
        return -40.0, 40.0

    def xi_and_scale(self, p: Point) -> tuple[Parameter, Parameter]:
        return 0.0, np.exp(p[0])

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"scale": unit * np.exp(p[0])}

    def guesses(self, sample: Sample) -> list[Point]:
        return [[log(_mean_excess(sample))]]


class GeneralizedPareto(ParetoExcess):
    """xi and log scale. From xi = -1 down, the likelihood has no maximum."""

    @property
    def tail_range(self) -> tuple[float, float]:
        return -0.99, 20.0

    def xi_and_scale(self, p: Point) -> tuple[Parameter, Parameter]:
        return p[0], np.exp(p[1])

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"xi": p[0], "scale": unit * np.exp(p[1])}

    def guesses(self, sample: Sample) -> list[Point]:
        mean = _mean_excess(sample)
        return [
            [0.05, log(mean)],
            [0.6, log(max(np.median(sample.all) - self.start, 1e-3 * mean))],
        ]

    def tail_index(self, p: Point) -> float:
        return 1 / p[0] if p[0] > 0 else inf


class LognormalFamily(Family):
    """log sdlog, and -meanlog / sdlog^2: the Pareto shape that is left as sdlog grows."""

    @property
    def tail_range(self) -> tuple[float, float]:
        return -12.0, 5.5

    def second_at(self, first: Array, log_scale: Array) -> Array:
        return -log_scale * np.exp(-2 * first)

    def _score(self, p: Point, x: Array) -> Array:
        return np.log(x) * np.exp(-p[0]) + p[1] * np.exp(p[0])

    def log_sf(self, p: Point, x: Array) -> Array:
        return special.log_ndtr(-self._score(p, x))

    def log_pdf(self, p: Point, x: Array) -> Array:
        return lognormal.log_density(np.exp(p[0]), self._score(p, x), x)

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"meanlog": log(unit) - p[1] * np.exp(2 * p[0]), "sdlog": np.exp(p[0])}

    def guesses(self, sample: Sample) -> list[Point]:
        spread = _log_spread(sample)
        return [[log(spread), 0.0], [log(2 * spread), 0.7 / spread]]


class GammaFamily(Family):
    """log shape, and the logarithm of (shape + 1) scale."""

    @property
    def tail_range(self) -> tuple[float, float]:
        return -14.0, 12.0

    def _law(self, p: Point) -> gamma.Gamma:
        # The 1 keeps the second coordinate finite as the shape of a truncated law runs to 0.
        return gamma.Gamma(np.exp(p[0]), np.exp(p[1]) / (np.exp(p[0]) + 1))

    def log_sf(self, p: Point, x: Array) -> Array:
        return np.log(self._law(p).sf(x))

    def log_pdf(self, p: Point, x: Array) -> Array:
        return self._law(p).log_pdf(x)

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"shape": self._law(p).shape, "scale": unit * self._law(p).scale}

    def guesses(self, sample: Sample) -> list[Point]:
        mean = float(sample.all.mean())
        return [[min(log(mean**2 / sample.all.var()), 11), log(2 * mean)], [0.0, log(2 * _mean_excess(sample))]]

    def mgf_limit(self, p: Point) -> float:
        return float(self._law(p).mgf_limit)


class WeibullFamily(Family):
    """log shape, and the logarithm of the hazard at 1: the Pareto shape that is left as the shape falls to 0."""

    def second_at(self, first: Array, log_scale: Array) -> Array:
        return first - log_scale * np.exp(first)

    def log_sf(self, p: Point, x: Array) -> Array:
        return -weibull.hazard_beyond(np.exp(p[0]), np.subtract(p[1], p[0]), x)

    def log_pdf(self, p: Point, x: Array) -> Array:
        return weibull.log_hazard(np.exp(p[0]), p[1] - p[0] + np.exp(p[0]) * np.log(x), x) + self.log_sf(p, x)

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"shape": np.exp(p[0]), "scale": unit * np.exp((p[0] - p[1]) / np.exp(p[0]))}

    def guesses(self, sample: Sample) -> list[Point]:
        power = -log(_log_spread(sample))
        return [[power, power - 0.5], [power - 1.5, power]]

    def mgf_limit(self, p: Point) -> float:
        return inf if p[0] > 0 else 0.0


class BurrFamily(Family):
    """The logarithms of the tail index shape1 shape2, of (1 / scale)^shape2 and of shape2."""

    def _shape2(self, p: Point) -> Array:
        *_, log_shape2 = p
        return np.exp(log_shape2)

    def _log_power(self, p: Point, x: Array) -> Array:
        return self._shape2(p) * np.log(x) + p[1]

    def log_sf(self, p: Point, x: Array) -> Array:
        return -burr.cumulative_hazard(np.exp(p[0]) / self._shape2(p), self._log_power(p, x))

    def log_pdf(self, p: Point, x: Array) -> Array:
        return burr.log_hazard(np.exp(p[0]), self._log_power(p, x), x) + self.log_sf(p, x)

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        shape2 = float(self._shape2(p))
        return {"shape1": np.exp(p[0]) / shape2, "shape2": shape2, "scale": unit * np.exp(-p[1] / shape2)}

    def guesses(self, sample: Sample) -> list[Point]:
        power = -log(_log_spread(sample))
        return [[power + 0.5, 0.0, power + 0.5], [power + 2, -2.0, power], [power, 2.0, power + 1.5]]

    def tail_index(self, p: Point) -> float:
        return float(np.exp(p[0]))


class Loglogistic(BurrFamily):
    """BurrFamily with shape1 = 1."""

    def second_at(self, first: Array, log_scale: Array) -> Array:
        return -log_scale * np.exp(first)

    def _shape2(self, p: Point) -> Array:
        return np.exp(p[0])

    def parameters(self, p: Point, unit: float) -> dict[str, float]:
        return {"shape": np.exp(p[0]), "scale": unit * np.exp(-p[1] / np.exp(p[0]))}

    def guesses(self, sample: Sample) -> list[Point]:
        return [[0.5 - log(_log_spread(sample)), 0.0]]


FAMILIES: dict[str, type[Family]] = {
    "pareto1": Pareto,
    "generalized_pareto": GeneralizedPareto,
    "lognormal": LognormalFamily,
    "gamma": GammaFamily,
    "weibull": WeibullFamily,
    "exponential": Exponential,
    "loglogistic": Loglogistic,
    "burr": BurrFamily,
}
