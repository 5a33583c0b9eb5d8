"""How the parts' observed years have moved together, and the nearest correlations that can be."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtri, stdtr

from stoploss_cli.estimation.experience import Experience
from stoploss_cli.numerics.arrays import Array

# An eigenvalue this far below 0 is rounding.
_ROUNDING = 1e-9
_MOST_ROUNDS = 200


def _by_year(experience: Experience) -> Array:
    """The adjusted loss ratios, or else the totals at the priced exposure."""
    run = experience.run
    return experience.results.ratios if experience.results else run.by_year(run.payable) / run.observed.weights


def common_years(experiences: Sequence[Experience]) -> Array:
    """A row for each part, and a column for each year that all of them have."""
    years = reduce(np.intersect1d, (experience.run.observed.years for experience in experiences))
    return np.array([_by_year(each)[np.isin(each.run.observed.years, years)] for each in experiences])


def observed_correlations(results: Array) -> Array:
    """Those of the normal scores of rank / (n + 1). Equal results share their mean rank."""
    below, equal = ((compare(results[:, None, :], results[:, :, None])).sum(axis=2) for compare in (np.less, np.equal))
    return np.corrcoef(ndtri((below + (equal + 1) / 2) / (results.shape[1] + 1)))


def chance_of_as_much(correlation: float, years: int) -> float:
    """About the chance that so many independent years show as high a correlation."""
    return float(stdtr(years - 2, -correlation * np.sqrt((years - 2) / max(1 - correlation**2, 1e-12))))


def can_be(correlations: Array) -> bool:
    return bool(np.linalg.eigvalsh(correlations)[0] > -_ROUNDING)


def nearest_that_can_be(correlations: Array, decimals: int) -> Array:
    """By alternating projections (Higham 2002). They are then drawn towards 0 until they can still be when rounded."""
    nearest, correction = correlations, np.zeros_like(correlations)
    for _ in range(_MOST_ROUNDS):
        sizes, directions = np.linalg.eigh(nearest - correction)
        projected = (directions * sizes.clip(0)) @ directions.T
        correction, nearest = projected - (nearest - correction), projected.copy()
        np.fill_diagonal(nearest, 1)
        if can_be(nearest):
            break
    identity = np.eye(len(nearest))
    rounded = ((identity + share * (nearest - identity)).round(decimals) for share in np.linspace(1, 0, 1001))
    return next(filter(can_be, rounded))
