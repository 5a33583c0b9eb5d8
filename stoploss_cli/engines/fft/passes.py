"""One pass of the FFT: the tilted total on a circle, from which any amount in its window can be read.

Take the years with no claim above the plan's cap, and a tilt t. With K = log E[exp(t S); those years], the tilted law
is exp(t x - K) dF(x). Its transform Phi, at the multiples w of 2 pi / period, gives for t > 0

    P(S > x; those years)    = exp(K - t x) / period * sum of Phi(w) exp(i w x) / (t - i w)
    E[(S - x)+; those years] = the same sum with (t - i w)^2

and for t < 0 it gives -P(S <= x) and E[(x - S)+]. The years in which nothing is paid are left out of Phi.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.fft import irfft

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.fourier import Circle
from stoploss_cli.engines.fft.plan import Plan
from stoploss_cli.engines.fft.spikes import NO_ATOMS, NO_SPIKES, Spikes, atomic_chance, list_atoms
from stoploss_cli.engines.fft.summand import Summand
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.numerics.arrays import EPSILON, Array
from stoploss_cli.numerics.estimate import VALUES, unknown_values

# A pass that costs this much is asked only for what is promised.
LONG = 1 << 14
# A value is impossible if it breaks a bound by its error and by this share, which no rounding reaches.
_CLEARLY_IMPOSSIBLE = 1e-9
# Above this chance of no claim, expm1 keeps the digits that exp(logs) - p0 would lose.
_LIKELY_NO_CLAIM = 0.5
# Atoms that are less likely than this, all together, are lost in rounding.
_FEWEST_ATOMIC_YEARS = 1e-16


class Pass(ABC):
    """With a positive tilt a pass yields E[(S - x)+] and P(S > x); with a negative one, E[(x - S)+] and -P(S <= x)."""

    # K at the tilt, and how many times the plan's bounds must be taken.
    cgf: float
    distrust: float

    def __init__(self, total: Total, plan: Plan, period: float, size: int) -> None:
        self.total, self.plan, self.period, self.size = total, plan, period, size
        self.spikes = NO_SPIKES
        # How many numbers it keeps in memory, and its size as a goal sees it.
        self.held = self.cost = size
        # What the transform leaves out: log P(nothing is paid), and what large claims add to every premium.
        self.log_no_claim, self.large_mean = total.log_p0, plan.kept.large_mean
        self.mean = total.moments.mean

    def _check_plan(self, paid_cgf: float) -> None:
        """The plan's K(t) is a sketch. If it falls short at the tilt, its bounds are widened by twice as much."""
        shortfall = paid_cgf - np.interp(self.plan.tilt, self.plan.grid, self.plan.cgf)
        self.distrust = float(np.exp(2 * np.fmax(shortfall, 0)))

    def cell_for(self, values: Array, allowed: Array) -> Array | float:
        """The cell that would bring these values within the allowed errors, if the pass can tell."""
        return np.inf

    def _wrap_around(self, x: Array) -> Array:
        return self.distrust * self.plan.wrap_around(x, self.period)

    def _untilt(self, x: Array) -> Array:
        return np.exp(self.cgf - self.plan.tilt * x)

    @abstractmethod
    def _kept_values(self, x: Array) -> Array:
        """The kept part's share of the values, on the side of the tilt."""

    def _add_factor_errors(self, x: Array, values: Array, *, is_shortfall: bool) -> None:  # noqa: B027 (most have none)
        """The errors of the sums over factors, which depend on the values of the whole total."""

    def _add_from_above(self, x: Array, values: Array, *, is_shortfall: bool) -> tuple[Array, float]:
        """Add the years that a positive tilt left out. Returns the size of what was added to the premium and to sf.

        A year with a large claim exceeds every x of the pass, and so does one without a claim if x < 0:

            sf += P(large) + P(no claim; x < 0)         premium += E[S; large] - x (P(large) + P(no claim; x < 0))

        The shortfall is E[(x - S)+] = premium + x - E[S].
        """
        kept, mean = self.plan.kept, self.mean
        beyond = kept.large_chance + np.where(x >= 0, 0.0, np.exp(self.log_no_claim))
        values["premium"] += self.large_mean - x * beyond
        values["sf"] += beyond
        values["cdf"] = 1 - values["sf"]
        added = abs(self.large_mean) + np.abs(x) * kept.large_chance
        if is_shortfall:
            values["premium"] += x - mean
            added += np.abs(x) + abs(mean)
        return added, kept.large_chance

    def _add_from_below(self, x: Array, values: Array, *, is_shortfall: bool) -> tuple[Array, float]:
        """The same for a negative tilt, which gave the shortfall and -cdf of the years in which something is paid.

        With q = P(no claim; x >= 0):    cdf += q        shortfall += x q        premium = shortfall + E[S] - x
        """
        mean = self.mean
        no_claim = np.where(x >= 0, np.exp(self.log_no_claim), 0.0)
        some_claim = np.where(x >= 0, -np.expm1(self.log_no_claim), 1.0)
        values["premium"] += x * no_claim if is_shortfall else mean - x * some_claim
        values["cdf"] = no_claim - values["sf"]
        values["sf"] += some_claim
        added = np.abs(x) * no_claim if is_shortfall else abs(mean) + np.abs(x) * some_claim
        return added, float(some_claim.max())

    def evaluate(self, x: Array, *, is_shortfall: bool = False) -> Array:
        """The values of the whole total. With `is_shortfall`, E[(x - S)+] stands in the place of the premium.

        error = what the finite band leaves out + residue
        residue = wrap-around + rounding of the transform + rounding of exp(K - t x) + rounding of what is added
        """
        values = self._kept_values(x)
        of_untilting = rounding.OF_EXPONENT * (1 + min(abs(self.cgf), 1e12) + np.abs(self.plan.tilt * x))
        premium_rounding, sf_rounding = of_untilting * np.abs(values["premium"]), of_untilting * np.abs(values["sf"])
        add = self._add_from_above if self.plan.tilt > 0 else self._add_from_below
        added_premium, added_sf = add(x, values, is_shortfall=is_shortfall)
        values["premium_residue"] += (
            premium_rounding + rounding.OF_LONG_SUM * added_premium + rounding.UNDERFLOW * np.abs(x)
        )
        values["sf_residue"] += sf_rounding + rounding.OF_LONG_SUM * added_sf + rounding.UNDERFLOW
        self._add_factor_errors(x, values, is_shortfall=is_shortfall)
        values["premium_error"] += values["premium_residue"]
        values["sf_error"] += values["sf_residue"]
        return values if is_shortfall else self._without_impossible(x, values)

    def _without_impossible(self, x: Array, values: Array) -> Array:
        """A last guard: a value that no law with this mean can have is thrown away, whatever error it claims.

        (E[S] - x)+ <= premium <= E[S] - min(x, the least total), and 0 <= sf <= 1.
        """
        mean, slack = (
            self.total.moments.mean,
            _CLEARLY_IMPOSSIBLE * (abs(self.total.moments.mean) + np.abs(x)) + self.total.mean_error,
        )
        least, most = np.maximum(mean - x, 0) - slack, mean - np.minimum(x, max(self.total.floors)) + slack
        is_wrong = (values["premium"] + values["premium_error"] < least) | (
            values["premium"] - values["premium_error"] > most
        )
        is_wrong |= ~(np.abs(values["sf"] - 0.5) <= 0.5 + values["sf_error"] + _CLEARLY_IMPOSSIBLE)
        if is_wrong.any() and self.total.is_proper:
            values[is_wrong] = unknown_values(1)
        return values


