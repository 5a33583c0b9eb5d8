"""Points of a copula, from scrambled Sobol sequences.

The first coordinate runs along the direction in which the parts' sum grows fastest, and is drawn further out than it
would come; each point's weight makes up for that. The sum is then nearly a function of that one coordinate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri, stdtr
from scipy.stats import qmc

from stoploss_cli.claims.dependence import Copula
from stoploss_cli.claims.model import Claims
from stoploss_cli.numerics.arrays import Array

# The mean and the sd of the first coordinate as it is drawn. No weight is above 2.
_SHIFT, _WIDTH = 0.8, 1.4
# Student's copula has its joint extremes where its chi-square is small, so that is drawn from a score this much lower.
_CHI_SHIFT, _CHI_WIDTH = -0.4, 1.2
# About how many sds a bad year lies above a usual one.
_BAD_SCORE = 2.7
# Slow functions are tabulated at these arguments, which leaves them right to 1e-5.
_TABULATED = np.linspace(-12.0, 12.0, 4097)


@dataclass(frozen=True, kw_only=True)
class CopulaPoints:
    """They stand batch by batch, and each batch has a sequence of its own."""

    # For each part and point, the chance that the part's total is larger.
    tails: Array
    # For each point, the factor on the total.
    factors: Array
    weights: Array


def _tabulated(function: Callable[[Array], Array], x: Array) -> Array:
    """A smooth function that is above 0."""
    return np.exp(np.interp(x, _TABULATED, np.log(function(_TABULATED).clip(1e-300, 1e300))))


def _gamma_at(shape: float, scores: Array) -> Array:
    return _tabulated(lambda score: gammaincinv(shape, ndtr(score.clip(max=8))), scores)


def _loadings(correlations: Array, spreads: Array) -> Array:
    """A matrix A with A A' = the correlations, whose columns matter less and less to the sum of the parts."""
    spreads = (spreads / (spreads.max() or 1.0)).clip(1e-3)
    variance = float(spreads @ correlations @ spreads)
    first = correlations @ spreads / np.sqrt(variance) if variance > 1e-9 else np.zeros(spreads.size)
    sizes, directions = np.linalg.eigh((correlations - np.outer(first, first)) * np.outer(spreads, spreads))
    return np.column_stack([first, (directions * np.sqrt(sizes.clip(0)))[:, ::-1] / spreads[:, None]])


def _further_out(scores: Array, shift: float, width: float) -> tuple[Array, Array]:
    """Normal scores with this mean and sd, and the weights that make them standard again."""
    moved = shift + width * scores
    return moved, width * np.exp((scores**2 - moved**2) / 2)


def copula_points(
    claims: Claims, copula: Copula, spreads: Array, random: np.random.Generator, size: tuple[int, int]
) -> CopulaPoints:
    """`spreads` say how far each part's bad year lies above its usual one.

    `size` is the number of batches, and a power of 2 for the points of each.
    """
    correlations, is_student, risk = copula.correlations, copula.degrees < inf, claims.uncertainty
    if risk.total:
        # The factor is one more coordinate, which is independent of the parts.
        of_factor = _BAD_SCORE * risk.total**0.5 * min(abs(claims.plain.moments.mean), 1e3 * spreads.sum())
        correlations, spreads = np.pad(correlations, (0, 1)), np.append(spreads, of_factor)
        correlations[-1, -1] = 1
    sequences = (qmc.Sobol(1 + is_student + spreads.size, seed=random) for _ in range(size[0]))
    # A Sobol point is a multiple of 2^-30, and may be 0.
    first, *others = ndtri(np.hstack([sequence.random(size[1]).T for sequence in sequences]) + 2.0**-31)
    first, weights = _further_out(first, _SHIFT, _WIDTH)
    chi_scores = others.pop(0) if is_student else None
    latent, factors = _loadings(correlations, spreads) @ np.array([first, *others]), np.ones(first.size)
    if risk.total:
        latent, factors = latent[:-1], (risk.total_shape - 1) / _gamma_at(risk.total_shape, -latent[-1])
    if chi_scores is None:
        return CopulaPoints(tails=ndtr(-latent), factors=factors, weights=weights)
    chi_scores, of_chi = _further_out(chi_scores, _CHI_SHIFT, _CHI_WIDTH)
    latent /= np.sqrt(2 / copula.degrees * _gamma_at(copula.degrees / 2, chi_scores))
    smaller = _tabulated(lambda x: stdtr(copula.degrees, -np.sinh(2 * x)), np.arcsinh(np.abs(latent)) / 2)
    return CopulaPoints(tails=np.where(latent > 0, smaller, 1 - smaller), factors=factors, weights=weights * of_chi)
