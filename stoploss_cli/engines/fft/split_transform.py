"""The transform of a tilted total, in two parts: the years of rough claims alone, and those with a smooth claim.

A claim is rough if it is an atom, or lies where its density is too high for the pass to follow. One smooth claim gives
the year's total a density, whose variation is at most that of the claim's, spread by the other claims.
"""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.piece import PANEL_NODES, PANEL_WEIGHTS
from stoploss_cli.engines.fft.fourier import Circle
from stoploss_cli.engines.fft.summand import Summand
from stoploss_cli.engines.fft.waves import BLOCK, spectrum
from stoploss_cli.numerics.arrays import Array

# With more claims than this, the lowest frequencies come from a slower transform that keeps the digits of phi - 1.
_MANY_CLAIMS = 1000
CAREFUL_WAVES = 1 << 10
# A density is too high to follow where one cell would hold this share of its piece.
_CROWDED = 0.25
# If the rest of a piece varies by more than this many times its mass over one cell, the rough gap is the narrower.
_WORTH_SMOOTHING = 3
# The variation is summed from node to node, which can fall short by less than this factor.
_BETWEEN_NODES = 1.25
# Powers up to this one are quicker than a logarithm.
_LOW_POWER = 4
# Above this chance of no claim, subtracting it would cost digits.
MOSTLY_NO_CLAIM = 0.99


@dataclass(frozen=True, eq=False)
class SplitTransform:
    """`rough` leaves out the years in which nothing is paid. Without smooth claims the other two are None."""

    rough: Array
    smooth: Array | None = None
    variation: Array | None = None


@dataclass(frozen=True)
class Frequencies:
    period: float
    count: int
    # The number of nodes of the claims' own lattice in a period, if the pass uses it.
    nodes: int = 0

    def of(self, points: tuple[Array, Array]) -> Array:
        return spectrum(*points, self.period, self.count, self.nodes)

    def is_careful(self, claims: float) -> bool:
        return claims > _MANY_CLAIMS

    def less_mass(self, points: tuple[Array, Array], claims: float) -> Array:
        is_short = self.is_careful(claims) and self.count <= CAREFUL_WAVES
        result = np.zeros(self.count, complex) if is_short else self.of(points)
        result -= points[1].sum()
        if self.is_careful(claims):
            first = min(self.count, CAREFUL_WAVES)
            result[:first] = Circle(self.period, 2 * CAREFUL_WAVES).spectrum(*points)[:first]
        return result


def _joined(pairs: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    amounts, weights = (np.concatenate([[], *(pair[side] for pair in pairs)]) for side in (0, 1))
    return amounts[weights != 0], weights[weights != 0]


def _split(summand: Summand, cell: float) -> list[tuple[Array, Array]]:
    """The rough claims, the smooth ones, and the jumps of the smooth ones' density, each as weighted amounts."""
    rough, smooth, jumps = [(summand.amounts, summand.weights)], [], []
    for nodes, weights in summand.pieces:
        end = nodes.size - nodes.size % PANEL_NODES.size
        places, masses = (column[:end].reshape(-1, PANEL_NODES.size) for column in (nodes, weights))
        widths = (places[:, -1:] - places[:, :1]) / (PANEL_NODES[-1] - PANEL_NODES[0])
        densities = masses / np.abs(widths * PANEL_WEIGHTS)
        is_smooth = densities.max(axis=1, keepdims=True) * cell < _CROWDED * weights.sum()
        steps = _BETWEEN_NODES * np.abs(np.diff(np.where(is_smooth, densities, 0).ravel(), prepend=0, append=0))
        if not steps.sum() * cell < _WORTH_SMOOTHING * (masses * is_smooth).sum():
            rough.append((nodes, weights))
            continue
        rough += [(nodes[:end], (masses * ~is_smooth).ravel()), (nodes[end:], weights[end:])]
        smooth.append((nodes[:end], (masses * is_smooth).ravel()))
        outer = nodes[[0, end - 1]] + widths[[0, -1], 0] * PANEL_NODES[0] * [-1, 1]
        jumps.append((np.concatenate([outer[:1], (nodes[: end - 1] + nodes[1:end]) / 2, outer[1:]]), steps))
    return [_joined(each) for each in (rough, smooth, jumps)]


def _mixed(summand: Summand, frequencies: Frequencies, claims: float) -> tuple[Array, Array, Array]:
    """A summand's log transform with rough claims alone, its whole transform, and that of its variation's bound."""
    rough, smooth, jumps = _split(summand, frequencies.period / frequencies.count)
    count, share = summand.claim_number, smooth[1].sum()
    of_rough, added = frequencies.less_mass(rough, claims), frequencies.less_mass(smooth, claims)
    alone, whole = count.log_pgf(of_rough - share), np.exp(count.log_pgf(of_rough + added))
    added += share
    # The years with a smooth claim are that claim plus the others. Where the quotient would cancel, it is a derivative.
    others = (whole - np.exp(alone)) / added
    close = np.flatnonzero(~(np.abs(added) * summand.expected_claims > 1e-6))
    others[close] = summand.expected_claims * np.exp(count.others().log_pgf(of_rough[close] - share))
    return alone, whole, others * frequencies.of(jumps)


def _exponential(logs: Array, log_p0: float) -> Array:
    """exp(logs) - p0, in place."""
    p0 = np.exp(log_p0)
    for start in range(0, logs.size, BLOCK):
        block = logs[start : start + BLOCK]
        block[:] = p0 * np.expm1(block - log_p0) if p0 > MOSTLY_NO_CLAIM else np.exp(block) - p0
    return logs


def split_transform(summands: list[Summand], log_p0: float, frequencies: Frequencies) -> SplitTransform:
    claims, p0 = sum(summand.paid_claims for summand in summands), np.exp(log_p0)
    logs: Array | None = None
    product: Array | float = 1.0
    for summand in (summand for summand in summands if not summand.pieces):
        of_summand, count = frequencies.less_mass(summand.points, claims), summand.claim_number
        if isinstance(count, Fixed) and count.count <= _LOW_POWER and p0 <= MOSTLY_NO_CLAIM:
            of_summand += 1
            for _ in range(count.count):
                product *= of_summand
            continue
        # The first factor's array takes the sum, since fresh memory is dear at this length.
        for block in (slice(start, start + BLOCK) for start in range(0, of_summand.size, BLOCK)):
            of_summand[block] = count.log_pgf(of_summand[block]) + (0 if logs is None else logs[block])
        logs = of_summand
    logs = np.zeros(frequencies.count, complex) if logs is None else logs
    if isinstance(product, np.ndarray):
        logs += np.log(product)
    if not (mixed := [summand for summand in summands if summand.pieces]):
        return SplitTransform(_exponential(logs, log_p0))
    whole, variation = np.exp(logs), np.zeros_like(logs)
    for summand in mixed:
        alone, of_summand, jumps = _mixed(summand, frequencies, claims)
        variation = variation * of_summand + np.exp(logs) * jumps
        whole *= of_summand
        logs += alone
    whole -= np.exp(logs)
    return SplitTransform(_exponential(logs, log_p0), whole, variation)
