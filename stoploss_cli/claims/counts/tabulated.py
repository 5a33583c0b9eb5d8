"""A claim number given by its probabilities: P(z) is a polynomial."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy import special

from stoploss_cli.claims.counts.base import ClaimNumber, times
from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array, log_1_plus, log_mgf

_NEGLIGIBLE = 1e-40


@dataclass(frozen=True, eq=False)
class Tabulated(ClaimNumber):
    """P(N = 0), P(N = 1), and so on."""

    probabilities: Array

    @cached_property
    def counts(self) -> Array:
        return np.flatnonzero(self.probabilities)

    @cached_property
    def _likely(self) -> tuple[int, Array]:
        """The first count that matters within the unit circle, and the probabilities from there to the last."""
        chances = self.probabilities
        kept = np.flatnonzero(chances > _NEGLIGIBLE * chances[1:].sum())
        return int(kept[0]), chances[kept[0] : kept[-1] + 1]

    @property
    def moments(self) -> Moments:
        return Moments.of_points(self.counts, self.probabilities[self.counts], float(self.probabilities[0]))

    def log_pgf(self, w: Array) -> Array:
        fewest, chances = self._likely
        logs = log_1_plus(w * np.polyval(np.cumsum(chances[:0:-1]), 1 + w))
        return logs + times(fewest, log_1_plus(w)) if fewest else logs

    def cgf(self, t: Array) -> Array:
        finite = log_mgf(self.counts, self.probabilities[self.counts], np.clip(t, -1e200, 1e200))
        return np.where(t == -inf, np.log(self.probabilities[0]), finite)

    def tilted(self, t: float) -> ClaimNumber:
        return Tabulated(special.softmax(np.log(self.probabilities) + t * np.arange(self.probabilities.size)))

    def others(self) -> ClaimNumber:
        weights = self.probabilities[1:] * np.arange(1, self.probabilities.size)
        return Tabulated(weights / weights.sum())

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.choice(self.probabilities.size, size, p=self.probabilities)

    @property
    def support(self) -> tuple[float, float]:
        return int(self.counts[0]), int(self.counts[-1])
