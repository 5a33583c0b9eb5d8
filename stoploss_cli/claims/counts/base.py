"""What every law of the claim number N offers. Each is known by its generating function P(z) = E[z^N]."""

from abc import ABC, abstractmethod
from math import inf
from typing import ClassVar

import numpy as np

from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array

# Below this tilt only the fewest claims are left, and exp(t) is about to underflow.
LOWEST_TILT = -100.0


class ClaimNumber(ABC):
    # What `log_pgf` costs, in complex logarithms.
    logarithms: ClassVar[int] = 1

    @property
    @abstractmethod
    def moments(self) -> Moments: ...

    @abstractmethod
    def log_pgf(self, w: Array) -> Array:
        """log P(1 + w), for complex w. Taking w, not 1 + w, keeps the digits that many claims need."""

    def cgf(self, t: Array) -> Array:
        """log E[exp(t N)] for real t; inf where it does not exist."""
        return self.log_pgf(np.expm1(t))

    @abstractmethod
    def tilted(self, t: float) -> "ClaimNumber":
        """The law with probabilities in proportion to P(N = n) exp(t n)."""

    @abstractmethod
    def others(self) -> "ClaimNumber":
        """The number of other claims, seen from one claim: its generating function is P'(z) / P'(1)."""

    @abstractmethod
    def sample(self, random: np.random.Generator, size: int) -> Array: ...

    def sample_under(self, random: np.random.Generator, factors: Array) -> Array:
        """A count from `scaled` for each factor."""
        raise NotImplementedError

    def scaled(self, factor: float) -> "ClaimNumber | None":
        """The law with its mean parameter times this factor; None if it has no such mean."""
        return None

    @property
    def trial_chances(self) -> tuple[Array, Array]:
        """If it counts successes, the probabilities of its trials, which `scaled` stops at 1, and their numbers."""
        return np.empty(0), np.empty(0)

    @property
    def support(self) -> tuple[float, float]:
        return 0, inf

    @property
    def panjer(self) -> tuple[float, float] | None:
        """(a, b) such that P(N = n) = (a + b / n) P(N = n - 1) from n = 2 on, if there are any."""
        return None

    def log_none_of(self, chance: float) -> float:
        """log P(no claim is of a kind that has this chance)."""
        return float(self.cgf(np.log1p([-min(chance, 1.0)]))[0])


def times(count: int, logs: Array) -> Array:
    """count * logs, where a log may be -inf: a complex product would turn that into nan."""
    if not count:
        return np.zeros_like(logs)
    return count * logs.real + 1j * (count * logs.imag) if np.iscomplexobj(logs) else count * logs
