"""One pass of the FFT: the tilted total on a circle, from which any amount in its window can be read."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.fft import irfft

from stoploss_cli.exact.factor import Factor
from stoploss_cli.exact.fourier import Circle
from stoploss_cli.exact.plan import Plan
from stoploss_cli.exact.total import Total
from stoploss_cli.exact.values import VALUES, just_above
from stoploss_cli.model.numerics import EPSILON, Array

# Quadrature panels are this many cells wide at most.
_PANEL_CELLS = 6
# Laws are integrated out to about this probability.
_UNDERFLOW = 1e-270


class Pass(ABC):
    """With a positive tilt a pass yields E[(S - x)+] and P(S > x); with a negative one, E[(x - S)+] and -P(S <= x)."""

    def __init__(self, total: Total, plan: Plan, circle: Circle) -> None:
        self.total, self.plan, self.period, self.size = total, plan, circle.period, circle.size
        self.is_finest = False
        width = min(_PANEL_CELLS * circle.cell, 12 / abs(plan.tilt))
        tilted = [part.tilted(plan.tilt, width) for part in plan.kept.parts]
        self.cgf = sum(cgf for cgf, _ in tilted)
        self.factors_by_part = [factors for _, factors in tilted]
        self.factors: list[Factor] = [factor for factors in self.factors_by_part for factor in factors]
        self.log_p0 = min(total.log_p0 - self.cgf, 0.0) if self.cgf > -np.inf else 0.0

    def _transform(self, circle: Circle) -> tuple[Array, Array]:
        """The tilted total's transform without the years in which nothing is paid, and a bound on its rounding."""
        logs = np.zeros(circle.angles.size, complex)
        for factor in self.factors:
            logs += factor.log_transform(circle)
        p0 = np.exp(self.log_p0)
        transform = p0 * np.expm1(logs - self.log_p0) if p0 > 0.5 else np.exp(logs) - p0
        points = max((factor.points[0].size for factor in self.factors), default=0)
        precision = 1e-14 + EPSILON * points**0.5 + 1e-15 * len(self.factors)
        phases = circle.frequencies * sum(factor.reach for factor in self.factors)
        finite_cgf = abs(self.cgf) if self.cgf > -np.inf else 0.0
        floor = 16 * EPSILON * (-np.expm1(self.log_p0) + p0 * finite_cgf)
        return transform, floor + np.exp(logs.real) * (precision * np.minimum(np.abs(logs), phases) + EPSILON * phases)

    def _untilt(self, x: Array) -> Array:
        return np.exp(np.minimum(self.cgf - self.plan.tilt * x, 600))

    @abstractmethod
    def _kept_values(self, x: Array) -> Array:
        """The kept part's share of the values, on the side of the tilt."""

    def evaluate(self, x: Array) -> Array:
        values, kept, mean = self._kept_values(x), self.plan.kept, self.total.moments.mean
        no_claim = np.where(x >= 0, np.exp(self.total.log_p0), 0.0)
        some_claim = np.where(x >= 0, -np.expm1(self.total.log_p0), 1.0)
        own_premium, own_sf = np.abs(values["premium"]), np.abs(values["sf"])
        if self.plan.tilt > 0:
            unpaid = np.exp(self.total.log_p0) - no_claim
            values["premium"] += kept.large_mean - x * (kept.large_chance + unpaid)
            values["sf"] += kept.large_chance + unpaid
            values["cdf"] = 1 - values["sf"]
            added_premium, added_sf = abs(kept.large_mean) + np.abs(x) * kept.large_chance, kept.large_chance
        else:
            values["premium"] += mean - x * some_claim
            values["cdf"] = no_claim - values["sf"]
            values["sf"] += some_claim
            added_premium, added_sf = abs(mean) + np.abs(x) * some_claim, float(some_claim.max())
        relative = 2e-14 * (1 + min(abs(self.cgf), 1e12) + np.abs(self.plan.tilt * x))
        premium_rounding = relative * own_premium + 1e-13 * added_premium + _UNDERFLOW * np.abs(x)
        sf_rounding = relative * own_sf + 1e-13 * added_sf + _UNDERFLOW
        for name, rounding in (("premium", premium_rounding), ("sf", sf_rounding)):
            values[f"{name}_floor"] += rounding
            values[f"{name}_error"] += values[f"{name}_floor"]
        return values


class LatticePass(Pass):
    """For claims that are all multiples of one step: no discretisation error is left."""

    def __init__(self, total: Total, plan: Plan, step: float, size: int) -> None:
        circle = Circle(step * size, size, on_lattice=True)
        super().__init__(total, plan, circle)
        self.step, self.is_finest = step, True
        transform, rounding = self._transform(circle)
        # With y = exp(-s step), the sums of y^j and of j y^j over j > 0 turn masses into tails and premiums.
        growth = float(np.expm1(np.clip(plan.tilt * step, -300, 300)))
        tails = 1 / (growth + np.exp(np.clip(plan.tilt * step, -300, 300)) * circle.one_cell)
        self.rows, self.rounding = [], []
        for kernel in (step * tails * (1 + tails), tails):
            self.rows.append(irfft(transform * kernel, size))
            self.rounding.append(2 * float(rounding @ np.abs(kernel)) / size)

    def _kept_values(self, x: Array) -> Array:
        index = np.floor(just_above(x) / self.step)
        node = index * self.step
        untilt, beyond = self._untilt(node), np.maximum(x - node, 0)
        premium, sf = (untilt * row[index.astype(np.int64) % self.size] for row in self.rows)
        wrapped_premium, wrapped_sf = self.plan.wrap_around(node, self.period)
        values = np.zeros(x.size, VALUES)
        values["premium"], values["sf"] = premium - beyond * sf, sf
        values["sf_floor"] = wrapped_sf + untilt * self.rounding[1]
        values["premium_floor"] = wrapped_premium + untilt * self.rounding[0] + beyond * values["sf_floor"]
        values["premium_floor"] += 4 * EPSILON * np.abs(x * sf)
        return values
