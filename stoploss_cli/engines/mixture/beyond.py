"""Amounts that the total passes less often than the factors pass the reach of their sums. They need no transform."""

from dataclasses import replace
from math import inf, log

import numpy as np

from stoploss_cli.engines.fft.passes import LONG, Pass
from stoploss_cli.engines.fft.plan import Plan
from stoploss_cli.engines.mixture.total import MixedKept, MixedModelsTotal
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES

# The far models' premiums are taken as at most this many times the mean and the amount together.
FAR_PREMIUM = 10
# Chernoff's bound is taken this many times, since it rests on a sketch.
_OF_SKETCH = 3
# A bound below this share of the models that are left out says as much as a pass could.
_OF_LEFT_OUT = 0.01


def bounded_values(total: MixedModelsTotal, plan: Plan, x: Array, *, large_mean: float) -> Array:
    """Next to nothing, with Chernoff's bound as the error. The plan's tilt is above zero."""
    assert isinstance(plan.kept, MixedKept)
    chance = _OF_SKETCH * np.exp((plan.cgf - np.outer(x, plan.grid)).min(axis=1)) + plan.kept.left_out
    values = np.zeros(x.size, VALUES)
    values["premium"], values["cdf"], values["density_error"] = large_mean, 1.0, inf
    values["sf_error"] = values["sf_residue"] = chance
    values["premium_error"] = values["premium_residue"] = FAR_PREMIUM * chance * x + total.mean_error
    return values


def plan_beyond(plan: Plan) -> Plan | None:
    """The plan for all such amounts, if its own highest is one and no claim passes its cap."""
    kept = plan.kept
    assert isinstance(kept, MixedKept)
    if plan.tilt < 0 or not kept.left_out or not kept.holds_all_claims:
        return None
    low = float(((plan.cgf - log(_OF_LEFT_OUT * kept.left_out / _OF_SKETCH)) / plan.grid).min())
    return replace(plan, low=low) if 0 < low <= plan.low else None


class PassBeyond(Pass):
    total: MixedModelsTotal

    def __init__(self, total: MixedModelsTotal, plan: Plan) -> None:
        super().__init__(total, plan, plan.period, 0)
        self.cost = LONG

    def _kept_values(self, x: Array) -> Array:
        return bounded_values(self.total, self.plan, x, large_mean=0.0)

    def evaluate(self, x: Array, *, is_shortfall: bool = False) -> Array:
        values = self._kept_values(x)
        if is_shortfall:
            values["premium"] = x - self.mean
        return values