class SummandPass(Pass):
    """A pass over one model, whose tilted total is a sum of independent compound sums."""

    # Quadrature panels are this many cells wide at most.
    panel_cells = 6

    def __init__(self, total: Total, plan: Plan, period: float, size: int) -> None:
        super().__init__(total, plan, period, size)
        tilted = [part.tilted(plan.tilt, self.panel_cells * period / size) for part in plan.kept.parts]
        self.cgf = sum(cgf for cgf, _ in tilted)
        self.summands_by_part = [summands for _, summands in tilted]
        self.summands: list[Summand] = [summand for summands in self.summands_by_part for summand in summands]
        self.cost = max(self.size, sum(summand.amounts.size for summand in self.summands))
        self.log_p0 = min(total.log_p0 - self.cgf, 0.0) if self.cgf > -np.inf else 0.0
        self._check_plan(self.cgf + np.log(-np.expm1(self.log_p0)))

    def _transform(self, circle: Circle) -> tuple[Array, Array]:
        """The tilted total's transform without the years in which nothing is paid, and a bound on its rounding.

        Phi = exp(L) - p0, where L is the sum over the summands of log P(phi), with P the generating function of the
        claim number and phi the transform of a claim. An error e in L moves Phi by |exp(L)| e. That error has a part
        in proportion to |L|, which is at most w E|S|, and a part from the last place of the phases, w E|S| eps.
        """
        logs = np.zeros(circle.angles.size, complex)
        for summand in self.summands:
            logs += summand.log_transform(circle)
        p0 = np.exp(self.log_p0)
        transform = p0 * np.expm1(logs - self.log_p0) if p0 > _LIKELY_NO_CLAIM else np.exp(logs) - p0
        points = max((summand.points[0].size for summand in self.summands), default=0)
        precision = rounding.OF_CLAIM_TRANSFORM + EPSILON * points**0.5 + rounding.OF_EACH_SUMMAND * len(self.summands)
        phases = circle.frequencies * sum(summand.reach for summand in self.summands)
        finite_cgf = abs(self.cgf) if self.cgf > -np.inf else 0.0
        everywhere = rounding.OF_TRANSFORM * (-np.expm1(self.log_p0) + p0 * finite_cgf)
        return transform, everywhere + np.exp(logs.real) * (
            precision * np.minimum(np.abs(logs), phases) + EPSILON * phases
        )

    def _list_spikes(self, work: int) -> Spikes:
        atoms, pairs_formed, p0, kept = NO_ATOMS, 0, float(np.exp(self.log_p0)), self.plan.kept
        if not (work and kept.has_atoms):
            return NO_SPIKES
        if (atomic := atomic_chance(self.summands) - p0) > _FEWEST_ATOMIC_YEARS:
            pairs = zip(kept.parts, self.summands_by_part, strict=True)
            by_part = [part.heaviest(self.plan.tilt, summands) for part, summands in pairs]
            # A part with claims but no summands has no atom worth listing, and then neither has the sum.
            if all(heaviest or not summands for heaviest, summands in zip(by_part, self.summands_by_part, strict=True)):
                atoms, pairs_formed = list_atoms(
                    [each for heaviest in by_part for each in heaviest], kept.step, p0, work
                )
        # On the far side the factor may overflow, but no sum that is read reaches there.
        masses = atoms[1] * np.minimum(self._untilt(atoms[0]), 1e200)
        return Spikes(
            atoms, masses, is_upper=self.plan.tilt > 0, missed=abs(atomic - float(atoms[1].sum())), pairs=pairs_formed
        )


