"""The pass for claims with a density, once the cell is so fine that every period of theirs is in plain view.

The transform is exact up to a highest frequency and is faded out smoothly before it, so values converge faster than any
power of the cell wherever the law is smooth. What the top octave contributes near an amount measures what was left out:

    value = the sum of `passes`, with Phi(w) times fade(w)
    error = safety * |the same sum over w > 0 alone, with Phi(w) times (fade(w) - fade(2 w))|

A sum over positive frequencies alone is complex, and its size is the envelope of the top octave's ripple.
"""

from functools import lru_cache
from math import comb

import numpy as np
from numpy.fft import ifft, irfft
from scipy.special import erfc

from stoploss_cli.exact.base import just_above
from stoploss_cli.exact.fft import rounding
from stoploss_cli.exact.fft.fourier import Circle, interpolate
from stoploss_cli.exact.fft.passes import Pass
from stoploss_cli.exact.fft.plan import Plan
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.exact.fft.waves import FEW_AMOUNTS, spectrum
from stoploss_cli.model.estimate import VALUES
from stoploss_cli.model.numerics import EPSILON, Array
from stoploss_cli.model.piece import Piece

# The octaves above the top one add up to less than these multiples of it, for premiums and for probabilities. At an
# atom those of the premium halve from one to the next, and at a pole of the density those of sf fall more slowly.
_SAFETY = np.array([[3.0], [5.0]])
# The top octave is read at several nodes, since it can vanish at one by chance.
_NEIGHBOURS = np.arange(-6, 7, 2)
# A kink disturbs the values up to this many cells away.
_KINK_CELLS = 80
# A stride of more of the widest cells than this could step over the whole of a narrow law.
_STRIDE_IN_WIDEST_CELLS = 4
# The weights that continue a polynomial through the last five, six and seven equally spaced values by one more step.
_CONTINUATIONS = np.array([[(-1.0) ** (j + 1) * comb(order, j) for j in range(1, 8)] for order in (5, 6, 7)])
# A density that is continued this closely, as a share of its size, is smooth up to rounding.
_EXACTLY_CONTINUED = 1e-9
# The error of a continuation is taken as this many times its last two corrections.
_CONTINUATION_SAFETY = 3
# With this slope, the fade differs from 1 at the lowest frequency, and from 0 at the highest, by rounding alone.
_FADE_SLOPE = 11.5


def _ends_smoothly(piece: Piece, stride: float) -> bool:
    """Whether the density, continued onto the piece's top, is off by less than its last corrections.

    It is not with a pole or a cusp at the top or just beyond, as a beta law has. Then the corrections of the total's
    values fall too slowly to measure their error.
    """
    low, top = piece.ends
    if not 8 * stride < top - low < np.inf:
        return True
    y = (piece.high if piece.scale > 0 else piece.low) - stride / piece.scale * np.arange(8)
    logs = piece.law.log_pdf(y)
    density = np.exp(logs - logs.max())
    continued = _CONTINUATIONS @ density[1:]
    return bool(abs(continued[-1] - density[0]) <= np.abs(np.diff(continued)).sum() / 2 + _EXACTLY_CONTINUED)


