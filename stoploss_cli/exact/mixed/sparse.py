"""The sum over both factors, with the fine rule for trend at only three frequencies (Smolyak's combination):

    sum = fine(trend) three(frequency) + coarse(trend) (all(frequency) - three(frequency))

The second term is small, so a coarse rule for trend does for it.
"""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.exact.mixed.grid import Grid
from stoploss_cli.exact.mixed.models import Models
from stoploss_cli.exact.mixed.rules import Rule
from stoploss_cli.exact.mixed.transform import Transformer
from stoploss_cli.model.numerics import Array

# The factors are followed out to this normal score.
REACH = 7.2
# The outer two of the three frequencies lie near this score, which would give the normal law's fourth moment too.
_OUTER_SCORE = 3**0.5


@dataclass(frozen=True, kw_only=True)
class Steps:
    """The cells of the grid, and the steps of the three rules."""

    size: int
    trend: float
    frequency: float
    coarse_trend: float


@dataclass(frozen=True, kw_only=True)
class SparseSums:
    """A first row for the sum, then the checks of each rule in the order of `Steps`."""

    transforms: Array
    means: Array
    # What each row gives for a constant 1.
    wholes: Array
    checks: tuple[int, int, int]
    # The work at the three frequencies, and at all.
    works: tuple[float, float]
    factors: int
    highest_frequency: float


def _product(models: Models, grid: Grid, step: float, rule: Rule, frequencies: Array) -> tuple[Array, int, float]:
    """In each row the transform, the mean and the whole; how many rows check the sum over trend; and the work."""
    over_trend, trends = models.over_trend(step, REACH, minds_kinks=True)
    transformer = Transformer(models, grid, frequencies)
    sums, of_frequency = transformer.sums(rule, over_trend, trends, 0.0), rule.weights.sum(axis=1)
    wholes = np.concatenate([over_trend.weights.sum(axis=1) * of_frequency[0], of_frequency[1:]])
    return np.column_stack([sums.transforms, sums.mean, wholes]), len(over_trend.weights) - 1, transformer.work


def sparse_sums(models: Models, grid: Grid, steps: Steps) -> SparseSums:
    rule, frequencies = models.over_frequency(steps.frequency, REACH)
    if frequencies.size == 1 or not models.risk.severity:
        rows, count, work = _product(models, grid, steps.trend, rule, frequencies)
        checks, works = (count, len(rule.weights) - 1, 0), (work, 0.0) if frequencies.size == 1 else (0.0, work)
    else:
        three = frequencies.size // 2 + round(_OUTER_SCORE / rule.step) * np.array([-1, 0, 1])
        outer = 0.5 / rule.scores[three[2]] ** 2
        small, rest = Rule(rule.scores[three], np.array([[outer, 1 - 2 * outer, outer]])), rule.weights.copy()
        rest[0, three] -= small.weights[0]
        first, count, first_work = _product(models, grid, steps.trend, small, frequencies[three])
        second, _, second_work = _product(models, grid, steps.coarse_trend, Rule(rule.scores, rest), frequencies)
        first[0] += second[0]
        # The mean is in proportion to the frequency.
        second[count + 1 :, -2] = first[0, -2] * (rest[1:] @ frequencies)
        rows = np.vstack([first, second[count + 1 :], second[1 : count + 1]])
        checks, works = (count, len(rest) - 1, count), (first_work, second_work)
    return SparseSums(
        transforms=rows[:, :-2],
        means=rows[:, -2].real,
        wholes=rows[:, -1].real,
        checks=checks,
        works=works,
        factors=(frequencies.size > 1) + bool(models.risk.severity),
        highest_frequency=float(frequencies[-1]),
    )
