"""The law of one claim: atoms, and pieces of continuous laws. Every kind of severity takes this one form."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Self

import numpy as np

from stoploss_cli.claims.laws.base import Law
from stoploss_cli.claims.moments import Moments, infinite_from
from stoploss_cli.claims.piece import Piece
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.numerics.arrays import Array, merge_atoms


@dataclass(frozen=True, eq=False)
class Severity:
    """`amounts` are sorted and distinct. A part of a severity, whose mass is below 1, has the same form."""

    amounts: Array = field(default_factory=lambda: np.empty(0))
    probabilities: Array = field(default_factory=lambda: np.empty(0))
    pieces: tuple[Piece, ...] = ()

    @classmethod
    def of_law(cls, law: Law, shift: float = 0.0) -> Self:
        return cls(pieces=(Piece(law, 0.0, law.highest, shift),))

    @classmethod
    def of(cls, amounts: Array, probabilities: Array, pieces: Sequence[Piece] = ()) -> Self:
        return cls(*merge_atoms(amounts + 0.0, probabilities), tuple(piece for piece in pieces if piece.mass > 0))

    @classmethod
    def mixture(cls, weights: Sequence[float], parts: Sequence["Severity"]) -> Self:
        pairs = list(zip(weights, parts, strict=True))
        return cls.of(
            np.concatenate([part.amounts for part in parts]),
            np.concatenate([weight * part.probabilities for weight, part in pairs]),
            [replace(piece, weight=weight * piece.weight) for weight, part in pairs for piece in part.pieces],
        )

    def joined(self) -> "Severity":
        """The same law, in which pieces that differ in their ends and weights alone no longer overlap."""
        groups: dict[tuple[Law, float, float], list[Piece]] = {}
        for piece in self.pieces:
            groups.setdefault((piece.law, piece.shift, piece.scale), []).append(piece)
        pieces = []
        for alike in groups.values():
            for low, high in pairwise(sorted({end for piece in alike for end in (piece.low, piece.high)})):
                weight = sum(piece.weight for piece in alike if piece.low <= low < piece.high)
                pieces.append(replace(alike[0], low=low, high=high, weight=weight))
        return Severity.of(self.amounts, self.probabilities, pieces)

    def between(self, lowest: float, highest: float) -> "Severity":
        """The part with lowest < amount <= highest."""
        inside = slice(self.amounts.searchsorted(lowest, "right"), self.amounts.searchsorted(highest, "right"))
        pieces = (piece.between(lowest, highest) for piece in self.pieces)
        return Severity(self.amounts[inside], self.probabilities[inside], tuple(p for p in pieces if p.mass > 0))

    def under(self, terms: Payment) -> "Severity":
        """The distribution of what these terms pay."""
        # The listed losses are sorted, so each stretch has a run of them, and a flat one needs only their sum.
        cuts = self.amounts.searchsorted(np.append(terms.thresholds, inf), "right")
        unpaid = sum((piece.between(-inf, 0).mass for piece in self.pieces), self.probabilities[: cuts[0]].sum())
        amounts, chances, pieces = [np.zeros(1)], [np.array([unpaid])], []
        for (stretch, end), run in zip(terms.with_ends(), map(slice, cuts, cuts[1:]), strict=True):
            inside = [piece.between(stretch.start, end) for piece in self.pieces]
            if stretch.slope:
                amounts.append(terms.pay(self.amounts[run]))
                chances.append(self.probabilities[run])
                pieces += [
                    piece.moved(stretch.slope, stretch.value - stretch.slope * stretch.start) for piece in inside
                ]
            else:
                amounts.append(np.array([stretch.value]))
                chances.append(np.array([sum((piece.mass for piece in inside), self.probabilities[run].sum())]))
        return Severity.of(np.concatenate(amounts), np.concatenate(chances), pieces)

    def normalised(self) -> "Severity":
        return Severity.mixture([1 / self.mass], [self])

    def moved(self, scale: float, shift: float = 0.0) -> "Severity":
        """The law of scale * Y + shift, for a scale above 0."""
        return Severity(
            scale * self.amounts + shift, self.probabilities, tuple(p.moved(scale, shift) for p in self.pieces)
        )

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """The atoms, then the quadrature nodes of the pieces."""
        columns = [(self.amounts, self.probabilities), *(piece.nodes for piece in self.pieces)]
        return np.concatenate([c[0] for c in columns]), np.concatenate([c[1] for c in columns])

    @cached_property
    def mass(self) -> float:
        return float(self.probabilities.sum()) + sum(piece.mass for piece in self.pieces)

    @cached_property
    def paid_chance(self) -> float:
        """P(amount is not zero)."""
        if 0 not in self.amounts:
            return 1.0
        return float(self.probabilities[self.amounts != 0].sum()) + sum(piece.mass for piece in self.pieces)

    @cached_property
    def first_moment(self) -> float:
        return float(self.probabilities @ self.amounts) + sum(piece.first_moment for piece in self.pieces)

    def first_moment_above(self, amount: float) -> float:
        return self.between(amount, inf).first_moment

    @cached_property
    def moments(self) -> Moments:
        body = Moments.of_points(*self.nodes, p0=float(self.probabilities[self.amounts == 0].sum()))
        if (index := min((piece.tail_index for piece in self.pieces), default=inf)) == inf:
            return body
        second, third, fourth = (sum(piece.beyond_edges(order) for piece in self.pieces) for order in (2, 3, 4))
        whole = Moments(body.mean, body.variance + second, body.third + third, body.fourth + fourth, body.p0)
        return infinite_from(int(np.ceil(min(index, 5))), whole)

    @property
    def lowest(self) -> float:
        return min([*self.amounts[:1].tolist(), *(piece.ends[0] for piece in self.pieces)])

    @property
    def highest(self) -> float:
        return max([*self.amounts[-1:].tolist(), *(piece.ends[1] for piece in self.pieces)])
