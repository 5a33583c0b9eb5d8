"""What the sums over a factor share: the trapezoid rule's own error, and how to ask the terms for theirs.

On evenly spaced nodes the rule's error is the terms' transform at twice the highest frequency that they show. That is
far smaller than their transform near the highest, which is taken for it. For a smooth integrand it falls faster than
any power of the step, and at a kink with its square.
"""

from functools import partial
from typing import Protocol

import numpy as np

from stoploss_cli.exact.fft.inverse import Goal
from stoploss_cli.model.numerics import Array

# Shares of the highest frequency. At the highest alone the transform is real, and can vanish by chance.
_FREQUENCIES = np.pi * np.array([0.9, 0.95, 1.0])
FIELDS = ("premium", "sf")
# Of the error that is allowed, this share goes to the terms' own errors, and the rest to the rule.
OF_TERMS = 0.3


class Source(Protocol):
    @property
    def work(self) -> float: ...

    def values_for(self, x: Array, goal: Goal) -> Array: ...


def rule_error(terms: Array) -> Array:
    """For each row of terms, of which those at both ends are negligible."""
    angles = np.outer(np.arange(terms.shape[-1]), _FREQUENCIES)
    return np.hypot(terms @ np.cos(angles), terms @ np.sin(angles)).max(axis=-1)


def _fixed(premium: Array, sf: Array, values: Array, places: Array, cost: int) -> tuple[Array, Array]:
    return np.fmax(premium[places], 2e-11 * np.abs(values["premium"])), np.fmax(
        sf[places], 1e-12 * np.abs(values["sf"])
    )


def within(source: Source, x: Array, premium: Array, sf: Array) -> Array:
    """The source's values with these absolute errors."""
    return source.values_for(x, partial(_fixed, premium, sf))


def roughly(source: Source, x: Array) -> Array:
    """Whatever the first pass gives, which is mostly good to ten digits."""
    return within(source, x, np.full(x.size, np.inf), np.full(x.size, np.inf))


def allowed_errors(goal: Goal, values: Array, places: Array) -> dict[str, Array]:
    allowed = goal(values, places, 1 << 30)
    return {
        f: np.nan_to_num(np.broadcast_to(a, places.shape), nan=np.inf, posinf=np.inf)
        for f, a in zip(FIELDS, allowed, strict=True)
    }
