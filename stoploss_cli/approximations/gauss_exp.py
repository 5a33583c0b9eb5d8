"""Hürlimann's Gaussian exponential model (2003): 1 / mean excess is linear up to z times the mean, then constant."""

from dataclasses import dataclass, field
from math import exp, inf, log, sqrt

import numpy as np
from scipy.special import gammaln, pdtr, xlogy

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.fitting import require_moments, require_positive
from stoploss_cli.approximations.zero import require_p0
from stoploss_cli.claims.model import Claims
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, bisect, mills_ratio, solve
from stoploss_cli.numerics.distribution import Distribution

_LARGEST_GAMMA = 1e6


@dataclass(frozen=True)
class GaussianExponential(Distribution):
    mean: float
    alpha: float
    gamma: float
    z: float
    has_settled: bool = True
    # The atoms (5.4) by name, if they were asked for.
    atoms: dict[str, float] = field(default_factory=dict)

    def _rate(self, u: Array) -> Array:
        return self.alpha + (self.alpha / self.gamma) ** 2 * np.minimum(u, self.z)

    def premium(self, x: Array) -> Array:
        u = np.maximum(x / self.mean, 0)
        body = np.minimum(u, self.z)
        exponent = self.alpha * body + (self.alpha * body / self.gamma) ** 2 / 2 + self._rate(u) * (u - body)
        return self.mean * np.exp(-exponent) + np.maximum(-x, 0)

    def sf(self, x: Array) -> Array:
        return np.where(x < 0, 1.0, self._rate(x / self.mean) * self.premium(x) / self.mean)

    def isf(self, tail: Array) -> Array:
        top = np.full(tail.shape, self.mean * (self.z + 800 / self.alpha))
        return np.where(tail >= self.alpha, 0.0, bisect(lambda x: self.sf(x) <= tail, 0 * top, top, 80))

    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha, "gamma": self.gamma, "z": self.z, "threshold": self.z * self.mean} | self.atoms

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return (
            []
            if self.has_settled
            else [f"the threshold does not settle; its last value z = {brief(self.z, 4)} is used"]
        )


def _volatility(alpha: float, gamma: float, z: float) -> float:
    """The left side of (4.2), written with Mills ratios; z = inf gives (6.1)."""
    end = gamma + alpha * z / gamma
    first, last = mills_ratio(np.array([gamma, end]))
    tail = exp(-alpha * z - (alpha * z / gamma) ** 2 / 2) * (1 / end - last) if z < inf else 0.0
    return 2 * gamma / alpha * float(first + tail)


def _gamma(alpha: float, z: float, volatility: float) -> float:
    least, most = (_volatility(alpha, gamma, z) for gamma in (1, _LARGEST_GAMMA))
    if not least <= volatility < most:
        raise NotApplicable(
            f"is not feasible: it needs 1 + cv² between {brief(least, 4)} and {brief(most, 4)},"
            f" found {brief(volatility, 4)}"
        )
    return solve(lambda gamma: _volatility(alpha, gamma, z) >= volatility, 1, _LARGEST_GAMMA)


def _dangerous_claims(count: float, k2: float, v0: float) -> list[tuple[float, float]]:
    """The atoms (5.4) of the most dangerous claim: each amount over the total's mean, and its expected number."""
    if v0 == inf:
        return [(k2 / 2, 1 / k2)]
    v = count * k2 - 1
    if not 0 <= v <= v0 * (1 + 1e-9) or not v0:
        raise NotApplicable(
            f"needs v0 of at least the claim's relative variance {brief(v, 4)}, which must not be negative"
        )
    ratio, gap = v / v0, max(v0 - v, 0)
    return [
        (k2 / 2, count * gap / ((1 + v) * (1 + v0))),
        ((1 + (v0 - ratio) / 2) / count, count * gap / ((1 + v0) * (ratio + v0))),
        ((1 + v0) / count, count * ratio / (ratio + v0)),
    ]


def _tail_mean(atoms: list[tuple[float, float]], z: float) -> float:
    """C_z of (5.12): one less the dangerous total's mean below z, over its probability of reaching z."""
    (amount, rate), others = atoms[0], atoms[1:]
    sums, chances = np.zeros(1), np.ones(1)
    for other, other_rate in others:
        n = np.arange(min(z / other, other_rate + 40 * sqrt(other_rate) + 40))
        sums = np.add.outer(sums, n * other).ravel()
        chances = np.outer(chances, np.exp(xlogy(n, other_rate) - other_rate - gammaln(n + 1))).ravel()
    most = np.ceil((z - sums) / amount) - 1
    below, one_fewer = (np.where(n >= 0, pdtr(np.maximum(n, 0), rate), 0.0) for n in (most, most - 1))
    beyond = 1 - float(chances @ below)
    return (1 - float(chances @ (sums * below + amount * rate * one_fewer))) / beyond if beyond > 1e-13 else inf


def _next_z(alpha: float, gamma: float, c: float) -> float:
    """(5.13) as printed. It does not solve (5.12), but all the paper's tables follow from it."""
    linear = 1 - gamma**2 / (alpha * c)
    if (square := linear**2 + 4 * gamma**2 / alpha * (1 - 1 / (alpha * c))) < 0 or linear + sqrt(square) <= 0:
        raise NotApplicable("is not feasible: formula (5.13) gives no positive threshold")
    return (linear + sqrt(square)) / 2


def _relative_maximum(claims: Claims, v0: str, count: float) -> float:
    if v0 != "max":
        return float(v0)
    is_unbounded = claims.uncertainty and (claims.uncertainty.severity or claims.uncertainty.total)
    largest = max(inf if is_unbounded else part.largest_claim for part in claims.parts)
    return largest * count / claims.moments.mean - 1


def chance_of_a_claim(claims: Claims) -> float:
    """alpha, for claims that a model of the mean excess can take."""
    total = claims.moments
    require_moments(total, 2)
    require_positive("mean", total.mean)
    require_p0(total)
    if any(part.support[0] < 0 for part in claims.known_parts or ()):
        raise NotApplicable("needs claims that are never negative")
    require_positive("probability of a claim", alpha := 1 - total.p0)
    return alpha


def gauss_exp(claims: Claims, v0: str = "inf", atoms: str = "no") -> Distribution:
    alpha, total = chance_of_a_claim(claims), claims.moments
    k2 = total.cv**2
    gamma, z = _gamma(alpha, inf, 1 + k2), 1.0
    if v0 != "inf" and not total.p0:
        raise NotApplicable("a finite v0 needs a probability of no claim above 0")
    # The paper's model is compound Poisson, whose expected number of paid claims is -log p0.
    count = -log(total.p0) if total.p0 else inf
    dangerous, named = _dangerous_claims(count, k2, _relative_maximum(claims, v0, count)), dict[str, float]()
    if atoms == "yes":
        for number, (amount, rate) in enumerate([*dangerous, (inf, 0.0), (inf, 0.0)][:3], 1):
            named |= {f"x{number}": amount, f"p{number}": rate / count}
    for _ in range(200):
        previous, z = z, _next_z(alpha, gamma, _tail_mean(dangerous, z))
        gamma = _gamma(alpha, z, 1 + k2)
        if abs(z - previous) < 1e-11 * z:
            return GaussianExponential(total.mean, alpha, gamma, z, atoms=named)
    return GaussianExponential(total.mean, alpha, gamma, z, has_settled=False, atoms=named)
