"""The losses of many risks, each a share of its own sum insured by an MBBEFD curve, as one severity.

The density at y is the sum of the risks' own over those insured for more than y. Each is smooth, so on a stretch of y
it is a short Chebyshev series, and the sum over any risks is the series of the summed coefficients.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import exprel

from stoploss_cli.claims.laws.numerical import Numerical
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array, distinct

# On a stretch that ends at twice its start, so many terms are right to about 1e-11.
_TERMS = 15
_NODES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1)).T
# Below the first stretch's end times these lie the edges of the lowest panels.
_TOWARDS_ZERO = 4.0 ** -np.arange(1, 25)


def many_risks(tops: Array, growths: Array, gs: Array, shares: Array) -> Severity:
    """Each risk has this share of the claims. Its curve has `growth` -log b, and a total loss with the chance 1 / g."""
    order = np.argsort(tops)
    tops, growths, gs, shares = (column[order, None] for column in (tops, growths, gs, shares))
    first = float((tops * np.minimum(exprel(growths) / gs, 1 / np.maximum(np.abs(growths), 1))).min()) / 2
    ends = np.append(0.0, first * 2.0 ** np.arange(np.ceil(np.log2(tops.max() / first)) + 1))
    starts, series = [], []
    for low, high in zip(ends, ends[1:], strict=False):
        larger = slice(int(tops[:, 0].searchsorted(low, "right")), None)
        x, growth, g = (low + (high - low) * (_NODES + 1) / 2) / tops[larger], growths[larger], gs[larger]
        rise = (g - 1) / exprel(growth)
        densities = shares[larger] / tops[larger] * rise * np.exp(growth * x) / (1 + rise * x * exprel(growth * x)) ** 2
        inside = min(int(tops[larger, 0].searchsorted(high)), len(densities) - 1)
        starts.append(np.append(low, tops[larger, 0][:inside]))
        series.append(densities[::-1].cumsum(axis=0)[::-1][: inside + 1] @ _TO_SERIES)
    edges, coefficients = np.concatenate(starts), np.concatenate(series).T.copy()

    def log_density(y: Array) -> Array:
        row, stretch = (edges.searchsorted(y) - 1).clip(0), (ends.searchsorted(y) - 1).clip(0, ends.size - 2)
        t = 2 * (y - ends[stretch]) / (ends[stretch + 1] - ends[stretch]) - 1
        later, last = np.zeros(np.shape(y)), np.zeros(np.shape(y))
        for term in coefficients[:0:-1]:
            later, last = term[row] + 2 * t * later - last, later
        return np.log(np.maximum(coefficients[0, row] + t * later - last, 1e-300))

    panels = distinct(np.concatenate([first * _TOWARDS_ZERO, edges[1:], tops[-1]]))
    partial = Piece(Numerical(log_density, panels), 0, panels[-1], weight=float((shares * (1 - 1 / gs)).sum()))
    return Severity.of(tops[:, 0], (shares / gs)[:, 0], [partial])


def mean_shares(growths: Array, gs: Array) -> Array:
    """The mean loss as a share of the sum insured: log(g b) (1 - b) / (log b (1 - g b))."""
    return exprel(-growths) / exprel(np.log(gs) - growths)
