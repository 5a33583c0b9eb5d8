"""The pass whose error is proved: it encloses each value, whatever lies between the nodes.

The gap is about density * cell for a probability and density * cell^2 for a premium. Years with a smooth claim gain
one order, and the listed atoms none at all, since they are added exactly.
"""

from math import log2, pi

import numpy as np

from stoploss_cli.exact.fft.extremal import Band
from stoploss_cli.exact.fft.passes import LONG, Pass
from stoploss_cli.exact.fft.plan import Plan
from stoploss_cli.exact.fft.spikes import NO_ATOMS, Atoms, Spikes
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.exact.fft.waves import BLOCK, PRECISION, Waves
from stoploss_cli.exact.fft.years import CAREFUL_WAVES, MOSTLY_NO_CLAIM, Frequencies, Years, years
from stoploss_cli.exact.values import VALUES, just_above
from stoploss_cli.model.numerics import EPSILON, Array

# The gap is taken a little wider, for reading it between nodes and for atoms that count as at x but lie just above.
_SPARE = 1 + 1e-4


class BoundedPass(Pass):
    """With `spike_work` it lists its own atoms and gives all values. Without, it gives sf alone, and may be told of
    `known` atoms with their probabilities, or of a `step` on which the claims lie, which leaves no gap."""

    def __init__(
        self,
        total: Total,
        plan: Plan,
        size: int,
        spike_work: int = 0,
        step: float | None = None,
        known: Atoms = NO_ATOMS,
    ) -> None:
        super().__init__(total, plan, size * step if step else plan.period, size)
        self.step, self.is_whole = step, spike_work > 0
        frequencies = Frequencies(self.period, size // 2 + bool(step), size if step else 0)
        found = years(self.factors, self.log_p0, frequencies)
        self.spikes = self._list_spikes(spike_work)
        if known[0].size:
            self.spikes = Spikes((known[0], known[1] / self._untilt(known[0])), known[1], plan.tilt > 0, np.inf)
        rows = 1 if step else 2 if not self.is_whole else 6 if total.pieces else 4
        self.waves, self.rounding = Waves(rows, frequencies.count, self.period), np.zeros(2)
        self.held = rows * size // 2
        # Its gap closes so slowly that it is never asked for more than a long pass would be.
        self.cost = max(self.cost, LONG)
        self._claims = sum(factor.paid_claims for factor in self.factors)
        self._careful = CAREFUL_WAVES * frequencies.is_careful(self._claims)
        self._reach = sum(factor.reach for factor in self.factors) if self._careful else 0.0
        listed = frequencies.of((self.spikes.amounts, self.spikes.weights)) if self.spikes.amounts.size else None
        for start in range(0, frequencies.count, BLOCK):
            self._fill(found, listed, slice(start, min(start + BLOCK, frequencies.count)))
        if step:
            # The highest frequency of a lattice stands for itself alone.
            self.waves.coefficients[0, size // 2] /= 2

    def _fill(self, found: Years, listed: Array | None, at: slice) -> None:
        cell = self.step or 2 * self.period / self.size
        band = Band(np.arange(at.start, at.stop) * (cell / self.period), cell, self.plan.tilt)
        rough = found.rough[at] - (0 if listed is None else listed[at])
        smooth = None if found.smooth is None else found.smooth[at]
        rows = self.waves.coefficients[:, at]
        rows[0] = rough * (band.step_on_lattice() if self.step else band.step())
        if not self.step:
            rows[1] = rough * band.step_gap()
        if smooth is not None and found.variation is not None:
            rows[0] += smooth * band.pole * band.ramp()
            rows[1] += (abs(band.tilt) * smooth + found.variation[at]) * band.ramp_gap()
        if self.is_whole:
            whole = rough if smooth is None else rough + smooth
            rows[2], rows[3] = whole * band.ramp(), whole * band.ramp_gap()
            if len(rows) > 4:
                rows[4], rows[5] = whole * band.ramp() * band.pole**2, whole * band.fejer
        self._add_rounding(band, found.rough[at] if smooth is None else found.rough[at] + smooth, at)

    def _add_rounding(self, band: Band, transform: Array, at: slice) -> None:
        p0, frequencies = np.exp(self.log_p0), band.shares * (2 * pi / band.cell)
        errors = np.full(frequencies.size, PRECISION * self._claims)
        first = max(self._careful - at.start, 0)
        errors[:first] = np.minimum(errors[:first], PRECISION * frequencies[:first] * self._reach)
        errors[:first] += EPSILON * frequencies[:first] * self._reach
        errors = (errors + 4 * EPSILON * len(self.factors) * (p0 <= MOSTLY_NO_CLAIM)) * np.abs(transform + p0)
        errors += EPSILON * (log2(self.size) * -np.expm1(self.log_p0) + p0 * bool(self.plan.kept.has_pieces))
        # A listed atom and the same atom in the transform may lie apart by their rounding.
        errors += PRECISION * self.spikes.mass + 8 * EPSILON * frequencies * self.spikes.reach
        sizes = 1 / np.sqrt(band.tilt**2 + frequencies * frequencies)
        self.rounding += 2 * np.array([errors @ (sizes * sizes), errors @ sizes])

    def _kept_values(self, x: Array) -> Array:
        place = np.floor(just_above(x) / self.step) * self.step if self.step else x
        untilt = self._untilt(place) / self.period
        rows = untilt * self.waves.at(place)
        floors = untilt * self.rounding[:, None] + self._wrap_around(place)
        values = np.zeros(x.size, VALUES)
        values["sf"], values["sf_floor"] = (
            rows[0] + self.plan.wrapped_mass(self.period, self.spikes.masses.sum()),
            floors[1],
        )
        if not self.step:
            values["sf_error"] = np.abs(rows[1]) * _SPARE
        values["density_error"] = np.inf
        self.spikes.add_to(values, x)
        if not self.is_whole:
            values["premium"], values["premium_error"], values["premium_floor"] = np.nan, np.inf, np.inf
            return values
        values["premium"] += rows[2]
        values["premium_error"] = np.abs(rows[3]) * _SPARE
        values["premium_floor"] += floors[0] + 4 * EPSILON * np.abs(x * rows[0])
        if len(rows) > 4:
            # No band-limited function encloses a density, so this error is an estimate.
            values["density"] = rows[4]
            values["density_error"] = np.abs(rows[4] - rows[5]) + floors[1] * self.size / self.period
        return values
