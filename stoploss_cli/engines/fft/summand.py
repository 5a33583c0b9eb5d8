"""One independent summand of a tilted total, in the form that a transform needs."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.engines.fft.fourier import Circle
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Summand:
    """A compound sum. Claims of zero are left out, so the weights add up to at most 1; some may be negative."""

    claim_number: ClaimNumber
    amounts: Array
    weights: Array
    # Quadrature nodes and their weights, one pair for each continuous piece.
    pieces: list[tuple[Array, Array]] = field(default_factory=list)

    @cached_property
    def points(self) -> tuple[Array, Array]:
        amounts, weights = zip((self.amounts, self.weights), *self.pieces, strict=True)
        return np.concatenate(amounts), np.concatenate(weights)

    @cached_property
    def expected_claims(self) -> float:
        return self.claim_number.moments.mean

    @property
    def reach(self) -> float:
        """The expected sum of the absolute amounts, by which rounding in a phase is multiplied."""
        amounts, weights = self.points
        return self.expected_claims * float(np.abs(amounts) @ np.abs(weights))

    @property
    def paid_claims(self) -> float:
        return self.expected_claims * float(np.abs(self.points[1]).sum())

    def log_transform(self, circle: Circle) -> Array:
        return self.claim_number.log_pgf(circle.spectrum(*self.points))
