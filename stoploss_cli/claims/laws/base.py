"""What a continuous law offers. Moments, layers and transforms all follow from it by quadrature."""

from abc import ABC, abstractmethod
from functools import cached_property
from math import inf, log

import numpy as np

from stoploss_cli.numerics.arrays import Array, distinct

# Minus the logarithm of the tail probabilities at which quadrature panels end.
_LOWER_DEPTHS = np.array([46.0, 34, 24, 16, 10, 6, 3.5, 1.8])
_UPPER_DEPTHS = np.concatenate([[0.7, 1.8, 3.5, 6, 10, 16], np.arange(26.0, 670, 16)])


class Law(ABC):
    """A law with a density that is smooth between 0 and `highest`."""

    @abstractmethod
    def log_pdf(self, y: Array) -> Array: ...

    @abstractmethod
    def sf(self, y: Array) -> Array: ...

    @abstractmethod
    def cdf(self, y: Array) -> Array: ...

    @abstractmethod
    def isf(self, tail: Array) -> Array:
        """The amount that is exceeded with probability `tail`."""

    @abstractmethod
    def ppf(self, level: Array) -> Array:
        """The amount that is not exceeded with probability `level`."""

    @property
    def highest(self) -> float:
        return inf

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return inf

    @property
    def mgf_limit(self) -> float:
        """E[exp(t Y)] is finite for t below this."""
        return 0.0

    def tail_power(self, start: float, order: int) -> float:
        """E[(Y / start)^order | Y > start], far out in a power tail."""
        return 1 / (1 - order / self.tail_index)

    @cached_property
    def edges(self) -> Array:
        """Ends of panels over each of which the density is close to a polynomial."""
        upper = self.isf(np.exp(-_UPPER_DEPTHS))
        edges = np.concatenate([self.ppf(np.exp(-_LOWER_DEPTHS)), upper])
        body = min(max(float(upper[2]), 1e-60), 1e60)
        edges = np.minimum(np.maximum(edges, 1e-8 * body), 1e60 * body)
        if self.highest < inf:
            near_end = self.highest * (1 - 0.25 ** np.arange(1, 22))
            edges = np.concatenate([edges[edges < near_end[-1]], near_end])
        return within_ratio(distinct(edges))

    def mass(self, low: float, high: float) -> float:
        """P(low < Y < high), from the side that does not cancel."""
        ends = np.array([low, high])
        is_far = low > 0 and (beyond := self.sf(ends))[0] < 0.5
        larger, smaller = beyond if is_far else self.cdf(ends)[::-1]
        return float(larger - smaller)

    def lump(self, low: float, high: float) -> tuple[float, float]:
        """The mean and the mass of a stretch near zero, where the density is a power."""
        mass = self.mass(low, high)
        power = high * float(np.exp(self.log_pdf(np.array([high]))[0])) / mass if mass > 0 else 0.0
        return max(high * power / (power + 1), low), mass


def subdivide(edges: Array, parts: Array) -> Array:
    """The edges after each panel is cut into its number of equal parts."""
    ends = np.zeros(edges.size)
    ends[1:] = np.maximum(np.ceil(parts), 1).cumsum()
    return np.interp(np.arange(ends[-1] + 1), ends, edges)


def within_ratio(edges: Array) -> Array:
    """More edges, so that none is over four times the last: densities behave like powers."""
    logs = np.log(edges)
    finer = np.exp(subdivide(logs, (logs[1:] - logs[:-1]) / log(4)))
    finer[0], finer[-1] = edges[0], edges[-1]
    return finer
