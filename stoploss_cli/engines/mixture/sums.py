"""The sum over both factors, with the fine rule for trend at only three frequencies (Smolyak's combination):

    sum = fine(trend) three(frequency) + coarse(trend) (all(frequency) - three(frequency))

The second term is small, so a coarse rule for trend does for it.

An error has four sources: the grid, and the three rules. Arrays of misses, of orders and of growth have
one number for each, in the order of the fields of `Fineness`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stoploss_cli.engines.mixture.grid import ModelGrid
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.rules import Rule
from stoploss_cli.engines.mixture.transform import FactorSums, Transformer
from stoploss_cli.numerics.arrays import Array

SIZE, TREND, COARSE_TREND = 0, 1, 3
_LEAST_STEP = 1e-3
# A source of error grows by this factor more than it would need, and by the second at the least.
MARGIN, LEAST_GROWTH = 1.2, 1.5
# The factors are followed out to this normal score.
REACH = 7.2
# The outer two of the three frequencies lie near this score, which would give the normal law's fourth moment too.
_OUTER_SCORE = 3**0.5


@dataclass(frozen=True, kw_only=True)
class Fineness:
    """The cells of the grid, and the steps of the three rules. With a coarse step of 0, the fine rule serves all."""

    size: int
    trend: float
    frequency: float
    coarse_trend: float

    def can_grow(self, last_size: int) -> Array:
        steps = (self.trend, self.frequency, self.coarse_trend)
        return np.array([self.size < last_size, *(step > _LEAST_STEP for step in steps)])

    def finer(self, growth: Array) -> "Fineness":
        size, trend, frequency, coarse_trend = growth.tolist()
        return Fineness(
            size=int(self.size * size),
            trend=self.trend / trend,
            frequency=self.frequency / frequency,
            coarse_trend=self.coarse_trend / coarse_trend,
        )


def growth_for(misses: Array, orders: Array, most: float, is_allowed: Callable[[Array], bool]) -> tuple[Array, bool]:
    """How much finer each source of error is to be, and whether the work falls short of what is wanted.

    Each error is `misses` times its share, and falls as the power `orders` of its growth. Short of work, the source
    that is nearest to its share grows less.
    """
    growth = np.where(misses > 1, np.clip(MARGIN * misses ** (1 / orders), LEAST_GROWTH, most), 1.0)
    growth[SIZE] = 2 ** np.ceil(np.log2(growth[SIZE]) - 0.1)
    is_short = False
    while growth.max() > 1 and not is_allowed(growth):
        nearest = np.where(growth > 1, misses / growth**orders, np.inf).argmin()
        growth[nearest], is_short = growth[nearest] / 2 if growth[nearest] >= 3 else 1.0, True
    return growth, is_short


@dataclass(frozen=True, kw_only=True)
class SparseSums(FactorSums):
    """A first row for the sum, then the checks of each rule in the order of `Fineness`."""

    checks: tuple[int, int, int]
    # The work at the three frequencies, and at all; and how much of both grows with the number of frequencies.
    works: tuple[float, float]
    work_by_frequency: float
    frequencies: Array


def _joined(first: Array, second: Array, count: int) -> Array:
    """`count` rows of each check its sum over trend."""
    return np.concatenate([first[:1] + second[:1], first[1:], second[count + 1 :], second[1 : count + 1]])


def sparse_sums(
    models: Models,
    grid: ModelGrid,
    fineness: Fineness,
    *,
    reach: float = REACH,
    cgf: float = 0.0,
    corrects_kinks: bool = True,
) -> SparseSums:
    def product(step: float, over_frequency: Rule, frequencies: Array) -> tuple[FactorSums, Transformer]:
        over_trend, trends = models.over_trend(step, reach, corrects_kinks=corrects_kinks)
        transformer = Transformer(models, grid, frequencies)
        return transformer.sums(over_frequency, over_trend, trends, cgf), transformer

    rule, frequencies = models.over_frequency(fineness.frequency, reach)
    of_frequency = len(rule.weights) - 1
    if frequencies.size == 1 or not (models.risk.severity and fineness.coarse_trend):
        sums, made = product(fineness.trend, rule, frequencies)
        return SparseSums(
            **vars(sums),
            checks=(sums.mean.size - 1 - of_frequency, of_frequency, 0),
            works=(made.work, 0.0) if frequencies.size == 1 else (0.0, made.work),
            work_by_frequency=made.work_by_frequency,
            frequencies=frequencies,
        )
    three = frequencies.size // 2 + round(_OUTER_SCORE / rule.step) * np.array([-1, 0, 1])
    outer = 0.5 / rule.scores[three[2]] ** 2
    small, rest = Rule(rule.scores[three], np.array([[outer, 1 - 2 * outer, outer]])), rule.weights.copy()
    rest[0, three] -= small.weights[0]
    first, at_three = product(fineness.trend, small, frequencies[three])
    second, at_all = product(fineness.coarse_trend, Rule(rule.scores, rest), frequencies)
    count = first.mean.size - 1
    return SparseSums(
        transforms=_joined(first.transforms, second.transforms, count),
        mean=_joined(first.mean, second.mean, count),
        excess=_joined(first.excess, second.excess, count),
        wholes=_joined(first.wholes, second.wholes, count),
        amplitudes=first.amplitudes + second.amplitudes,
        checks=(count, of_frequency, count),
        works=(at_three.work, at_all.work),
        work_by_frequency=at_three.work_by_frequency + at_all.work_by_frequency,
        frequencies=frequencies,
    )
