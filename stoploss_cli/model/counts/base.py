"""The laws of the number of claims N, each known by its generating function P(z) = E[z^N]."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, log1p

import numpy as np
from scipy import special

from stoploss_cli.model.moments import Moments, compound
from stoploss_cli.model.numerics import Array, log_mgf

# Below this tilt only the fewest claims are left, and exp(t) is about to underflow.
_LOWEST_TILT = -100.0


class ClaimNumber(ABC):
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


@dataclass(frozen=True)
class Poisson(ClaimNumber):
    mean: float

    @property
    def moments(self) -> Moments:
        return Moments(self.mean, self.mean, self.mean, self.mean, float(np.exp(-self.mean)))

    def log_pgf(self, w: Array) -> Array:
        return self.mean * w

    def tilted(self, t: float) -> ClaimNumber:
        return Poisson(self.mean * float(np.exp(t)))

    def others(self) -> ClaimNumber:
        return self

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.poisson(self.mean, size)

    @property
    def panjer(self) -> tuple[float, float]:
        return 0.0, self.mean


@dataclass(frozen=True)
class NegativeBinomial(ClaimNumber):
    """Variance mean + mean^2 / size. Size 1 is the geometric law."""

    mean: float
    size: float

    @property
    def odds(self) -> float:
        return self.mean / self.size

    @property
    def moments(self) -> Moments:
        odds = self.odds
        variance = self.mean * (1 + odds)
        p0 = float(np.exp(-self.size * log1p(odds)))
        return Moments(self.mean, variance, variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds)), p0)

    def log_pgf(self, w: Array) -> Array:
        return -self.size * special.log1p(-self.odds * w)

    def cgf(self, t: Array) -> Array:
        return -self.size * np.log1p(np.maximum(-self.odds * np.expm1(t), -1))

    def tilted(self, t: float) -> ClaimNumber:
        return NegativeBinomial(float(self.mean * np.exp(t) / (1 - self.odds * np.expm1(t))), self.size)

    def others(self) -> ClaimNumber:
        return NegativeBinomial(self.mean + self.odds, self.size + 1)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.poisson(random.gamma(self.size, self.odds, size))

    @property
    def panjer(self) -> tuple[float, float]:
        a = self.odds / (1 + self.odds)
        return a, (self.size - 1) * a


@dataclass(frozen=True)
class Fixed(ClaimNumber):
    count: int

    @property
    def moments(self) -> Moments:
        return Moments(float(self.count), 0.0, 0.0, 0.0, float(self.count == 0))

    def log_pgf(self, w: Array) -> Array:
        return _times(self.count, special.log1p(w))

    def cgf(self, t: Array) -> Array:
        return _times(self.count, t)

    def tilted(self, t: float) -> ClaimNumber:
        return self

    def others(self) -> ClaimNumber:
        return Fixed(self.count - 1)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return np.full(size, self.count)

    @property
    def support(self) -> tuple[float, float]:
        return self.count, self.count


def _times(count: int, logs: Array) -> Array:
    """count * logs, where a log may be -inf: a complex product would turn that into nan."""
    if not count:
        return np.zeros_like(logs)
    return count * logs.real + 1j * (count * logs.imag) if np.iscomplexobj(logs) else count * logs


@dataclass(frozen=True)
class Binomial(ClaimNumber):
    trials: int
    prob: float

    @property
    def moments(self) -> Moments:
        return compound(Fixed(self.trials).moments, Moments.bernoulli(self.prob), (1 - self.prob) ** self.trials)

    def log_pgf(self, w: Array) -> Array:
        return _times(self.trials, special.log1p(self.prob * w))

    def cgf(self, t: Array) -> Array:
        far = np.logaddexp(np.log1p(-self.prob), np.log(self.prob) + t)
        return _times(self.trials, np.where(np.abs(t) < 1, np.log1p(self.prob * np.expm1(t)), far))

    def tilted(self, t: float) -> ClaimNumber:
        return Binomial(self.trials, float(special.expit(special.logit(self.prob) + t)))

    def others(self) -> ClaimNumber:
        return Binomial(self.trials - 1, self.prob)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.binomial(self.trials, self.prob, size)

    @property
    def support(self) -> tuple[float, float]:
        return 0, self.trials

    @property
    def panjer(self) -> tuple[float, float]:
        odds = self.prob / (1 - self.prob)
        return -odds, (self.trials + 1) * odds


@dataclass(frozen=True)
class Logarithmic(ClaimNumber):
    """P(N = n) in proportion to prob^n / n, from n = 1."""

    prob: float

    @property
    def odds(self) -> float:
        return self.prob / (1 - self.prob)

    @property
    def moments(self) -> Moments:
        odds = self.odds
        m1 = -odds / log1p(-self.prob)
        m2, m3 = m1 * (1 + odds), m1 * (1 + odds) * (1 + 2 * odds)
        m4 = m2 * (1 + 6 * odds * (1 + odds))
        fourth = m4 - 4 * m3 * m1 - 3 * m2**2 + 12 * m2 * m1**2 - 6 * m1**4
        return Moments(m1, m2 - m1**2, m3 - 3 * m2 * m1 + 2 * m1**3, fourth, 0.0)

    def log_pgf(self, w: Array) -> Array:
        return special.log1p(special.log1p(-self.odds * w) / log1p(-self.prob))

    def cgf(self, t: Array) -> Array:
        tilted = np.minimum(self.prob * np.exp(np.maximum(t, _LOWEST_TILT)), 1)
        far = np.log(np.log1p(-tilted) / log1p(-self.prob)) + np.minimum(t - _LOWEST_TILT, 0)
        w = np.expm1(t)
        return np.where((t > -0.5) & (self.odds * w < 0.5), self.log_pgf(w), far)

    def tilted(self, t: float) -> ClaimNumber:
        return Logarithmic(self.prob * float(np.exp(max(t, _LOWEST_TILT))))

    def others(self) -> ClaimNumber:
        return NegativeBinomial(self.odds, 1)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.logseries(self.prob, size)

    @property
    def support(self) -> tuple[float, float]:
        return 1, inf

    @property
    def panjer(self) -> tuple[float, float]:
        return self.prob, -self.prob


@dataclass(frozen=True, eq=False)
class Tabulated(ClaimNumber):
    """P(N = 0), P(N = 1), and so on."""

    probabilities: Array

    @cached_property
    def counts(self) -> Array:
        return np.flatnonzero(self.probabilities)

    @property
    def moments(self) -> Moments:
        return Moments.of_points(self.counts, self.probabilities[self.counts], float(self.probabilities[0]))

    def log_pgf(self, w: Array) -> Array:
        beyond = np.cumsum(self.probabilities[:0:-1])
        return special.log1p(w * np.polyval(beyond, 1 + w))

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


@dataclass(frozen=True)
class ZeroModified(ClaimNumber):
    """`base` with P(N > 0) set to `positive`; the other probabilities keep their proportions. See `with_p0`."""

    base: ClaimNumber
    positive: float

    @cached_property
    def factor(self) -> float:
        return self.positive / max(-float(np.expm1(self.base.log_none_of(1))), 1e-300)

    @property
    def moments(self) -> Moments:
        return replace(compound(Moments.bernoulli(self.factor), self.base.moments), p0=1 - self.positive)

    def log_pgf(self, w: Array) -> Array:
        return special.log1p(self.factor * np.expm1(self.base.log_pgf(w)))

    def _log_positive_part(self, t: float) -> float:
        """log E[exp(t N); N > 0]."""
        if t < _LOWEST_TILT:
            return self._log_positive_part(_LOWEST_TILT) + max(self.base.support[0], 1) * (t - _LOWEST_TILT)
        whole = float(self.base.cgf(np.array([t]))[0])
        if not np.isfinite(whole):
            return inf
        return float(whole + np.log(-self.factor * np.expm1(self.base.tilted(t).log_none_of(1))))

    def cgf(self, t: Array) -> Array:
        growth = self.factor * np.expm1(self.base.cgf(t))
        result = np.log1p(np.maximum(growth, -0.5))
        for index in np.flatnonzero((growth < -0.5) | (growth > 1e200)):
            result[index] = np.logaddexp(np.log1p(-self.positive), self._log_positive_part(t[index]))
        return result

    def tilted(self, t: float) -> ClaimNumber:
        positive = special.expit(self._log_positive_part(t) - np.log1p(-self.positive))
        return ZeroModified(self.base.tilted(max(t, _LOWEST_TILT)), float(positive))

    def others(self) -> ClaimNumber:
        return self.base.others()

    def sample(self, random: np.random.Generator, size: int) -> Array:
        # A count of 1 + others, kept with chance 1 / count, follows the base law given N > 0.
        # Plain rejection of zeros is the faster way unless zeros are most of the base law.
        mostly_zero = self.base.moments.p0 > 0.9
        counts = np.zeros(size, dtype=np.int64)
        wanted = np.flatnonzero(random.random(size) < self.positive)
        while wanted.size:
            drawn = (
                1 + self.others().sample(random, wanted.size) if mostly_zero else self.base.sample(random, wanted.size)
            )
            kept = random.random(wanted.size) * drawn < 1 if mostly_zero else drawn > 0
            counts[wanted[kept]] = drawn[kept]
            wanted = wanted[~kept]
        return counts

    @property
    def support(self) -> tuple[float, float]:
        fewest, most = self.base.support
        return (max(fewest, 1) if self.positive == 1 else 0), most

    @property
    def panjer(self) -> tuple[float, float] | None:
        return self.base.panjer


def with_p0(law: ClaimNumber, p0: float) -> ClaimNumber:
    """The law with P(N = 0) set to p0. A table stays a table."""
    if not isinstance(law, Tabulated):
        return ZeroModified(law, 1 - p0)
    return Tabulated(np.append(p0, (1 - p0) * law.probabilities[1:] / law.probabilities[1:].sum()))
