"""The questions that the exact engine and every fitted method answer, on arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from stoploss_cli.model.numerics import Array, bisect, complement


class Distribution(ABC):
    @abstractmethod
    def sf(self, x: Array) -> Array:
        """P(S > x)."""

    @abstractmethod
    def premium(self, x: Array) -> Array:
        """E[(S - x)+]."""

    @abstractmethod
    def isf(self, tail: Array) -> Array:
        """The least x with P(S > x) <= tail."""

    def quantile(self, levels: Array) -> Array:
        return self.isf(complement(levels))

    def tvar(self, levels: Array) -> Array:
        amounts = self.quantile(levels)
        return amounts + self.premium(amounts) / complement(levels)

    def law_for_layer(self, start: float, end: float) -> "Distribution":
        """The end of a range is no law, and gives the one under which this layer's expected loss is extreme."""
        return self

    def parameters(self) -> dict[str, float]:
        return {}

    def warnings(self, asked: Array, measure: str) -> list[str]:
        """Reasons to distrust the "premium" at these deductibles, or the "var" or "tvar" at these levels."""
        return []

    def notes(self, asked: Array, measure: str) -> list[str]:
        """What else a reader of those values should know."""
        return []


def invert(function: Callable[[Array], Array], targets: Array, centre: float, spread: float) -> Array:
    """Where a falling function comes down to each target, searching outwards from `centre`."""
    low, high = np.full(targets.shape, centre - spread), np.full(targets.shape, centre + spread)
    for _ in range(400):
        too_high, too_low = function(low) <= targets, function(high) > targets
        if not (too_high | too_low).any():
            break
        low = np.where(too_high, centre - 2 * (centre - low), low)
        high = np.where(too_low, centre + 2 * (high - centre), high)
    return bisect(lambda x: function(x) <= targets, low, high)
