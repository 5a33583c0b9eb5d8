"""Choose a pass: the cap on claims, the exponential tilt, and the length of the window.

Everything here follows from Chernoff's bound P(S > x) <= exp(K(t) - t x) on a grid of t. A poor plan costs time or
shows up as a larger stated error; it cannot make a value wrong.
"""

from dataclasses import dataclass
from math import e, inf, log

import numpy as np

from stoploss_cli.exact.fft.kept import Kept
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.model.numerics import Array

# Each new attempt at an amount is more careful. It fears that the wanted probabilities are smaller than their Chernoff
# bounds by this logarithm. And it puts the cap only this many times as far out as it must: a wide margin keeps the
# cap's edge away from the deductibles, but a narrow one lets the tilt reach further into a heavy tail.
ATTEMPTS = ((0.0, 1.5), (8.0, 1.2), (20.0, 1.06), (45.0, 1.02))
_COARSE = 2.0 ** np.concatenate([np.arange(-4, 10), np.arange(10, 25, 2)])
_FINE = np.arange(1, 17) / 17
_SAMPLED_AMOUNTS = 24
_COARSE_LATTICE = 20_000
_STEEPEST_PER_STEP = 20
# Smaller values of the distribution function are not worth a pass of their own.
_LEAST_CDF = 1e-3


@dataclass(frozen=True, eq=False)
class Plan:
    kept: Kept
    # The step of the lattice on which the kept claims lie, if any.
    step: float | None
    tilt: float
    period: float
    # The amounts that the pass is meant for.
    low: float
    high: float
    # The tilts that put the total's mean at those two amounts.
    saddles: tuple[float, float]
    # Values of t with the sign of the tilt, and the kept part's K(t) there.
    grid: Array
    cgf: Array

    def wrap_around(self, x: Array, period: float) -> tuple[Array, Array]:
        """Bounds on what the window's wrapping round adds to premiums and to probabilities."""
        gaps = np.abs(self.grid - self.tilt) * period
        logs = self.cgf - np.multiply.outer(x, self.grid) - gaps - np.log(-np.expm1(-gaps))
        sides = self.grid < self.tilt, self.grid > self.tilt
        premium, sf = (
            3 * sum(np.exp(terms[:, side].min(axis=1, initial=inf)) for side in sides)
            for terms in (logs - np.log(e * np.abs(self.grid)), logs)
        )
        return np.asarray(premium), np.asarray(sf)


def _grid(kept: Kept, span: float, low: float, high: float) -> tuple[Array, Array]:
    """A geometric grid of t, made finer up to where the bounds turn steeply upwards."""
    t = np.concatenate([-_COARSE[::-1], _COARSE]) / span
    cgf = kept.paid_cgf(t)
    for zoom in range(4):
        more = []
        for sign, x in ((-1, low), (1, high)):
            outwards = np.flatnonzero(sign * t > 0)[::sign]
            bounds, places = (cgf - t * x)[outwards], t[outwards]
            best = int(bounds.argmin())
            steep = np.flatnonzero(bounds[best:] > bounds[best] + 60)
            if not steep.size:
                continue
            wall = best + int(steep[0])
            if zoom == 0:
                more.append(places[wall] * _FINE)
            elif wall - best <= 2:
                start = places[best - 1] if best else 0.0
                more.append(start + (places[wall] - start) * _FINE)
        if not more:
            break
        added = np.concatenate(more)
        t, first = np.unique(np.concatenate([t, added]), return_index=True)
        cgf = np.concatenate([cgf, kept.paid_cgf(added)])[first]
    return t[cgf < 1e200], cgf[cgf < 1e200]


def make_plan(total: Total, amounts: Array, tolerance: float, attempt: int) -> Plan:
    """A plan for the highest of the sorted `amounts` and as many of the others as can share its pass."""
    caution, margin = ATTEMPTS[attempt]
    x = amounts[np.unique(np.linspace(0, amounts.size - 1, _SAMPLED_AMOUNTS).astype(int))]
    span = float(x[-1]) - total.floors[1]
    kept = total.kept(margin * span)
    t, cgf = _grid(kept, span, float(x[0]), float(x[-1]))
    bounds = cgf[:, None] - np.multiply.outer(t, x)
    above = np.logaddexp(bounds[t > 0].min(axis=0, initial=0.0) - 2, np.log(kept.large_chance))
    below = np.maximum(bounds[t < 0].min(axis=0, initial=0.0) - 2, log(_LEAST_CDF))
    sizes = np.minimum(above, below) - caution
    # How much the pass multiplies its own rounding, relative to the wanted values.
    noise = bounds - sizes

    # A window needs a grid point on each side of the tilt, with the tilt's sign.
    usable = np.zeros(t.size, bool)
    usable[1:-1] = t[:-2] * t[2:] > 0
    step = total.atom_step if not kept.has_pieces and (total.atom_step or inf) <= margin * span else None
    if step:
        # Between the nodes of a lattice the bounds fall, but the values do not; a steeper tilt would gain nothing.
        usable &= np.abs(t) * step <= _STEEPEST_PER_STEP
    # Atoms off any coarse lattice need many nodes, so their window is cut closer, at the price of spare digits.
    is_rough = not total.pieces and span > _COARSE_LATTICE * (total.atom_step or 0)
    noise_limit, wrap_limit = (1e5, 1e-8) if is_rough else (1e4, 1e-12)
    most_noise = max(log(min(noise_limit, 1e11 * tolerance)), float(noise[usable, -1].min()) + 1.5)
    rows = np.flatnonzero(usable & (noise[:, -1] <= most_noise))
    served = np.logical_and.accumulate(noise[rows, ::-1] <= most_noise, axis=1).sum(axis=1)

    gaps = t - t[rows, None]
    same_sign = t * t[rows, None] > 0
    periods = np.zeros(rows.size)
    for column in (x.size - served, np.full(rows.size, x.size - 1)):
        wanted = np.minimum(sizes[column], bounds[rows, column]) + log(min(wrap_limit, 3e-3 * tolerance))
        lengths = (bounds[:, column].T - wanted[:, None]) / np.abs(gaps)
        for side in (gaps < 0, gaps > 0):
            periods = np.maximum(periods, lengths.min(axis=1, where=side & same_sign, initial=inf))
    # A tilt that has run far out finds the law at one point; the window must still be resolved in floating point.
    periods = np.maximum(periods, 1e-7 * span)
    best = int((periods / served).argmin())
    grid = same_sign[best]
    ends = [x.size - served[best], -1]
    low, high = x[ends].tolist()
    lower, upper = t[usable][bounds[usable][:, ends].argmin(axis=0)].tolist()
    return Plan(kept, step, float(t[rows[best]]), float(periods[best]), low, high, (lower, upper), t[grid], cgf[grid])
