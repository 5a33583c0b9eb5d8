"""One independent summand of a tilted total, in the form that a transform needs."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stoploss_cli.exact.fft.fourier import Circle
from stoploss_cli.model.counts.base import ClaimNumber
from stoploss_cli.model.numerics import Array


@dataclass(frozen=True, eq=False)
class Factor:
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
    def variance(self) -> float:
        amounts, weights = self.points
        mean, count = float(weights @ amounts), self.claim_number.moments
        return count.mean * float(weights @ amounts**2) + (count.variance - count.mean) * mean**2

    def tilted(self, more: float) -> "Factor":
        """The factor under a further tilt, closely enough to probe."""
        amounts, weights = self.points
        if not amounts.size:
            return self
        peak = max(float((more * amounts[weights != 0]).max(initial=0.0)), 0.0)

        def grown(amounts: Array, weights: Array) -> Array:
            return weights * np.exp(np.minimum(more * amounts - peak, 0))

        mass = float(grown(amounts, weights).sum() + max(1 - weights.sum(), 0) * np.exp(-peak))
        if not mass > 0 or not np.isfinite(self.claim_number.cgf(np.array([peak + np.log(mass)]))[0]):
            return self
        pieces = [(nodes, grown(nodes, masses) / mass) for nodes, masses in self.pieces]
        return Factor(
            self.claim_number.tilted(peak + np.log(mass)),
            self.amounts,
            grown(self.amounts, self.weights) / mass,
            pieces,
        )

    def log_transform(self, circle: Circle) -> Array:
        return self.claim_number.log_pgf(circle.spectrum(*self.points))
