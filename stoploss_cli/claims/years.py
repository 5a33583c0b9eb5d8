"""Years of claims, observed or simulated, settled under the layers."""

from dataclasses import dataclass, field

import numpy as np

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position, Sum
from stoploss_cli.contract.slip import Layer, Steps
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Years:
    """Each claim's amount, year and part. Those of a year stand in the order in which they came."""

    amounts: Array
    year: Array
    part: Array
    years: int
    # A factor on what each claim pays, which comes before the annual terms.
    scale: Array | float = 1.0
    # For each year, the sum of further claims that lie below every bend of the terms.
    small: Array | float = 0.0
    _sums: dict[Sum, Array] = field(default_factory=dict)

    def _pay(self, terms: Payment, amounts: Array) -> Array:
        paid = terms.pay(amounts)
        for place, own in terms.lasered:
            paid[self.part == place] = own.pay(amounts[self.part == place])
        return paid

    def _really_paid(self, layer: Layer) -> Array:
        """For each claim, the share of what the terms per claim pay that is left after the annual ones."""
        order = np.argsort(self.year, kind="stable")
        paid = (self.scale * self._through(layer.steps or (layer.per_claim or Payment(),), self.amounts))[order]
        after = paid.astype(np.longdouble).cumsum()
        after = (after - (after - paid)[np.searchsorted(self.year[order], self.year[order])]).astype(float)
        shares = np.empty(paid.size)
        shares[order] = (layer.loss(after) - layer.loss(after - paid)) / np.where(paid > 0, paid, 1.0)
        return shares.clip(0, layer.share)

    def _through(self, steps: Steps, amounts: Array) -> Array:
        for step in steps:
            if isinstance(step, Payment):
                amounts = self._pay(step, amounts)
                continue
            left = amounts.clip(0)
            for cover in step.covers:
                if isinstance(cover, Layer):
                    own = self._through(cover.steps or (cover.per_claim or Payment(),), amounts)
                    left = left - own * self._really_paid(cover)
                else:
                    left = left - self._through(cover, amounts)
            amounts = left.clip(0)
        return amounts

    def sum_of(self, key: Sum) -> Array:
        if key not in self._sums:
            if isinstance(key, InOrder):
                paid, slope = self._through(key.steps, self.amounts), 0.0
            else:
                paid, slope = (self._pay(key, self.amounts), key.stretches[0].slope) if key else (self.amounts, 1.0)
            self._sums[key] = np.bincount(self.year, self.scale * paid, self.years) + slope * self.small
        return self._sums[key]

    def settle(self, position: Position) -> Array:
        return position.value(self.sum_of, self.years)
