"""Band-limited functions that enclose the tilted step and the tilted ramp.

Each is a middle and a half gap, given by their transforms, which vanish from the frequency 1 / cell on. So the
expectations of both need only the frequencies below, and they enclose the true value for any law at all. The gap has
the shape of Fejér's kernel K(s) = (sin(pi s / cell) / (pi s / cell))^2.

The step's pair is that of Graham and Vaaler (1981), and the two differ by K. For the ramp, Vaaler's (1985)
approximation H of the sign has 0 <= |s| - s H(s) <= cell K(s) / 3; a function is the sum of ramps weighted by its
second derivative, which carries this over to the tilted ramp.
"""

from dataclasses import dataclass
from functools import cached_property
from math import pi, tanh

import numpy as np

from stoploss_cli.numerics.arrays import Array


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
