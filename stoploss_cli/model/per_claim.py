"""Terms that turn a loss Y into the payment share * min(max((1 + inflation) Y - deductible, 0), limit)."""

from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.model.numerics import Array
from stoploss_cli.model.severity import Severity


@dataclass(frozen=True)
class PerClaim:
    inflation: float = 0.0
    deductible: float = 0.0
    limit: float = inf
    share: float = 1.0

    def pay(self, losses: Array) -> Array:
        excess = (1 + self.inflation) * losses - self.deductible
        # A loss that only rounding lifts above the deductible is not a paid claim.
        return self.share * np.minimum(np.where(excess > 1e-15 * self.deductible, excess, 0.0), self.limit)

    def apply(self, losses: Severity) -> Severity:
        growth = 1 + self.inflation
        start, end = self.deductible / growth, (self.deductible + self.limit) / growth
        unpaid = sum(piece.between(-inf, start).mass for piece in losses.pieces)
        full = sum(piece.between(end, inf).mass for piece in losses.pieces) if end < inf else 0.0
        return Severity.of(
            np.concatenate([self.pay(losses.amounts), [0.0, self.share * self.limit if full else 0.0]]),
            np.concatenate([losses.probabilities, [unpaid, full]]),
            [p.between(start, end).moved(self.share * growth, -self.share * self.deductible) for p in losses.pieces],
        )
