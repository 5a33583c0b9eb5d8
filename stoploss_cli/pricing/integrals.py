"""Integrals of a function of P(S > x) over a layer: its variance, and its price under a distortion.

Premiums give the mean of sf over each cell exactly, atoms and all. Since sf falls, it lies between the means of the
two neighbouring cells, and that bounds what the cell's mean hides. The cells with the widest bounds are halved.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from stoploss_cli.model.numerics import Array

# From the cells' middles, widths, and mean sf before, in and after each: the integral over each, a bound on its
# error, and its derivative with respect to the integral of sf.
Rule = Callable[[Array, Array, Array, Array, Array], tuple[Array, Array, Array]]
# From amounts, records with a premium and its error.
Premiums = Callable[[Array], Array]

_MOST_CELLS = 100_000
_FEWEST_DOUBLINGS, _MOST_DOUBLINGS = 4, 120


def second_moment_about(centre: float) -> Rule:
    """2 (x - centre) sf(x) above the centre, and 2 (centre - x) (1 - sf(x)) below it."""

    def rule(x: Array, widths: Array, before: Array, sf: Array, after: Array) -> tuple[Array, Array, Array]:
        hidden = widths**2 * (before - sf) * (sf - after) / np.maximum(before - after, 1e-300)
        return 2 * widths * (x - centre) * (sf - (x < centre)) - hidden / 3, 2 * hidden / 3, 2 * (x - centre)

    return rule


def distorted(distortion: Callable[[Array], Array]) -> Rule:
    def rule(x: Array, widths: Array, before: Array, sf: Array, after: Array) -> tuple[Array, Array, Array]:
        high, middle, low = distortion(before), distortion(sf), distortion(after)
        chord = low + (high - low) * (sf - after) / np.maximum(before - after, 1e-300)
        slope = (middle - distortion(0.999 * sf)) / np.maximum(0.001 * sf, 1e-300)
        return widths * (middle - (middle - chord) / 12), widths * np.abs(middle - chord), slope

    return rule


def _stretch(
    premiums: Premiums, rule: Rule, start: float, end: float, tolerance: float, others: float
) -> tuple[float, float]:
    """The integral from start to end, and its error. `others` is the size of the sum that it is a part of."""
    # One cell outside each end gives the outer cells their neighbours.
    x = start + (end - start) * np.concatenate([[-1e-4], np.linspace(0, 1, 65), [1 + 1e-4]])
    values = premiums(x)
    while True:
        widths, noise = np.diff(x), values["premium_error"]
        sf = np.clip(-np.diff(values["premium"]) / widths, 0, 1)
        own, middles = sf[1:-1], (x[1:-2] + x[2:-1]) / 2
        parts, hidden, slopes = rule(middles, widths[1:-1], np.maximum(sf[:-2], own), own, np.minimum(sf[2:], own))
        integral, allowed = float(parts.sum()), tolerance * (abs(parts.sum()) + others / 30)
        # Halving a cell cannot help once its fall is lost in the noise of the premiums.
        is_sharp = (sf[:-2] - sf[2:]) * widths[1:-1] > noise[1:-2] / 100
        halved = 1 + np.flatnonzero(
            (hidden > allowed / own.size / 2) & is_sharp & (widths[1:-1] > 1e-10 * np.abs(middles))
        )
        if not hidden.sum() > allowed or not halved.size or own.size > _MOST_CELLS:
            rounding = float(noise[1:-1] @ np.abs(np.diff(slopes, prepend=0, append=0)))
            return integral, float(hidden.sum()) + min(rounding, float((noise[1:-2] + noise[2:-1]) @ np.abs(slopes)))
        added = (x[halved] + x[halved + 1]) / 2
        x, values = (
            np.insert(x, halved + 1, added),
            np.insert(values, halved + 1, premiums(added)),
        )


def integrate(
    premiums: Premiums, rule: Rule, start: float, end: float, reach: float, tolerance: float
) -> tuple[float, float]:
    """The integral and its error, in stretches that double from `reach`. It must be finite; the end need not be."""
    parts: list[float] = []
    ratios: list[float] = []
    limits: list[float] = []
    error, best = 0.0, (np.nan, inf)
    while start < end and len(parts) < _MOST_DOUBLINGS:
        stop = end if end - start < 1.01 * reach else start + reach
        part, part_error = _stretch(premiums, rule, start, stop, tolerance, sum(parts))
        parts.append(part)
        error, start, reach = error + part_error, stop, 2 * reach
        if start >= end or premiums(np.array([start]))["premium"][0] == 0:
            return sum(parts), error
        # Over doubling stretches a power tail gives a geometric series, and a lighter tail falls faster.
        ratios.append(part / parts[-2] if len(parts) > 1 and parts[-2] else 1.0)
        rest = part * ratios[-1] / (1 - ratios[-1]) if abs(ratios[-1]) < 1 else np.nan
        limits.append(sum(parts) + rest)
        if len(parts) < _FEWEST_DOUBLINGS:
            continue
        drift = 4 * np.abs(np.diff(limits[-3:])).max() + abs(rest / (part or 1)) * part_error if end == inf else inf
        doubt = float(np.fmin(drift, 4 * abs(rest) if ratios[-1] <= ratios[-2] + 0.01 else inf))
        best = (limits[-1], error + doubt) if error + doubt < best[1] else best
        if doubt <= tolerance / 4 * abs(limits[-1]) or (end == inf and not error < best[1] and best[1] < inf):
            break
    return best if parts else (0.0, 0.0)
