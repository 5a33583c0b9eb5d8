"""The user's own lattice. The values are that lattice's, and the error is their distance from the true ones."""

from collections.abc import Callable, Sequence

import numpy as np

from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.panjer.discretize import discretize_part
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate


class TextbookEngine(Exact):
    def __init__(self, truth: FftEngine, step: float, rule: str, make: Callable[[Sequence[KnownPart]], Exact]) -> None:
        self.truth, self.tolerance, self.rule, self.make = truth, truth.tolerance, rule, make
        self.step = self.lattice = step
        self.is_discrete, self.refines = True, False
        self.top = -np.inf
        self.engine: Exact = truth

    def notes(self, asked: Array, measure: str) -> list[str]:
        own = f"the values are those of the lattice with step {self.step:g} ({self.rule}); the error is their distance"
        return [f"{own} from the true ones", *self.engine.notes(asked, measure)]

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return self.engine.warnings(asked, measure)

    def rough_isf(self, tail: float) -> float:
        return self.truth.rough_isf(tail)

    def _engine_up_to(self, top: float) -> Exact:
        if top > self.top and self.truth.total.parts:
            self.top = max(top, 0) + 2 * self.step
            # Negative claims can bring a total back from a larger claim.
            reach = self.top - min(self.truth.total.floors[1], 0) * 2
            self.engine = self.make([discretize_part(p, self.step, self.rule, reach) for p in self.truth.total.parts])
            self.name = self.engine.name
        return self.engine

    def _with_distance(self, values: Array, truth: Array) -> Array:
        if not np.isfinite(self.truth.total.moments.mean):
            values["premium"] = np.inf
        for field in ("premium", "sf"):
            values[f"{field}_error"] = np.abs(values[field] - truth[field]) + truth[f"{field}_error"]
        return values

    def values(self, x: Array) -> Array:
        return self._with_distance(self._engine_up_to(float(x.max())).values(x), self.truth.values(x))

    def premium_values(self, x: Array, slack: float = 1) -> Array:
        return self._engine_up_to(float(x.max())).premium_values(x, slack)

    def premiums_within(self, x: Array, errors: Array, *, is_needed: bool = False) -> Array:
        return self._engine_up_to(float(x.max())).premiums_within(x, errors, is_needed=is_needed)

    def inverse(self, field: str, targets: Array) -> Estimate:
        truth = self.truth.inverse(field, targets)
        top = 1.2 * float(truth.value.max())
        while (found := self._engine_up_to(top).inverse(field, targets)).value.max() > self.top > -np.inf:
            top = 1.2 * float(found.value.max())
        return Estimate(found.value, np.abs(found.value - truth.value) + truth.error)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        truth = self.truth.tail_value_at_risk(levels)
        self.value_at_risk(levels)
        own = self.engine.tail_value_at_risk(levels).value
        return Estimate(own, np.abs(own - truth.value) + truth.error)
