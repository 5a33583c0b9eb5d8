"""One pass of the FFT: the tilted total on a circle, from which any amount in its window can be read."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.fft import irfft

from stoploss_cli.exact.fft.factor import Factor
from stoploss_cli.exact.fft.fourier import Circle
from stoploss_cli.exact.fft.plan import Plan
from stoploss_cli.exact.fft.spikes import NO_ATOMS, NO_SPIKES, Spikes, atomic_chance, list_atoms
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.exact.values import VALUES, just_above, unknown_values
from stoploss_cli.model.numerics import EPSILON, Array

# Quadrature panels are this many cells wide at most.
_PANEL_CELLS = 6
# A pass that costs this much is asked only for what is promised.
LONG = 1 << 14
# Laws are integrated out to about this probability.
_UNDERFLOW = 1e-270
# Atoms that are less likely than this, all together, are lost in rounding.
_FEWEST_ATOMIC_YEARS = 1e-16


class Pass(ABC):
    """With a positive tilt a pass yields E[(S - x)+] and P(S > x); with a negative one, E[(x - S)+] and -P(S <= x)."""

    def __init__(self, total: Total, plan: Plan, period: float, size: int) -> None:
        self.total, self.plan, self.period, self.size = total, plan, period, size
        self.is_finest = False
        self.spikes = NO_SPIKES
        # How many nodes it keeps in memory.
        self.held = size
        tilted = [part.tilted(plan.tilt, _PANEL_CELLS * period / size) for part in plan.kept.parts]
        self.cgf = sum(cgf for cgf, _ in tilted)
        self.factors_by_part = [factors for _, factors in tilted]
        self.factors: list[Factor] = [factor for factors in self.factors_by_part for factor in factors]
        self.cost = max(self.size, sum(factor.amounts.size for factor in self.factors))
        self.log_p0 = min(total.log_p0 - self.cgf, 0.0) if self.cgf > -np.inf else 0.0
        # The plan's K(t) is a sketch. If it falls short at the tilt, its bounds are widened by as much.
        shortfall = self.cgf + np.log(-np.expm1(self.log_p0)) - np.interp(plan.tilt, plan.grid, plan.cgf)
        self.distrust = float(np.exp(2 * np.fmax(shortfall, 0)))

    def _wrap_around(self, x: Array) -> Array:
        return self.distrust * self.plan.wrap_around(x, self.period)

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
        return np.exp(self.cgf - self.plan.tilt * x)

    def _list_spikes(self, work: int) -> Spikes:
        atoms, p0, kept = NO_ATOMS, float(np.exp(self.log_p0)), self.plan.kept
        if not (work and kept.has_atoms):
            return NO_SPIKES
        if (atomic := atomic_chance(self.factors) - p0) > _FEWEST_ATOMIC_YEARS:
            pairs = zip(kept.parts, self.factors_by_part, strict=True)
            by_part = [part.heaviest(self.plan.tilt, own) for part, own in pairs]
            # A part with claims but no summands has no atom worth listing, and then neither has the sum.
            if all(own or not factors for own, factors in zip(by_part, self.factors_by_part, strict=True)):
                atoms = list_atoms([each for own in by_part for each in own], kept.step, p0, work)
        # On the far side the factor may overflow, but no sum that is read reaches there.
        masses = atoms[1] * np.minimum(self._untilt(atoms[0]), 1e200)
        return Spikes(atoms, masses, self.plan.tilt > 0, abs(atomic - float(atoms[1].sum())))

    @abstractmethod
    def _kept_values(self, x: Array) -> Array:
        """The kept part's share of the values, on the side of the tilt."""

    def evaluate(self, x: Array, is_shortfall: bool = False) -> Array:
        """With `is_shortfall`, E[(x - S)+] stands in the place of the premium."""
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
            if is_shortfall:
                values["premium"] += x - mean
                added_premium += np.abs(x) + abs(mean)
        else:
            values["premium"] += x * no_claim if is_shortfall else mean - x * some_claim
            values["cdf"] = no_claim - values["sf"]
            values["sf"] += some_claim
            added_premium, added_sf = abs(mean) + np.abs(x) * some_claim, float(some_claim.max())
            added_premium = np.abs(x) * no_claim if is_shortfall else added_premium
        relative = 2e-14 * (1 + min(abs(self.cgf), 1e12) + np.abs(self.plan.tilt * x))
        premium_rounding = relative * own_premium + 1e-13 * added_premium + _UNDERFLOW * np.abs(x)
        sf_rounding = relative * own_sf + 1e-13 * added_sf + _UNDERFLOW
        for name, rounding in (("premium", premium_rounding), ("sf", sf_rounding)):
            values[f"{name}_floor"] += rounding
            values[f"{name}_error"] += values[f"{name}_floor"]
        return values if is_shortfall else self._without_impossible(x, values)

    def _without_impossible(self, x: Array, values: Array) -> Array:
        """A last guard: a value that no law with this mean can have is thrown away, whatever error it claims."""
        mean, slack = self.total.moments.mean, 1e-9 * (abs(self.total.moments.mean) + np.abs(x))
        least, most = np.maximum(mean - x, 0) - slack, mean - np.minimum(x, max(self.total.floors)) + slack
        is_wrong = (values["premium"] + values["premium_error"] < least) | (
            values["premium"] - values["premium_error"] > most
        )
        is_wrong |= ~(np.abs(values["sf"] - 0.5) <= 0.5 + values["sf_error"] + 1e-9)
        if is_wrong.any() and self.total.is_proper:
            values[is_wrong] = unknown_values(1)
        return values


class LatticePass(Pass):
    """For claims that are all multiples of one step: no discretisation error is left."""

    def __init__(self, total: Total, plan: Plan, step: float, size: int) -> None:
        circle = Circle(step * size, size, on_lattice=True)
        super().__init__(total, plan, circle.period, size)
        self.step, self.is_finest = step, True
        transform, rounding = self._transform(circle)
        # With y = exp(-s step), the sums of y^j and of j y^j over j > 0 turn masses into tails and premiums.
        tails = 1 / (np.expm1(plan.tilt * step) + np.exp(plan.tilt * step) * circle.one_cell)
        # Only the nodes of the plan's amounts are kept.
        self.first, last = np.floor(just_above(np.array([plan.low, plan.high])) / step).astype(np.int64).tolist()
        self.held = min(last - self.first + 1, size)
        self.rows, self.rounding = [], []
        for kernel in (step * tails * (1 + tails), tails):
            self.rows.append(
                irfft(transform * kernel, size).take(self.first % size + np.arange(self.held), mode="wrap")
            )
            self.rounding.append(2 * float(rounding @ np.abs(kernel)) / size)

    def _kept_values(self, x: Array) -> Array:
        index = np.floor(just_above(x) / self.step)
        node = index * self.step
        untilt, beyond = self._untilt(node), np.maximum(x - node, 0)
        premium, sf = (untilt * row[(index.astype(np.int64) - self.first) % self.size] for row in self.rows)
        wrapped_premium, wrapped_sf = self._wrap_around(node)
        values = np.zeros(x.size, VALUES)
        values["premium"], values["sf"] = premium - beyond * sf, sf
        values["sf_floor"] = wrapped_sf + untilt * self.rounding[1]
        values["premium_floor"] = wrapped_premium + untilt * self.rounding[0] + beyond * values["sf_floor"]
        values["premium_floor"] += 4 * EPSILON * np.abs(x * sf)
        return values
