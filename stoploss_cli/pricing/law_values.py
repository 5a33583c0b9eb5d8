"""The same records from an approximation as from the exact engine."""

import numpy as np

from stoploss_cli.exact.values import VALUES, Exact
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.numerics import Array


def law_values(law: Distribution, x: Array, needs_sf: bool = True, slack: float = 1) -> Array:
    """An approximation's errors are those of rounding alone."""
    if isinstance(law, Exact):
        return law.values(x) if needs_sf else law.premium_values(x, slack)
    values = np.zeros(x.size, VALUES)
    values["premium"] = law.premium(x)
    values["premium_error"] = 1e-14 * np.abs(values["premium"])
    if needs_sf:
        values["sf"] = law.sf(x)
        values["cdf"], values["sf_error"] = 1 - values["sf"], 1e-14 * np.abs(values["sf"])
    return values
