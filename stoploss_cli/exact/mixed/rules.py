"""The sum over a factor: the trapezoid rule in its normal score, and sums that measure the rule's error.

The rule's error is the terms' Fourier transform at twice the highest frequency that they show. Their transform near the
highest is taken for it. That is four times as large at a kink, and far larger where the terms are smooth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from stoploss_cli.model.numerics import Array, normal_density

# The two rows at a jump lie this far on each side of it.
_BESIDE_A_JUMP = 1e-8


@dataclass(frozen=True, eq=False)
class Rule:
    """The first row of `weights` gives the sum. Each later pair gives the two parts of its transform at one angle."""

    scores: Array
    weights: Array
    step: float = 0.0


NO_FACTOR = Rule(np.zeros(1), np.ones((1, 1)))


def sizes_of_checks(checks: Array) -> Array:
    """The largest transform, from the sums of the later rows of a rule. At one angle it could vanish by chance."""
    return np.hypot(checks[::2], checks[1::2]).max(axis=0, initial=0.0)


def with_checks(weights: Array, angles: Sequence[float]) -> Array:
    """The rows of a rule, for terms at even steps."""
    waves = weights * np.exp(1j * np.outer(angles, np.arange(weights.size)))
    return np.vstack([weights, np.stack([waves.real, waves.imag], axis=1).reshape(-1, weights.size)])


def trapezoid(step: float, reach: float, angles: Sequence[float] = (), jumps: Array | None = None) -> Rule:
    """Where the terms jump by J, u steps before a node, the rule is off by J step (1/2 - u) times the density there
    (Euler and Maclaurin). A row on each side of the jump measures J, and takes that off."""
    half = ceil(reach / step)
    scores = step * np.arange(-half, half + 1)
    densities = normal_density(scores)
    weights = with_checks(densities / densities.sum(), angles)
    if jumps is None or not jumps.size:
        return Rule(scores, weights, step)
    following = np.ceil(jumps / step)
    # What a unit jump adds to a transform is a geometric series from the following node on.
    series = np.exp(1j * np.outer(angles, following + half)) / (1 - np.exp(1j * np.array(angles)))[:, None]
    in_checks = np.stack([series.real, series.imag], axis=1).reshape(-1, jumps.size)
    excess = np.vstack([0.5 - (following - jumps / step), in_checks]) * (step * normal_density(jumps))
    scores = np.concatenate([scores, jumps - _BESIDE_A_JUMP, jumps + _BESIDE_A_JUMP])
    order = np.argsort(scores)
    return Rule(scores[order], np.hstack([weights, excess, -excess])[:, order], step)
