"""On a kink or just below one, come from the left, where the law is smooth."""

from collections.abc import Callable
from math import comb

import numpy as np

from stoploss_cli.claims.piece import Piece
from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.numerics.arrays import Array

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

# Rows of premium, sf and density without the listed atoms; the first two's errors; and their residues.
Readings = tuple[Array, Array, Array]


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


def approach_kinks(
    total: Total, smooth: Callable[[Array], Readings], x: Array, *, cell: float, widest_cell: float, unlisted: Array
) -> Readings:
    """The readings at x, each continued from the left where that gives the smaller error.

    The value is that of the polynomial through seven amounts, a stride apart. Its error is a multiple of what the
    sixth and the seventh amount changed, plus their own errors times the sizes of their weights. That of sf also has
    the mass of the `unlisted` atoms, since one may lie on the kink.
    """
    readings, stride = smooth(x), _KINK_CELLS * cell
    if total.sharp_amounts.size and stride <= _STRIDE_IN_WIDEST_CELLS * widest_cell:
        _continue(total, smooth, x, readings, stride=stride, unlisted=unlisted)
    return readings


def _continue(
    total: Total, smooth: Callable[[Array], Readings], x: Array, readings: Readings, *, stride: float, unlisted: Array
) -> None:
    rows, errors, residues = readings
    known = total.kinks(float(x.min()) - 11 * stride, float(x.max()) + stride)
    if known.size < 2:
        return
    ahead = np.searchsorted(just_above(known[1:]), x).clip(max=known.size - 2) + 1
    is_close = (x <= just_above(known[ahead])) & (x > known[ahead] - stride)
    kinks = np.flatnonzero(is_close & (known[ahead - 1] < x - 9 * stride))
    if not kinks.size or not all(_ends_smoothly(piece, stride) for piece in total.fixed_pieces):
        return
    left = (x[kinks, None] - stride * np.arange(1, 8)).ravel()
    near, near_errors, near_residues = (column.reshape(len(column), -1, 7) for column in smooth(left))
    weights = _CONTINUATIONS[-1]
    # Two successive corrections, since one can vanish by chance.
    corrections = np.abs(near[:2] @ np.diff(_CONTINUATIONS, axis=0).T).sum(axis=-1)
    new_errors, new_residues = (
        _CONTINUATION_SAFETY * corrections + near_errors @ np.abs(weights),
        near_residues @ np.abs(weights),
    )
    new_errors[1] += unlisted[kinks]
    for row, changed in ((0, [0]), (1, [1, 2])):
        new, old = new_errors[row] + new_residues[row], errors[row, kinks] + residues[row, kinks]
        # Whatever lies within the last stride is unseen from the left, so the two values must agree.
        better = (new < old) & (np.abs(near[row] @ weights - rows[row, kinks]) <= new + old)
        errors[row, kinks[better]], residues[row, kinks[better]] = (
            new_errors[row, better],
            new_residues[row, better],
        )
        rows[np.ix_(changed, kinks[better])] = near[changed][:, better] @ weights