@lru_cache(maxsize=2)
def _filters(size: int) -> tuple[Array, Array]:
    """The fade, which is 1/2 at half the highest frequency, and the part of it that lies in its top octave."""
    share = np.linspace(0, 1, size // 2 + 1)
    fade = erfc(_FADE_SLOPE * (share - 0.5)) / 2
    return fade, fade - erfc(_FADE_SLOPE * (2 * share - 0.5)) / 2


class SmoothPass(Pass):
    def __init__(self, total: Total, plan: Plan, size: int, spike_work: int) -> None:
        circle = Circle(plan.period, size)
        super().__init__(total, plan, plan.period, size)
        transform, noise = self._transform(circle)
        self.spikes = self._list_spikes(spike_work)
        if self.spikes.amounts.size:
            atoms = self.spikes.amounts, self.spikes.weights
            is_few = self.spikes.amounts.size <= FEW_AMOUNTS
            transform -= (
                spectrum(*atoms, self.period, transform.size) if is_few else circle.spectrum(*atoms) + atoms[1].sum()
            )
            # The listed atoms' transform is rounded in its sum, and in its phases.
            noise += EPSILON * (self.spikes.amounts.size**0.5 + circle.frequencies * self.spikes.reach)
        fade, top_octave = _filters(size)
        inverse = 1 / (plan.tilt - 1j * circle.frequencies)
        # Rows for the premium, sf and the density: each is the integral of the next.
        spectra = np.empty((3, inverse.size), complex)
        premium, sf, density = spectra
        np.multiply(transform, 1 / self.period, out=density)
        np.multiply(density, inverse, out=sf)
        np.multiply(sf, inverse, out=premium)
        self.rows = irfft(spectra * fade, 2 * size, norm="forward")
        self.envelopes = 2 * _SAFETY * np.abs(ifft((spectra[:2] * top_octave)[:, :-1], norm="forward"))
        sizes = np.abs(inverse)
        self.rounding = 2 / self.period * (np.array([sizes * sizes, sizes]) @ (noise * fade))
        self.resolved = np.pi / (2 * circle.cell)

    def _smooth(self, x: Array) -> tuple[Array, Array, Array]:
        """Rows of premium, sf and density without the listed atoms; the first two's errors; and their residues."""
        turns, untilt = x / self.period, self._untilt(x)
        rows = untilt * interpolate(self.rows, turns * self.rows.shape[1])
        nodes = np.rint(turns * self.envelopes.shape[1]).astype(np.int64)[:, None] + _NEIGHBOURS
        errors = untilt * self.envelopes[:, nodes % self.envelopes.shape[1]].max(axis=2)
        residues = untilt * self.rounding[:, None] + self._wrap_around(x)
        return rows, errors, residues

    def _approach_kinks(self, x: Array, rows: Array, errors: Array, residues: Array) -> None:
        """On a kink or just below one, come from the left, where the law is smooth, if that gives the smaller error.

        The value is that of the polynomial through seven amounts, a stride apart. Its error is a multiple of what the
        sixth and the seventh amount changed, plus their own errors times the sizes of their weights.
        """
        stride = _KINK_CELLS * self.period / self.size
        if stride > _STRIDE_IN_WIDEST_CELLS * self.plan.kept.widest_cell:
            return
        known = self.total.kinks(float(x.min()) - 11 * stride, float(x.max()) + stride)
        if known.size < 2:
            return
        ahead = np.searchsorted(just_above(known[1:]), x).clip(max=known.size - 2) + 1
        is_close = (x <= just_above(known[ahead])) & (x > known[ahead] - stride)
        kinks = np.flatnonzero(is_close & (known[ahead - 1] < x - 9 * stride))
        if not kinks.size or not all(_ends_smoothly(piece, stride) for piece in self.total.pieces):
            return
        left = (x[kinks, None] - stride * np.arange(1, 8)).ravel()
        near, near_errors, near_residues = (column.reshape(len(column), -1, 7) for column in self._smooth(left))
        weights = _CONTINUATIONS[-1]
        # Two successive corrections, since one can vanish by chance.
        corrections = np.abs(near[:2] @ np.diff(_CONTINUATIONS, axis=0).T).sum(axis=-1)
        new_errors, new_residues = (
            _CONTINUATION_SAFETY * corrections + near_errors @ np.abs(weights),
            near_residues @ np.abs(weights),
        )
        new_errors[1] += self.spikes.missed * self._untilt(x[kinks])
        for row, changed in ((0, [0]), (1, [1, 2])):
            new, old = new_errors[row] + new_residues[row], errors[row, kinks] + residues[row, kinks]
            # Whatever lies within the last stride is unseen from the left, so the two values must agree.
            better = (new < old) & (np.abs(near[row] @ weights - rows[row, kinks]) <= new + old)
            errors[row, kinks[better]], residues[row, kinks[better]] = (
                new_errors[row, better],
                new_residues[row, better],
            )
            rows[np.ix_(changed, kinks[better])] = near[changed][:, better] @ weights

    def _kept_values(self, x: Array) -> Array:
        rows, errors, residues = self._smooth(x)
        if self.plan.kept.has_pieces and self.total.sharp_amounts.size:
            self._approach_kinks(x, rows, errors, residues)
        values = np.zeros(x.size, VALUES)
        values["premium"], values["sf"], values["density"] = rows
        values["premium_error"], values["sf_error"] = errors
        values["premium_residue"], values["sf_residue"] = residues
        # The density is the derivative of sf, whose error lies about the frequency at which the fade is half.
        values["density_error"] = (values["sf_error"] + values["sf_residue"]) * self.resolved
        values["premium_residue"] += rounding.OF_AMOUNT * np.abs(x * values["sf"])
        self.spikes.add_to(values, x)
        return values
