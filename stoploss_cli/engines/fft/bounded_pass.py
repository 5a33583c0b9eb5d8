"""The pass whose error is proved: it encloses each value, whatever lies between the nodes.

The gap is about density * cell for a probability and density * cell^2 for a premium. Years with a smooth claim gain
one order, and the listed atoms none at all, since they are added exactly.

For a step or a ramp g, `Passband` gives a middle m and a half gap d with m - d <= g <= m + d, both band-limited. So

    value = E[m(S - x)]        error = E[d(S - x)]

and each is a finite sum over the transform of the tilted total times that of m or d.

Those vanish from the frequency 1 / cell on, so they enclose the true value for any distribution at all. The gap has
the shape of Fejér's kernel K(s) = (sin(pi s / cell) / (pi s / cell))^2.

The step's pair is that of Graham and Vaaler (1981), and the two differ by K. For the ramp, Vaaler's (1985)
approximation H of the sign has 0 <= |s| - s H(s) <= cell K(s) / 3; a function is the sum of ramps weighted by its
second derivative, which carries this over to the tilted ramp.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log2, pi, tanh

import numpy as np

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.passes import LONG, SummandPass
from stoploss_cli.engines.fft.plan import Plan
from stoploss_cli.engines.fft.spikes import NO_ATOMS, Atoms, Spikes
from stoploss_cli.engines.fft.split_transform import (
    CAREFUL_WAVES,
    MOSTLY_NO_CLAIM,
    Frequencies,
    SplitTransform,
    split_transform,
)
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.fft.waves import BLOCK, PRECISION, Waves
from stoploss_cli.numerics.arrays import EPSILON, Array
from stoploss_cli.numerics.estimate import VALUES

# The gap is taken a little wider, for reading it between nodes and for atoms that count as at x but lie just above.
_SPARE = 1 + 1e-4
# The next pass is finer by the factor that the worst miss suggests, with this margin and at most so much.
_MARGIN, _MOST_GROWTH = 1.3, 512
# Multiplying in the transform of one more summand.
_OF_EACH_PRODUCT = 4 * EPSILON
# The rows of `waves`. A pass has the first one, two or four, or all six.
_SF, _SF_GAP, _PREMIUM, _PREMIUM_GAP, _DENSITY, _BLURRED_DENSITY = range(6)


@dataclass(frozen=True, eq=False)
class Passband:
    """Frequencies as shares of 1 / cell, from 0 to below 1. The kernels are integrals of f(s) exp(i frequency s)."""

    shares: Array
    cell: float
    tilt: float

    @cached_property
    def _tangents(self) -> Array:
        return np.tan(pi * self.shares)

    @cached_property
    def pole(self) -> Array:
        """The plain tilted step has the kernel 1 / pole, and the ramp its square."""
        return self.tilt - self.shares * (2j * pi / self.cell)

    @cached_property
    def fejer(self) -> Array:
        return 1 - self.shares

    def _nodes(self) -> Array:
        """The sum of the tilted step over the multiples of the cell, in which the one at 0 counts half."""
        rise, tangents = tanh(self.tilt * self.cell / 2), self._tangents
        scale = 0.5 / (rise * rise + tangents * tangents)
        result = np.empty(tangents.size, complex)
        result.real, result.imag = rise * (1 + tangents * tangents) * scale, tangents * (1 - rise * rise) * scale
        return result

    def step_on_lattice(self) -> Array:
        """Exact, if the law lies on the multiples of the cell and is read at one."""
        return self.cell * (self._nodes() - 0.5)

    def step(self) -> Array:
        slope = self.tilt * self.cell / (2j * pi)
        return self._nodes() * (self.cell * (self.fejer + slope)) - self.cell * slope / (
            2 * tanh(self.tilt * self.cell / 2)
        )

    def step_gap(self) -> Array:
        return self.fejer * (self.cell / 2)

    def ramp(self) -> Array:
        angles = pi * self.shares
        cotangents = np.where(angles > 0, angles / np.where(angles > 0, self._tangents, 1), 1)
        smoothing = self.shares * cotangents + self.fejer * (cotangents * cotangents + angles * angles)
        return (smoothing - self.fejer * angles * angles / 3) / (self.pole * self.pole)

    def ramp_gap(self) -> Array:
        return self.fejer * (self.cell**2 / 12) * (1 + self.tilt / self.pole) ** 2


def bounded_work(plan: Plan, size: int, *, is_whole: bool = True) -> float:
    kept = plan.kept
    with_pieces = sum(bool(part.pieces) for part in kept.parts)
    each_node = (70 if is_whole else 35) + 30 * len(kept.parts) + 250 * with_pieces + 1500 * plan.density_windows
    # A long pass no longer fits the processor's cache.
    return size * each_node * (2 if size > 1 << 17 else 1) + 400 * kept.atom_count


class BoundedPass(SummandPass):
    """With `spike_work` it lists its own atoms and gives all values. Without, it gives sf alone, and may be told of
    `known` atoms with their probabilities, or of a `step` on which the claims lie, which leaves no gap."""

    def __init__(
        self,
        total: Total,
        plan: Plan,
        size: int,
        *,
        spike_work: int = 0,
        step: float | None = None,
        known: Atoms = NO_ATOMS,
    ) -> None:
        super().__init__(total, plan, size * step if step else plan.period, size)
        self.step, self.is_whole = step, spike_work > 0
        frequencies = Frequencies(self.period, size // 2 + 1 if step else size // 2, size if step else 0)
        transform = split_transform(self.summands, self.log_p0, frequencies)
        self.spikes = self._list_spikes(spike_work)
        if known[0].size:
            self.spikes = Spikes(
                (known[0], known[1] / self._untilt(known[0])), known[1], is_upper=plan.tilt > 0, missed=np.inf
            )
        if self.is_whole:
            rows = 1 + (_BLURRED_DENSITY if total.pieces else _PREMIUM_GAP)
        else:
            rows = 1 + (_SF if step else _SF_GAP)
        self.waves, self.rounding = Waves(rows, frequencies.count, self.period), np.zeros(2)
        self.held = rows * size // 2
        # Its gap closes so slowly that it is never asked for more than a long pass would be.
        self.cost = max(self.cost, LONG)
        self._claims = sum(summand.paid_claims for summand in self.summands)
        self._careful = CAREFUL_WAVES if frequencies.is_careful(self._claims) else 0
        self._reach = sum(summand.reach for summand in self.summands) if self._careful else 0.0
        listed = frequencies.of((self.spikes.amounts, self.spikes.weights)) if self.spikes.amounts.size else None
        for start in range(0, frequencies.count, BLOCK):
            self._fill(transform, listed, slice(start, min(start + BLOCK, frequencies.count)))
        if step:
            # The highest frequency of a lattice stands for itself alone.
            self.waves.coefficients[_SF, size // 2] /= 2

    def cell_for(self, values: Array, allowed: Array) -> Array:
        """A gap falls by a known power of the cell."""
        order, (premium, sf) = 0.5 if self.plan.kept.has_pieces else 1, allowed
        shortfall = np.fmax(np.sqrt(values["premium_error"] / premium), (values["sf_error"] / sf) ** order)
        return self.period / self.size / np.minimum(_MARGIN * shortfall, _MOST_GROWTH)

    def _fill(self, split: SplitTransform, listed: Array | None, at: slice) -> None:
        """Years with a smooth claim have a density f. By parts, their step is the ramp against f', so their gap is the
        ramp's, against |t| f + the variation of f."""
        cell = self.step or 2 * self.period / self.size
        band = Passband(np.arange(at.start, at.stop) * (cell / self.period), cell, self.plan.tilt)
        rough = split.rough[at] - (0 if listed is None else listed[at])
        smooth = None if split.smooth is None else split.smooth[at]
        rows = self.waves.coefficients[:, at]
        rows[_SF] = rough * (band.step_on_lattice() if self.step else band.step())
        if not self.step:
            rows[_SF_GAP] = rough * band.step_gap()
        if smooth is not None and split.variation is not None:
            rows[_SF] += smooth * band.pole * band.ramp()
            rows[_SF_GAP] += (abs(band.tilt) * smooth + split.variation[at]) * band.ramp_gap()
        if self.is_whole:
            whole = rough if smooth is None else rough + smooth
            rows[_PREMIUM], rows[_PREMIUM_GAP] = whole * band.ramp(), whole * band.ramp_gap()
            if len(rows) > _DENSITY:
                rows[_DENSITY], rows[_BLURRED_DENSITY] = whole * band.ramp() * band.pole**2, whole * band.fejer
        self._add_rounding(band, split.rough[at] if smooth is None else split.rough[at] + smooth, at)

    def _add_rounding(self, band: Passband, transform: Array, at: slice) -> None:
        """The error of log Phi is PRECISION for each expected claim, or for each radian of w E|S| where the lowest
        frequencies are taken with care. It counts |Phi| times, and 1 / |t - i w| of that in sf, or its square in the
        premium. Each frequency stands for its negative too."""
        p0, frequencies = np.exp(self.log_p0), band.shares * (2 * pi / band.cell)
        errors = np.full(frequencies.size, PRECISION * self._claims)
        first = max(self._careful - at.start, 0)
        errors[:first] = np.minimum(errors[:first], PRECISION * frequencies[:first] * self._reach)
        errors[:first] += EPSILON * frequencies[:first] * self._reach
        if p0 <= MOSTLY_NO_CLAIM:
            errors += _OF_EACH_PRODUCT * len(self.summands)
        errors *= np.abs(transform + p0)
        # An FFT loses a unit in the last place at each of its levels. Splitting off smooth claims subtracts p0.
        errors += EPSILON * (log2(self.size) * -np.expm1(self.log_p0) + (p0 if self.plan.kept.has_pieces else 0))
        # A listed atom and the same atom in the transform may lie apart by their rounding.
        errors += PRECISION * self.spikes.mass + 2 * rounding.OF_AMOUNT * frequencies * self.spikes.reach
        sizes = 1 / np.sqrt(band.tilt**2 + frequencies * frequencies)
        self.rounding += 2 * np.array([errors @ (sizes * sizes), errors @ sizes])

    def _kept_values(self, x: Array) -> Array:
        place = np.floor(just_above(x) / self.step) * self.step if self.step else x
        untilt = self._untilt(place) / self.period
        rows = untilt * self.waves.at(place)
        premium_residue, sf_residue = untilt * self.rounding[:, None] + self._wrap_around(place)
        values = np.zeros(x.size, VALUES)
        values["sf"], values["sf_residue"] = (
            rows[_SF] + self.plan.wrapped_mass(self.period, self.spikes.masses.sum()),
            sf_residue,
        )
        if not self.step:
            values["sf_error"] = np.abs(rows[_SF_GAP]) * _SPARE
        values["density_error"] = np.inf
        self.spikes.add_to(values, x)
        if not self.is_whole:
            values["premium"], values["premium_error"], values["premium_residue"] = np.nan, np.inf, np.inf
            return values
        values["premium"] += rows[_PREMIUM]
        values["premium_error"] = np.abs(rows[_PREMIUM_GAP]) * _SPARE
        values["premium_residue"] += premium_residue + rounding.OF_AMOUNT * np.abs(x * rows[_SF])
        if len(rows) > _DENSITY:
            # No band-limited function encloses a density, so this error is an estimate.
            values["density"] = rows[_DENSITY]
            values["density_error"] = (
                np.abs(rows[_DENSITY] - rows[_BLURRED_DENSITY]) + sf_residue * self.size / self.period
            )
        return values
