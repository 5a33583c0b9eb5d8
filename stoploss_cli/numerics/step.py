"""The largest step of which some amounts are all multiples."""

from fractions import Fraction
from math import floor, log10

import numpy as np

from stoploss_cli.numerics.arrays import Array

_ROUNDING = 1e-13


def _are_multiples(amounts: Array, step: float, largest: float) -> Array:
    steps = np.rint(amounts / step)
    return (np.abs(amounts - steps * step) <= _ROUNDING * largest) & (steps > 0)


def common_step(amounts: Array) -> float | None:
    """None if there is no step of at least 1e-11 of the largest amount."""
    if not amounts.size or not (amounts := np.abs(amounts[(amounts != 0) & np.isfinite(amounts)])).size:
        return None
    largest, some = float(amounts.max()), amounts[:: max(1, amounts.size // 64)]
    first = floor(log10(largest))
    for exponent in range(first, first - 11, -1):
        unit = 10.0**exponent
        if _are_multiples(some, unit, largest).all() and _are_multiples(amounts, unit, largest).all():
            multiple = int(np.gcd.reduce(np.rint(amounts / unit).astype(np.int64)))
            return float(multiple * Fraction(10) ** exponent)
    # Amounts such as thirds share a step that is no decimal.
    step = float(amounts.min())
    while step > 1e-7 * largest:
        misfits = amounts[~_are_multiples(amounts, step, largest)]
        if not misfits.size:
            return step
        parts = Fraction(float(misfits.min()) / step).limit_denominator(10_000).denominator
        if parts == 1:
            break
        step /= parts
    return None
