"""Round deductibles for a portfolio that names none."""

from collections.abc import Sequence
from math import ceil, floor, isinf, isnan, log10

import numpy as np

from stoploss_cli.numerics.arrays import Array, normal_power
from stoploss_cli.pricing.basis import Basis


def round_step(least: float) -> float:
    """The first of 1, 2, 2.5, 5, 10, ... times a power of ten that is at least this."""
    exponent = floor(log10(least))
    return next(step for digits in ("1", "2", "2.5", "5", "10") if (step := float(f"{digits}e{exponent}")) >= least)


def rough_percentile(basis: Basis, tail: float) -> float:
    """The amount exceeded with about this probability; of rare claims, in a tenth of the years with one or fewer."""
    total = basis.claims.moments
    tail = tail if isnan(total.p0) or total.p0 == 1 else min(tail, (1 - total.p0) / 10)
    if basis.exact:
        return basis.exact.rough_isf(tail)
    skewness = 2 * total.cv if isnan(total.skewness) else total.skewness
    spread = total.sd if not isinf(total.sd) else abs(total.mean)
    return total.mean + spread * normal_power(tail, float(np.clip(np.nan_to_num(skewness), 0, 5)))


def deductibles_of(basis: Basis, asked: Sequence[float]) -> Array:
    portfolio = basis.portfolio
    if given := asked or portfolio.options.deductibles or [row.deductible for row in portfolio.options.benchmark]:
        return np.array(given, float)
    top, start = rough_percentile(basis, 1e-3), portfolio.claims.moments.mean
    start = 0.0 if isinf(start) else start
    if top <= start + 1e-9 * abs(start):
        top = start + (abs(start) or 1.0)
    step = round_step((top - start) / 10)
    multiples = range(round(start / step), ceil(top / step - 0.25) + 1)
    return np.array([float(f"{multiple * step:.14g}") for multiple in multiples])