def lattice_kernels(circle: Circle, tilt: float) -> tuple[Array, Array]:
    """With y = exp(-s step), the sums of j y^j and of y^j over j > 0 turn masses into premiums and into sf."""
    tails = 1 / (np.expm1(tilt * circle.cell) + np.exp(tilt * circle.cell) * circle.one_cell)
    return circle.cell * tails * (1 + tails), tails


def lattice_work(plan: Plan, nodes: float) -> float:
    return nodes * (70 + 30 * len(plan.kept.parts)) + 30 * plan.kept.atom_count


class LatticePass(SummandPass):
    """For claims that are all multiples of one step: no discretisation error is left."""

    def __init__(self, total: Total, plan: Plan, step: float, size: int) -> None:
        circle = Circle(step * size, size, on_lattice=True)
        super().__init__(total, plan, circle.period, size)
        self.step = step
        transform, noise = self._transform(circle)
        # Only the nodes of the plan's amounts are kept.
        self.first, last = np.floor(just_above(np.array([plan.low, plan.high])) / step).astype(np.int64).tolist()
        self.held = min(last - self.first + 1, size)
        self.rows, self.rounding = [], []
        for kernel in lattice_kernels(circle, plan.tilt):
            self.rows.append(
                irfft(transform * kernel, size).take(self.first % size + np.arange(self.held), mode="wrap")
            )
            # Each frequency stands for its negative too.
            self.rounding.append(2 * float(noise @ np.abs(kernel)) / size)

    def _kept_values(self, x: Array) -> Array:
        """With n the node at or below x: sf(x) = sf(n), and premium(x) = premium(n) - (x - n) sf(n)."""
        index = np.floor(just_above(x) / self.step)
        node = index * self.step
        untilt, beyond = self._untilt(node), np.maximum(x - node, 0)
        premium, sf = (untilt * row[(index.astype(np.int64) - self.first) % self.size] for row in self.rows)
        wrapped_premium, wrapped_sf = self._wrap_around(node)
        values = np.zeros(x.size, VALUES)
        values["premium"], values["sf"] = premium - beyond * sf, sf
        values["sf_residue"] = wrapped_sf + untilt * self.rounding[1]
        values["premium_residue"] = wrapped_premium + untilt * self.rounding[0] + beyond * values["sf_residue"]
        values["premium_residue"] += rounding.OF_AMOUNT * np.abs(x * sf)
        return values
