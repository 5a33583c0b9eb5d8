"""A fitted law above its start, as a severity. The start may lie so far in its tail that only logarithms reach it."""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.catalogue import SEVERITIES
from stoploss_cli.claims.laws.hazard import HazardLaw
from stoploss_cli.claims.severity import Severity
from stoploss_cli.estimation.families import Exponential, Family, GeneralizedPareto, Pareto, Point
from stoploss_cli.numerics.arrays import Array, bisect

# Panel edges need few digits, and lie within this logarithm of the sample's unit.
_LOG_RANGE, _ROUNDS = 170.0, 44


@dataclass(frozen=True, eq=False)
class Excess(HazardLaw):
    """Y - start, given Y > start."""

    family: Family
    point: Point

    def cumulative_hazard(self, y: Array) -> Array:
        hazard = -self.family.log_tail(self.point, self.family.start + np.asarray(y))
        return np.where(y > 0, np.maximum(np.nan_to_num(hazard, nan=np.inf, posinf=np.inf), 0), 0.0).reshape(
            np.shape(y)
        )

    def amount_at(self, hazard: Array) -> Array:
        ends, at_start = (
            np.full(np.shape(hazard), _LOG_RANGE),
            self.family.log_sf(self.point, np.array([self.family.start])),
        )

        def is_past(logs: Array) -> Array:
            return ~(at_start - self.family.log_sf(self.point, self.family.start + np.exp(logs)) < hazard)

        return np.exp(bisect(is_past, -ends, ends, _ROUNDS))

    def log_pdf(self, y: Array) -> Array:
        at_start = self.family.log_sf(self.point, np.array([self.family.start]))
        return self.family.log_pdf(self.point, self.family.start + y) - at_start

    @property
    def tail_index(self) -> float:
        return self.family.tail_index(self.point)

    @property
    def mgf_limit(self) -> float:
        return self.family.mgf_limit(self.point)


def severity_of(family: Family, point: Point, unit: float, start: float) -> Severity:
    values = [float(value) for value in family.parameters(point, unit).values()]
    if isinstance(family, Pareto):
        return SEVERITIES["pareto1"][0].build(*values, start)
    if isinstance(family, Exponential | GeneralizedPareto):
        return SEVERITIES["generalized_pareto"][0].build(*[0.0, *values][-2:], start)
    return Severity.of_law(Excess(family, point)).moved(unit, start)
