"""Values from a transform that is faded out smoothly before its highest frequency.

They converge faster than any power of the cell wherever the law is smooth. What the top octave contributes near an
amount measures what was left out:

    value = the sum of `passes`, with Phi(w) times fade(w)
    error = safety * |the same sum over w > 0 alone, with what a pass of twice the cell would lack|

A sum over positive frequencies alone is complex, and its size is the envelope of the top octave's ripple.
"""

from functools import lru_cache

import numpy as np
from numpy.fft import ifft, irfft
from scipy.special import erfc

from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.fourier import Circle, interpolate
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES

# The octaves above the top one add up to less than these multiples of it, for premiums and for probabilities. At an
# atom those of the premium halve from one to the next, and at a pole of the density those of sf fall more slowly.
_SAFETY = np.array([[3.0], [5.0]])
# The top octave is read at several nodes, since it can vanish at one by chance.
NEIGHBOURS = np.arange(-6, 7, 2)
# With this slope, the fade differs from 1 at the lowest frequency, and from 0 at the highest, by rounding alone.
_FADE_SLOPE = 11.5


@lru_cache(maxsize=2)
def fades(size: int) -> tuple[Array, Array]:
    """The fade, which is 1/2 at half the highest frequency, and that of a pass of twice the cell."""
    share = np.linspace(0, 1, size // 2 + 1)
    return erfc(_FADE_SLOPE * (share - 0.5)) / 2, erfc(_FADE_SLOPE * (2 * share - 0.5)) / 2


def tail_kernels(circle: Circle, tilt: float) -> Array:
    """What turns a transform into that of the premium, of sf and of the density: each is the integral of the next."""
    inverse = 1 / (tilt - 1j * circle.frequencies)
    kernels = np.full((3, inverse.size), 1 / circle.period, complex)
    kernels[1] *= inverse
    np.multiply(kernels[1], inverse, out=kernels[0])
    return kernels


class Faded:
    """The tilted premium, sf and density on a circle."""

    def __init__(self, circle: Circle, tilt: float, transform: Array, top_octave: Array, noise: Array) -> None:
        """`noise` bounds the rounding of the transform."""
        self.period, self.cell = circle.period, circle.cell
        (fade, _), kernels = fades(circle.size), tail_kernels(circle, tilt)
        self.rows = irfft(kernels * (transform * fade), 2 * circle.size, norm="forward")
        # Each frequency stands for its negative too.
        self.envelopes = 2 * _SAFETY * np.abs(ifft((kernels[:2] * top_octave)[:, :-1], norm="forward"))
        self.rounding = 2 * np.abs(kernels[:2]) @ (noise * fade)

    def errors(self, x: Array) -> Array:
        nodes = np.rint(x / self.period * self.envelopes.shape[1]).astype(np.int64)[:, None] + NEIGHBOURS
        return self.envelopes[:, nodes % self.envelopes.shape[1]].max(axis=2)

    def read(self, x: Array, untilt: Array) -> tuple[Array, Array, Array]:
        """Rows of premium, sf and density; the first two's errors; and their rounding."""
        rows = interpolate(self.rows, x / self.period * self.rows.shape[1])
        return untilt * rows, untilt * self.errors(x), untilt * self.rounding[:, None]

    def records(self, x: Array, rows: Array, errors: Array, residues: Array) -> Array:
        values = np.zeros(x.size, VALUES)
        values["premium"], values["sf"], values["density"] = rows
        values["premium_error"], values["sf_error"] = errors
        values["premium_residue"], values["sf_residue"] = residues
        # The density is the derivative of sf, whose error lies about the frequency at which the fade is half.
        values["density_error"] = (values["sf_error"] + values["sf_residue"]) * (np.pi / (2 * self.cell))
        values["premium_residue"] += rounding.OF_AMOUNT * np.abs(x * values["sf"])
        return values
