"""Small numerical tools that the laws, the engine and the methods share."""

from collections.abc import Callable
from decimal import Decimal
from math import pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx, gammainc, gammaincc, gammaln, log1p, ndtri

Array = NDArray[Any]

# A law's parameter, or a column of them for many laws at once.
Parameter = float | Array
EPSILON = float(np.finfo(float).eps)
# Above this shape, scipy's incomplete gamma function is wrong from 4.5 standard deviations below the mean.
LARGE_GAMMA_SHAPE = 2e5
# E[exp(t X)] - 1 is summed by expm1 while t X stays below the first, its mean below the second, and it above the last.
_NEAR_PEAK, _NEAR_MEAN, _LEAST_GROWTH = 600, 20, -0.5


def normal_density(z: Array) -> Array:
    return np.exp(-0.5 * z * z) / sqrt(2 * pi)


def mills_ratio(z: Array) -> Array:
    """P(Z > z) over the normal density at z. It overflows below z = -37."""
    return sqrt(pi / 2) * erfcx(z / sqrt(2))


def tail_integrals(u: Array, highest: int) -> list[Array]:
    """The integrals of y^k exp(-u y - y^2 / 2) over y > 0, for k = 0 to `highest` and u >= 0."""
    near = [mills_ratio(u)]
    near.append(1 - u * near[0])
    for k in range(1, highest):
        near.append(k * near[k - 1] - u * near[k])
    # The first step loses only as many digits as u^2 has.
    if not (u >= (6 if highest > 1 else 40)).any():
        return near
    # That recurrence cancels for large u, where the continued fraction for the ratios is exact.
    ratios, large = [np.zeros_like(u)], np.maximum(u, 6)
    for k in range(24, 0, -1):
        ratios.append(k / (large + ratios[-1]))
    far = np.cumprod([near[0], *ratios[: -highest - 1 : -1]], axis=0)
    return [np.where(u < 6, near[k], far[k]) for k in range(highest + 1)]


def normal_excess(z: Array, highest: int) -> list[Array]:
    """E[(Z - z)+^k] for a standard normal Z and k = 0 to `highest`."""
    z = np.minimum(np.maximum(z, -1e70), 1e70)
    density = normal_density(z)
    # Where the density has underflowed, the integrals are not needed.
    tails = [density * integral for integral in tail_integrals(np.abs(z) * (density > 0), highest)]
    whole: list[Array | float] = [1.0, -z]
    for k in range(1, highest):
        whole.append(k * whole[k - 1] - z * whole[k])
    is_above = z >= 0
    return [np.where(is_above, tail, whole[k] + tail if k % 2 else whole[k] - tail) for k, tail in enumerate(tails)]


def log_gamma_kernel(shape: float | Array, z: Array) -> Array:
    """log(z^shape exp(-z) / Gamma(shape)), without the cancellation that a large shape brings."""
    plain = shape * np.log(z) - z - gammaln(shape)
    if not np.count_nonzero(is_large := shape >= 30):
        return plain
    inverse_square = 1 / (shape * shape)
    stirling = (1 / 12 - inverse_square * (1 / 360 - inverse_square * (1 / 1260 - inverse_square / 1680))) / shape
    excess = (z - shape) / shape
    log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(z / shape))
    return np.where(is_large, shape * (log_ratio - excess) + 0.5 * np.log(shape / (2 * pi)) - stirling, plain)


def gamma_cdf(shape: float, z: Array) -> Array:
    if shape < LARGE_GAMMA_SHAPE:
        return gammainc(shape, z)
    # Two terms of Temme's uniform expansion.
    excess = np.clip((z - shape) / shape, -0.5, -4 / sqrt(shape))
    eta = -np.sqrt(2 * (excess - np.log1p(excess)))
    depth = -eta * sqrt(shape)
    far = normal_density(depth) * (mills_ratio(depth) - (1 / excess - 1 / eta - 1 / (540 * shape)) / sqrt(shape))
    return np.where(z < shape - 4 * sqrt(shape), far, gammainc(shape, z))


def gamma_sf(shape: float, z: Array) -> Array:
    sf = gammaincc(shape, z)
    return np.where(z < shape, 1 - gamma_cdf(shape, z), sf) if np.count_nonzero(shape >= LARGE_GAMMA_SHAPE) else sf


