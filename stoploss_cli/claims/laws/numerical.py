"""A law that is known only by its density, on panels over each of which that is close to a polynomial."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.piece import PANEL_NODES, PANEL_WEIGHTS
from stoploss_cli.numerics.arrays import Array, bisect


@dataclass(frozen=True, eq=False)
class Numerical(Law):
    """`log_density` need not be normalised. There is no mass outside the panels."""

    log_density: Callable[[Array], Array]
    panels: Array

    @cached_property
    def edges(self) -> Array:
        return self.panels

    @property
    def highest(self) -> float:
        return float(self.panels[-1])

    @property
    def mgf_limit(self) -> float:
        return inf

    def _between(self, low: Array, high: Array) -> Array:
        widths = high - low
        return np.exp(self.log_density(low[..., None] + widths[..., None] * PANEL_NODES)) @ PANEL_WEIGHTS * widths

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """The mass below and above each edge."""
        masses = self._between(self.panels[:-1], self.panels[1:])
        return np.append(0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0)

    @property
    def total(self) -> float:
        return float(self._sums[1][0])

    def _place(self, y: Array) -> tuple[Array, Array]:
        inside = np.asarray(np.clip(y, self.panels[0], self.panels[-1]))
        return inside, np.asarray(np.searchsorted(self.panels[1:-1], inside))

    def log_pdf(self, y: Array) -> Array:
        inside = np.clip(y, self.panels[0], self.panels[-1])
        return np.where(y == inside, self.log_density(inside) - np.log(self.total), -inf)

    def sf(self, y: Array) -> Array:
        y, panel = self._place(y)
        return (self._sums[1][panel + 1] + self._between(y, self.panels[panel + 1])) / self.total

    def cdf(self, y: Array) -> Array:
        y, panel = self._place(y)
        return (self._sums[0][panel] + self._between(self.panels[panel], y)) / self.total

    def isf(self, tail: Array) -> Array:
        panel = np.searchsorted(-self._sums[1][1:-1], -tail * self.total)
        return bisect(lambda y: self.sf(y) <= tail, self.panels[panel], self.panels[panel + 1], 24)

    def ppf(self, level: Array) -> Array:
        panel = np.searchsorted(self._sums[0][1:-1], level * self.total)
        return bisect(lambda y: self.cdf(y) >= level, self.panels[panel], self.panels[panel + 1], 24)
