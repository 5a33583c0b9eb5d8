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
from stoploss_cli.numerics.arrays import Array

# The mean and the sd of the first coordinate as it is drawn. No weight is above 2.
_SHIFT, _WIDTH = 0.8, 1.4
# Student's copula has its joint extremes where its chi-square is small, so that is drawn from a score this much lower.
_CHI_SHIFT, _CHI_WIDTH = -0.4, 1.2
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
    copula: Copula, spreads: Array, total_shape: float, random: np.random.Generator, size: tuple[int, int]
) -> CopulaPoints:
    """`spreads` are about the parts' sds. `size` is the number of batches, and a power of 2 for the points of each."""
    is_student, has_factor = copula.degrees < inf, total_shape < inf
    dimensions = 1 + is_student + has_factor + spreads.size
    uniforms = np.hstack([qmc.Sobol(dimensions, seed=random).random(size[1]).T for _ in range(size[0])])
    # A Sobol point is a multiple of 2^-30, and may be 0.
    first, *others = ndtri(uniforms + 2.0**-31)
    first, weights = _further_out(first, _SHIFT, _WIDTH)
    divisors = factors = np.ones(first.size)
    if is_student:
        scores, of_chi = _further_out(others.pop(0), _CHI_SHIFT, _CHI_WIDTH)
        divisors, weights = np.sqrt(2 / copula.degrees * _gamma_at(copula.degrees / 2, scores)), weights * of_chi
    if has_factor:
        factors = (total_shape - 1) / _gamma_at(total_shape, others.pop(0))
    latent = _loadings(copula.correlations, spreads) @ np.array([first, *others]) / divisors
    if is_student:
        smaller = _tabulated(lambda x: stdtr(copula.degrees, -np.sinh(2 * x)), np.arcsinh(np.abs(latent)) / 2)
        return CopulaPoints(tails=np.where(latent > 0, smaller, 1 - smaller), factors=factors, weights=weights)
    return CopulaPoints(tails=ndtr(-latent), factors=factors, weights=weights)