def log_mgf(amounts: Array, probabilities: Array, t: Array, lost: float = 0.0) -> Array:
    """log E[exp(t X)] at each t, where the probabilities add up to 1 - lost.

    Near t = 0 the result keeps its relative accuracy, because a million claims multiply its error.
    """
    if not amounts.size:
        return np.full(t.shape, -np.inf)
    peaks = np.maximum(t * amounts.max(), t * amounts.min())
    near = (peaks < _NEAR_PEAK) & (np.abs(t) * abs(amounts @ probabilities) < _NEAR_MEAN)
    growth = np.full(t.shape, -1.0)
    growth[near] = np.expm1(t[near, None] * amounts) @ probabilities - lost
    result, far = np.log1p(np.maximum(growth, _LEAST_GROWTH)), growth < _LEAST_GROWTH
    if far.any():
        logs = np.multiply.outer(t[far], amounts)
        logs += np.log(np.abs(probabilities))
        peak = logs.max(axis=1)
        logs -= peak[:, None]
        result[far] = peak + np.log(np.exp(np.maximum(logs, -300, out=logs), out=logs) @ np.sign(probabilities))
    return result


def complement(levels: Array) -> Array:
    """1 - level as the user typed it: in binary, 1 - 0.999999999999 is off in the fifth digit."""
    return np.array([float(1 - Decimal(repr(float(level)))) for level in levels])


def bisect(is_past: Callable[[Array], Array], low: Array, high: Array, rounds: int = 64) -> Array:
    """The point of each interval where `is_past` turns true."""
    for _ in range(rounds):
        middle = low + (high - low) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def solve(is_past: Callable[[float], bool], low: float, high: float) -> float:
    """`bisect` for one interval, to the last digit."""
    while low < (middle := low + (high - low) / 2) < high:
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high


def normal_power(tail: float, skewness: float) -> float:
    """The NP formula's guess at how many sd above the mean an amount is exceeded with this chance."""
    score = -float(ndtri(tail))
    return score + skewness * (score * score - 1) / 6


def distinct(values: Array) -> Array:
    """The values sorted, each once. On short arrays `np.unique` takes four times as long."""
    if values.size < 2:
        return values
    ordered = np.sort(values)
    is_new = np.empty(ordered.size, bool)
    is_new[:1], is_new[1:] = True, ordered[1:] != ordered[:-1]
    return ordered[is_new]


def merge_atoms(amounts: Array, weights: Array) -> tuple[Array, Array]:
    """Sorted distinct amounts with their total weights; those of no weight are left out."""
    if amounts.size and (amounts[1:] >= amounts[:-1]).all():
        firsts = np.flatnonzero(np.append(True, amounts[1:] != amounts[:-1]))
        unique, merged = amounts[firsts], np.add.reduceat(weights, firsts)
    elif weights.size and weights.min() == weights.max():
        # Counting needs only a plain sort, which is ten times quicker on a long list of claims.
        unique, counts = np.unique(amounts, return_counts=True)
        merged = counts * weights[0]
    else:
        unique, place = np.unique(amounts, return_inverse=True)
        merged = np.bincount(place, weights, unique.size)
    return unique[merged != 0], merged[merged != 0]


def log_1_plus_parts(x: Array, y: Array, factor: float = 1.0) -> Array:
    """factor * log(1 + w) for w = x + i y, unless w is near -1. The real part is log1p(|1 + w|^2 - 1) / 2."""
    logs = np.empty(x.shape, complex)
    logs.real, logs.imag = factor / 2 * np.log1p(x * (2 + x) + y * y), factor * np.arctan2(y, 1 + x)
    return logs


def log_1_plus(w: Array) -> Array:
    """log(1 + w) for real or complex w, to the last digits of its modulus, in half of SciPy's time."""
    if not np.iscomplexobj(w) or not np.ndim(w):
        return log1p(w)
    with np.errstate(all="ignore"):
        logs = log_1_plus_parts(w.real, w.imag)
        is_far = ~((logs.real > -1.15) & (logs.real < 345))
        logs.real[is_far] = np.log(np.abs(w[is_far] + 1))
    return logs
