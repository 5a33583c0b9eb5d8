"""The sum over both factors, with the fine rule for trend at only three frequencies (Smolyak's combination):

    sum = fine(trend) three(frequency) + coarse(trend) (all(frequency) - three(frequency))

The second term is small, so a coarse rule for trend does for it.
"""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.engines.mixture.fineness import Fineness
from stoploss_cli.engines.mixture.grid import ModelGrid
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.rules import Rule
from stoploss_cli.engines.mixture.transform import FactorSums, Transformer
from stoploss_cli.numerics.arrays import Array

# The factors are followed out to this normal score.
REACH = 7.2
# The outer two of the three frequencies lie near this score, which would give the normal law's fourth moment too.
_OUTER_SCORE = 3**0.5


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
    # The mean is in proportion to the frequency.
    second.mean[count + 1 :] = np.nan_to_num(first.mean[0] + second.mean[0], posinf=0) * (rest[1:] @ frequencies)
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
