"""A premium on offer, and the terms that depend on the loss. Each is a function of the year's sum.

L is the layer's loss and P all its premiums of the year, both after the share.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

from stoploss_cli.numerics.polyline import Polyline


@dataclass(frozen=True, kw_only=True)
class Swing:
    """P = base + factor L, held between the two."""

    base: float = 0.0
    factor: float = 1.0
    lowest: float = 0.0
    highest: float = inf

    def on(self, loss: Polyline) -> Polyline:
        free = Polyline.constant(self.base) + loss * self.factor
        return Polyline.constant(self.lowest) + Polyline.excess(self.lowest, self.highest - self.lowest).of(free)


@dataclass(frozen=True, kw_only=True)
class Account:
    """What the reinsurer receives and gives back, and what is left after the loss."""

    premium: Polyline
    commission: Polyline
    result: Polyline


@dataclass(frozen=True, kw_only=True)
class Offer:
    # The first premium, or a swing in its place.
    premium: float | Swing
    # Rising loss ratios, each with its commission. One point is a flat commission.
    scale: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    profit_share: float = 0.0
    profit_expenses: float = 0.0
    no_claims_bonus: float = 0.0

    def _sliding(self, loss: Polyline, premium: Polyline) -> Polyline:
        """A scale with the slope b between the ratios r and s gives b ((L - r P)+ - (L - s P)+) there."""
        commission = premium * self.scale[0][1]
        for (low, at_low), (high, at_high) in pairwise(self.scale):
            between = (loss - premium * low).positive() - (loss - premium * high).positive()
            commission += between * ((at_high - at_low) / (high - low))
        return commission

    def account(self, loss: Polyline, premium_multiple: Polyline) -> Account:
        premium = self.premium.on(loss) if isinstance(self.premium, Swing) else premium_multiple * self.premium
        commission = self._sliding(loss, premium)
        profit = (premium * (1 - self.profit_expenses) - commission - loss).positive()
        commission += profit * self.profit_share + (premium * self.no_claims_bonus).where_nil(loss)
        return Account(premium=premium, commission=commission, result=premium - commission - loss)
