"""What the engine knows of a total before any pass: its range, its lattice, and how to cap its claims."""

from collections.abc import Sequence
from functools import cached_property
from math import inf, log
from typing import NamedTuple

import numpy as np

from stoploss_cli.claims.model import KnownPart
from stoploss_cli.claims.moments import independent_sum
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.policies import Policies
from stoploss_cli.engines.fft.kept import Kept, KeptCompound, KeptPart
from stoploss_cli.engines.fft.kept_policies import KeptPolicies
from stoploss_cli.numerics.arrays import Array, distinct
from stoploss_cli.numerics.step import common_step

# The total lies below its `floor` with at most this probability.
FLOOR_CHANCE = 1e-22
_MOST_KINKS, _MOST_SHARP_AMOUNTS = 20_000, 16


class Floors(NamedTuple):
    """Amounts below which the total, and the total less any one claim, next to never lie."""

    of_total: float
    less_a_claim: float


class Total:
    # The errors of the mean and of P(nothing is paid), beyond their rounding.
    mean_error = p0_error = 0.0

    def __init__(self, parts: Sequence[KnownPart]) -> None:
        self.moments = independent_sum([part.moments for part in parts])
        self.parts = parts = [part for part in parts if part.log_p0 < 0]
        self.log_p0 = sum(part.log_p0 for part in parts)
        self.lowest, self.highest = (sum(part.support[end] for part in parts) for end in (0, 1))
        self.pieces = [piece for part in parts for piece in part.severity.pieces]
        self.atoms = np.concatenate([[], *(part.severity.amounts for part in parts)])
        self.least_claim = min([float(self.atoms.min(initial=0.0)), *(piece.ends[0] for piece in self.pieces)])
        self._uncapped: dict[int, KeptCompound] = {}

    @cached_property
    def is_proper(self) -> bool:
        """False on a textbook lattice that matches two moments with negative masses."""
        return all((part.severity.probabilities >= 0).all() for part in self.parts)

    @cached_property
    def atom_step(self) -> float | None:
        return common_step(self.atoms)

    @property
    def is_discrete(self) -> bool:
        return not self.pieces

    @property
    def fixed_pieces(self) -> list[Piece]:
        """The pieces whose ends make kinks."""
        return self.pieces

    @property
    def lattice(self) -> float | None:
        return self.atom_step if self.is_discrete else None

    @property
    def may_ripple(self) -> bool:
        return self.kept(inf).widest_cell < inf

    @property
    def floor(self) -> float:
        """The total next to never lies below this."""
        return max(self.lowest, self.floors.of_total)

    @property
    def spread(self) -> float:
        return self.moments.sd if np.isfinite(self.moments.sd) else self.typical_claim

    @cached_property
    def sharp_amounts(self) -> Array:
        """The atoms and the ends of the pieces. The total's density is smooth between their sums."""
        ends = [end for piece in self.pieces for end in piece.ends if 0 < abs(end) < inf]
        return distinct(np.concatenate([self.atoms[self.atoms != 0], ends]))

    @cached_property
    def kink_step(self) -> float | None:
        return common_step(self.sharp_amounts)

    def kinks(self, low: float, high: float) -> Array:
        """Sorted amounts that include every kink from low to high; none if there are too many to list."""
        sharp, step = self.sharp_amounts, self.kink_step
        on_step = np.empty(0)
        if step and high - low < _MOST_KINKS * step:
            on_step = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
        if not sharp.size or sharp[0] < 0 or sharp.size > _MOST_SHARP_AMOUNTS:
            return on_step
        sums = np.zeros(1)
        for amount in sharp:
            # Each further claim at the end of a piece makes a kink smoother by one order; an atom does not.
            most = min(high // amount + 2, _MOST_KINKS + 2 if amount in self.atoms else 30)
            if most * sums.size > 10 * _MOST_KINKS:
                return on_step
            sums = np.add.outer(sums, amount * np.arange(most)).ravel()
            if (sums := sums[sums <= high + sharp[-1]]).size > _MOST_KINKS:
                return on_step
        sums.sort()
        return np.append(-inf, sums[np.diff(sums, prepend=-inf) > 1e-12 * sums])

    @cached_property
    def typical_claim(self) -> float:
        """The geometric mean of the paid amounts, which exists however heavy the tail."""
        nodes = (part.severity.nodes for part in self.parts)
        amounts, weights = (np.concatenate(column) for column in zip(*nodes, strict=True))
        paid = amounts != 0
        chances = np.abs(weights[paid])
        return float(np.exp(np.log(np.abs(amounts[paid])) @ chances / chances.sum()))

    @property
    def expected_claims(self) -> float:
        return sum(part.count_moments.mean for part in self.parts)

    def _kept_part(self, place: int, cap: float) -> KeptPart:
        if isinstance(part := self.parts[place], Policies):
            return KeptPolicies(part, cap)
        if (large := part.severity.between(cap, inf)).amounts.size or large.pieces:
            small = part.severity.between(-inf, cap)
            return KeptCompound(part, small, large.mass, part.severity.first_moment_above(cap))
        # Every cap that no claim reaches shares one part, and so its nodes.
        if place not in self._uncapped:
            self._uncapped[place] = KeptCompound(part, part.severity)
        return self._uncapped[place]

    def kept(self, cap: float, attempt: int = 0) -> Kept:
        """Later attempts at a plan look further into the tail."""
        return Kept([self._kept_part(place, cap) for place in range(len(self.parts))], self.log_p0, self.atom_step)

    @cached_property
    def floors(self) -> Floors:
        """By Chernoff, P(S < x) <= exp(K(t) - t x) for every t < 0."""
        hard = 0.0 if self.least_claim >= 0 else -inf
        if hard == 0 and self.log_p0 > -200:
            return Floors(-inf, 0.0)
        longest = max(self.expected_claims * self.typical_claim, self.typical_claim, -self.least_claim)
        t = -np.exp(np.arange(log(0.01 / longest), log(1e3 / self.typical_claim), 0.35))
        whole, one_less = np.zeros(t.size), np.zeros(t.size)
        for place in range(len(self.parts)):
            cgf, without_a_claim = self._kept_part(place, inf).cgfs_below(t)
            whole, one_less = whole + cgf, np.fmax(one_less, without_a_claim)
        return Floors(_chernoff_floor(t, whole), max(_chernoff_floor(t, whole + one_less), hard))


def _chernoff_floor(t: Array, cgf: Array) -> float:
    return float(np.fmax.reduce((cgf - log(FLOOR_CHANCE)) / t))
