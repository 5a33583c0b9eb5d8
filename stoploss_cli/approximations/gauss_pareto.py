"""The Gaussian Pareto model: the Gaussian exponential one of Hürlimann (2003), with a Pareto tail.

That paper asks for such a model and gives none. With u = x / mean, 1 / mean excess is alpha + beta u up to the
threshold z. Above it the mean excess rises with the slope 1 / (index - 1), as that of a Pareto tail does.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.gauss_exp import chance_of_a_claim
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.piece import PANEL_NODES, PANEL_WEIGHTS
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, bisect, solve
from stoploss_cli.numerics.distribution import Distribution

# The body is integrated over panels that halve towards 0, since z may lie far beyond most of it.
_EDGES = np.append(0.0, 0.5 ** np.arange(40.0, -1, -1))


@dataclass(frozen=True)
class GaussianPareto(Distribution):
    mean: float
    alpha: float
    beta: float
    z: float
    index: float

    @property
    def _excess_at_z(self) -> float:
        return 1 / (self.alpha + self.beta * self.z)

    def _body(self, u: Array) -> Array:
        return np.exp(-u * (self.alpha + self.beta * u / 2))

    def _growth(self, u: Array) -> Array:
        """The mean excess as a multiple of that at z; 1 below z."""
        return 1 + np.maximum(u - self.z, 0) / ((self.index - 1) * self._excess_at_z)

    @property
    def second_moment(self) -> float:
        """Over the squared mean: twice the integral of the premiums."""
        widths = self.z * np.diff(_EDGES)
        body = widths @ self._body(self.z * _EDGES[:-1, None] + widths[:, None] * PANEL_NODES) @ PANEL_WEIGHTS
        tail = self._body(np.array(self.z)) * self._excess_at_z * (self.index - 1) / (self.index - 2)
        return 2 * float(body + tail)

    def premium(self, x: Array) -> Array:
        u = np.maximum(x / self.mean, 0)
        return self.mean * self._body(np.minimum(u, self.z)) * self._growth(u) ** (1 - self.index) + np.maximum(-x, 0)

    def sf(self, x: Array) -> Array:
        u = x / self.mean
        rate = (self.alpha + self.beta * np.minimum(u, self.z)) / self._growth(u)
        return np.where(x < 0, 1.0, rate * self.premium(x) / self.mean)

    def isf(self, tail: Array) -> Array:
        threshold = np.full(tail.shape, self.z * self.mean)
        growth = (self.sf(threshold) / tail) ** (1 / self.index)
        beyond = threshold + self.mean * (growth - 1) * (self.index - 1) * self._excess_at_z
        within = bisect(lambda x: self.sf(x) <= tail, 0 * threshold, threshold)
        return np.where(tail >= self.alpha, 0.0, np.where(growth > 1, beyond, within))

    def parameters(self) -> dict[str, float]:
        threshold = self.z * self.mean
        return {"alpha": self.alpha, "beta": self.beta, "z": self.z, "threshold": threshold, "index": self.index}


def gauss_pareto(claims: Claims, index: str = "", z: str = "") -> Distribution:
    alpha, total = chance_of_a_claim(claims), claims.moments
    if index:
        tail_index = float(index)
    elif not claims.known_parts:
        raise NotApplicable("needs the tail index, which moments do not tell; give it, as in gauss-pareto:index=3")
    elif (tail_index := claims.tail_index) == inf:
        raise NotApplicable("needs a Pareto tail, which these claims do not have")
    if not tail_index > 2:
        raise NotApplicable(f"needs a tail index above 2, found {brief(tail_index)}")
    if not (threshold := float(z) if z else 1 + total.cv) > 0:
        raise NotApplicable("needs z above 0")

    def second_moment(beta: float) -> float:
        return GaussianPareto(total.mean, alpha, beta, threshold, tail_index).second_moment

    # It falls as beta rises. Beyond the two ends the mean excess at z would be infinite, or the density negative.
    wanted, lowest, highest = 1 + total.cv**2, -alpha / threshold * (1 - 1e-12), alpha**2
    if not (least := second_moment(highest)) <= wanted < (most := second_moment(lowest)):
        bound = f"at least {brief(least)}" if wanted < least else f"below {brief(most)}"
        raise NotApplicable(f"is not feasible: it needs 1 + cv² to be {bound}, found {brief(wanted)}")
    beta = solve(lambda beta: second_moment(beta) <= wanted, lowest, highest)
    return GaussianPareto(total.mean, alpha, beta, threshold, tail_index)
