"""The transformed beta family of Loss Models: Y = scale (G / H)^power, for independent gamma variables G and H.

It holds the Pareto, Burr and loglogistic laws. Without H it holds the gamma and Weibull laws, without G their inverses,
and between the two lies the lognormal law. Here G and H have the shapes power / left and power / right, so that
the density behaves like y^(1/left - 1) near 0, and moments exist below the order 1 / right.
"""

from dataclasses import dataclass
from math import inf, lgamma, log, log1p, sqrt

import numpy as np

from stoploss_cli.approximations.matched.known import Known
from stoploss_cli.numerics.arrays import Array, solve

# Prentice's skewness parameter is searched this far; at the second value the law is as good as lognormal.
_FARTHEST, _LOGNORMAL = 12.0, 1e-7
_NEWTON_ROUNDS = 60


def _log_gamma_power(shape: float, power: float) -> float:
    """log E[(G / shape)^power], with Stirling's series where the two logarithms would cancel."""
    if shape == inf:
        return 0.0
    if (top := shape + power) <= 0:
        return inf
    if min(shape, top) < 40:
        return lgamma(top) - lgamma(shape) - power * log(shape)
    x = power / shape
    rest = sum(c * (top**-k - shape**-k) for k, c in ((1, 1 / 12), (3, -1 / 360), (5, 1 / 1260)))
    curve = sum((-x) ** k / (k * (k - 1)) for k in range(2, 7)) if abs(x) < 1e-3 else (1 + x) * log1p(x) - x
    return shape * curve - log1p(x) / 2 + rest


@dataclass(frozen=True)
class TransformedBeta:
    """With mean 1."""

    power: float
    left: float
    right: float

    @property
    def shapes(self) -> list[float]:
        return [self.power / side if side > 0 else inf for side in (self.left, self.right)]

    def _log_moment(self, order: int) -> float:
        first, second = self.shapes
        return _log_gamma_power(first, order * self.power) + _log_gamma_power(second, -order * self.power)

    def log_moment(self, order: int) -> float:
        unscaled = self._log_moment(order)
        return unscaled - order * self._log_moment(1) if unscaled < inf else inf

    def log_density(self, y: Array) -> Array:
        """Up to a constant."""
        first, second = self.shapes
        u = (np.log(y) + self._log_moment(1)) / self.power
        if first > second:
            first, second, u = second, first, -u
        if second == inf:
            return first * (u - np.expm1(u)) - np.log(y)
        share = first / (first + second)
        near = np.log1p(share * np.expm1(np.minimum(u, 30)))
        bend = np.where(u < 30, near, np.logaddexp(log1p(-share), log(share) + u))
        return first * u - (first + second) * bend - np.log(y)


def log_moments(known: Known) -> list[float]:
    """log E[(Y / mean)^k] from k = 2."""
    cv, (third, fourth) = known.sd / known.mean, np.append(known.powers[3:], [0, 0])[:2]
    excesses = cv**2, 3 * cv**2 + third * cv**3, 6 * cv**2 + 4 * third * cv**3 + fourth * cv**4
    return [log1p(excess) for excess in excesses[: known.count - 1]]


def _of_prentice(skew: float, second: float) -> TransformedBeta:
    """The law without G or H that has this skewness parameter and this second moment."""
    size = max(abs(skew), _LOGNORMAL)

    def law(sigma: float) -> TransformedBeta:
        return TransformedBeta(sigma / size, sigma * size * (skew >= 0), sigma * size * (skew < 0))

    return law(solve(lambda sigma: law(sigma).log_moment(2) > second, 0, 60 * sqrt(second) + 60 * second))


def transformed_gamma(known: Known) -> TransformedBeta | None:
    """From three moments; None if the family does not reach the skewness."""
    second, third = log_moments(known)[:2]
    low, high = -_FARTHEST, _FARTHEST
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (low, middle) if _of_prentice(middle, second).log_moment(3) < third else (middle, high)
    return _of_prentice(high, second) if max(abs(low), abs(high)) < _FARTHEST else None


def transformed_beta(known: Known, start: TransformedBeta) -> TransformedBeta | None:
    """From four moments, by Newton's method from the law of three, whose kurtosis is too low."""
    wanted = np.array(log_moments(known))

    def law(point: Array) -> TransformedBeta:
        return TransformedBeta(float(point[0] / (point[1] + point[2])), float(point[1]), float(point[2]))

    def misses(point: Array) -> Array:
        if point[0] <= 0 or point[1:].min() < 0:
            return np.full(3, inf)
        # The reciprocals stay finite as the fourth moment ceases to exist.
        return 1 - wanted / [law(point).log_moment(order) for order in (2, 3, 4)]

    point = np.array([start.power * (start.left + start.right), start.left, start.right])
    for _ in range(_NEWTON_ROUNDS):
        if (worst := np.abs(missed := misses(point)).max()) < 1e-12:
            return law(point)
        steps = 1e-7 * np.diag([point[0], *2 * [point[1:].sum() + 1e-3 * sqrt(point[0])]])
        slopes = np.array([(misses(point + step) - missed) / step.sum() for step in steps]).T
        if not np.isfinite(slopes).all():
            return None
        move = np.linalg.lstsq(slopes * steps.sum(axis=0), -missed, rcond=None)[0] * steps.sum(axis=0)
        for trial in (point + move / 2**halvings for halvings in range(25)):
            if np.abs(misses(trial)).max() < worst and trial[2] < 0.25:
                point = trial
                break
        else:
            return None
    return None
