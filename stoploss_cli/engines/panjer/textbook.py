"""The user's own lattice. The values are that lattice's, and the error is their distance from the true ones."""

from collections.abc import Callable, Sequence

import numpy as np

from stoploss_cli.amounts import to_type
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.base import Exact
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.panjer.discretize import discretize_part
from stoploss_cli.numerics.accuracy import Accuracy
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
        lattice = f"the lattice with step {to_type(self.step)} ({self.rule})"
        note = f"the values are those of {lattice}; the error is their distance"
        return [f"{note} from the true ones", *self.engine.notes(asked, measure)]

    def warnings(self, asked: Array, measure: str) -> list[str]:
        return self.engine.warnings(asked, measure)

    def rough_isf(self, tail: float) -> float:
        return self.truth.rough_isf(tail)

    def _engine_up_to(self, top: float) -> Exact:
        if top > self.top and self.truth.total.parts:
            self.top = max(top, 0) + 2 * self.step
            # Negative claims can bring a total back from a larger claim.
            reach = self.top - min(self.truth.total.floors.less_a_claim, 0) * 2
            self.engine = self.make([discretize_part(p, self.step, self.rule, reach) for p in self.truth.total.parts])
            self.name = self.engine.name
        return self.engine

    def _with_distance(self, values: Array, truth: Array) -> Array:
        if not np.isfinite(self.truth.total.moments.mean):
            values["premium"] = np.inf
        for field in ("premium", "sf"):
            values[f"{field}_error"] = np.abs(values[field] - truth[field]) + truth[f"{field}_error"]
        return values

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        """Premiums alone go into a further figure of this lattice, so they keep the lattice's own small errors."""
        values = self._engine_up_to(float(x.max())).values(x, accuracy)
        return self._with_distance(values, self.truth.values(x, accuracy)) if accuracy.sf else values

    def inverse(self, field: str, targets: Array) -> Estimate:
        truth = self.truth.inverse(field, targets)
        top = 1.2 * float(truth.value.max())
        while (amounts := self._engine_up_to(top).inverse(field, targets)).value.max() > self.top > -np.inf:
            top = 1.2 * float(amounts.value.max())
        return Estimate(amounts.value, np.abs(amounts.value - truth.value) + truth.error)

    def tail_value_at_risk(self, levels: Array) -> Estimate:
        truth = self.truth.tail_value_at_risk(levels)
        self.value_at_risk(levels)
        tvar = self.engine.tail_value_at_risk(levels).value
        return Estimate(tvar, np.abs(tvar - truth.value) + truth.error)
