"""What layers would have paid in the observed years."""

import numpy as np

from stoploss_cli.model.numerics import Array
from stoploss_cli.model.slip import Layer


def paid_by_year(layer: Layer, amounts: Array, year: Array, years: int) -> Array:
    totals = np.bincount(year, layer.per_claim.pay(amounts) if layer.per_claim else amounts, years)
    return layer.share * np.clip(totals - layer.attachment, 0, layer.limit)
