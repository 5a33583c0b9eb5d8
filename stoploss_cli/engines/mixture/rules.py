"""The sum over a factor: the trapezoid rule in its normal score, and sums that measure the rule's error.

The rule's error is the terms' Fourier transform at twice the highest frequency that they show. Their transform near the
highest is taken for it. That is four times as large at a kink, and far larger where the terms are smooth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from stoploss_cli.numerics.arrays import Array, normal_density

# The two rows at a jump lie this far on each side of it, and the two more at a kink this far.
_BESIDE_A_JUMP, _BESIDE_A_KINK = 1e-8, 2e-3
_NONE = np.empty(0)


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


def _singular_sums(places: Array, step: float, half: int, angles: Sequence[float]) -> tuple[Array, Array]:
    """What a unit jump, and a unit kink, at each place adds to each row of the rule (Euler and Maclaurin).

    With the place u steps before a node, the sum is off by step (1/2 - u), and by -step^2 (u^2 - u + 1/6) / 2. What
    they add to a transform are geometric series from that node on.
    """
    following = np.ceil(places / step)
    u, ratios = following - places / step, np.exp(1j * np.array(angles))[:, None]
    of_jump = np.exp(1j * np.outer(angles, following + half)) / (1 - ratios)
    of_kink = of_jump * (u + ratios / (1 - ratios))
    jump, kink = (
        np.stack([waves.real, waves.imag], axis=1).reshape(2 * len(angles), -1) for waves in (of_jump, of_kink)
    )
    return step * np.vstack([0.5 - u, jump]), step**2 * np.vstack([-(u * u - u + 1 / 6) / 2, kink])


def trapezoid(
    step: float, reach: float, angles: Sequence[float] = (), *, jumps: Array = _NONE, kinks: Array = _NONE
) -> Rule:
    """A row on each side of a jump measures it, and takes its effect off. A kink is a jump too, with two more rows."""
    half = ceil(reach / step)
    scores = step * np.arange(-half, half + 1)
    densities = normal_density(scores)
    weights = with_checks(densities / densities.sum(), angles)
    if not jumps.size:
        return Rule(scores, weights, step)
    of_jump, of_kink = (sums * normal_density(jumps) for sums in _singular_sums(jumps, step, half, angles))
    is_kink = np.isin(jumps, kinks)
    # The density's own slope makes a kink of every jump.
    of_jump -= np.where(is_kink, jumps * of_kink, 0.0)
    of_slope = np.where(is_kink, of_kink / (_BESIDE_A_KINK - _BESIDE_A_JUMP), 0.0)
    rows = [
        (scores, weights),
        (jumps - _BESIDE_A_JUMP, of_slope + of_jump),
        (jumps + _BESIDE_A_JUMP, of_slope - of_jump),
        *((jumps[is_kink] + side * _BESIDE_A_KINK, -of_slope[:, is_kink]) for side in (-1, 1)),
    ]
    scores, weights = np.concatenate([column for column, _ in rows]), np.hstack([column for _, column in rows])
    order = np.argsort(scores)
    return Rule(scores[order], weights[:, order], step)
