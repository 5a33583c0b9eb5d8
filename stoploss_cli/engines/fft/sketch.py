"""A claim's generating function at many tilts at once, quickly and closely enough to plan with."""

import numpy as np

from stoploss_cli.claims.moments import Moments
from stoploss_cli.numerics.arrays import Array, log_mgf

_SKETCH_BINS = 768
# A term that lies below the largest of its sum by this logarithm is lost in rounding, and slow near underflow.
_NEGLIGIBLE = 45
# Up to so many claims, single and double precision keep K(t) within about 1e-3. The first is four times as quick.
_MOST_IN_SINGLE, _MOST_IN_DOUBLE = 3e3, 1e11


def sketch(amounts: Array, weights: Array) -> tuple[Array, Array]:
    """Few points in place of many. Each amount is split between the ends of its narrow bin, keeping the mean.

    That can only raise the generating function, so Chernoff's bounds still hold.
    """
    if amounts.size <= 2 * _SKETCH_BINS or weights.min() < 0:
        return amounts, weights
    unit = 1e-2 * float(np.median(np.abs(amounts[:: amounts.size // _SKETCH_BINS]))) or float(np.abs(amounts).max())
    places = np.arcsinh(amounts / unit)
    width = max(float(np.ptp(places)), 1e-9) / _SKETCH_BINS
    bins = ((places - places.min()) / width).astype(np.int64).clip(max=_SKETCH_BINS - 1)
    ends = unit * np.sinh(places.min() + width * np.arange(_SKETCH_BINS + 1))
    mass, first = (np.bincount(bins, column, _SKETCH_BINS) for column in (weights, weights * amounts))
    upper = np.clip((first - mass * ends[:-1]) / np.diff(ends), 0, mass)
    split = np.append(mass - upper, 0) + np.append(0, upper)
    return ends[split > 0], split[split > 0]


class RoughCgf:
    """`log_mgf` with an absolute error, not a relative one: a share of the paid chance that the count leaves small."""

    def __init__(self, amounts: Array, weights: Array, lost: float, count: Moments) -> None:
        if np.count_nonzero(weights) < weights.size:
            amounts, weights = amounts[weights != 0], weights[weights != 0]
        self.points, self.lost, self.unpaid_chance = (amounts, weights), lost, 0.0
        # The claims in the year of a given claim. So many times the error enters the total's K(t).
        crowd = count.mean + count.variance / count.mean if count.mean else 0.0
        paid = np.count_nonzero(amounts)
        self.is_rough = bool(paid and weights.min() > 0 and crowd < _MOST_IN_DOUBLE)
        self.is_single = crowd < _MOST_IN_SINGLE
        if paid < amounts.size:
            self.unpaid_chance = float(weights[amounts == 0].sum())
            amounts, weights = amounts[amounts != 0], weights[amounts != 0]
        self.lines, self.paid_chance = np.array([amounts, np.log(weights)]), float(weights.sum())

    def __call__(self, t: Array) -> Array:
        if not self.is_rough:
            return log_mgf(*self.points, t, self.lost)
        slopes = np.ones((t.size, 2))
        slopes[:, 0] = t
        logs = slopes @ self.lines
        peaks = logs[np.arange(t.size), logs.argmax(axis=1)]
        logs -= peaks[:, None]
        log_paid = peaks + np.log(self._sums_of_exp(logs), dtype=float)
        growth = np.exp(log_paid) - self.paid_chance - self.lost
        far = np.logaddexp(log_paid, np.log(self.unpaid_chance)) if self.unpaid_chance else log_paid
        return np.where(np.abs(growth) < 0.5, np.log1p(growth), far)

    def _sums_of_exp(self, logs: Array) -> Array:
        if self.is_single:
            terms = logs.astype(np.float32)
            return np.exp(terms.clip(-_NEGLIGIBLE, 0, out=terms), out=terms).sum(axis=1)
        counts = logs > -_NEGLIGIBLE
        return np.exp(logs, out=logs, where=counts).sum(axis=1, where=counts)
