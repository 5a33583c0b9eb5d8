"""Percentiles and budgets: close a bracket on the amount at which sf or the premium comes down to a target.

An end of the bracket moves only to an amount that lies on its side even after the stated error. So the last bracket
holds the answer, at atoms and on flat stretches too, and its width is the error.
"""

from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.exact.fft.total import Total
from stoploss_cli.exact.values import LEAST_ERROR, Estimate, just_above
from stoploss_cli.model.numerics import Array

if TYPE_CHECKING:
    from stoploss_cli.exact.fft.engine import FftEngine

_SECTIONS = np.linspace(0, 1, 18)
_MOST_ROUNDS = 90
# A probability this close to its target counts as equal to it, as 0.25 + 0.5 should be to 0.75.
_TIE = 1e-9


def _sides(engine: "FftEngine", field: str, x: Array, targets: Array, needless: Array) -> tuple[Array, Array, Array]:
    """Values at x, one row for each target, and where they are surely above it and surely not."""
    wanted, enough = (np.repeat(column, x.shape[1]) for column in (targets, needless))
    tie = _TIE * np.minimum(wanted, 1 - wanted) + 1e-13 * wanted if field == "sf" and engine.total.atoms.any() else 0

    def goal(values: Array, places: Array, cost: int) -> tuple[Array | float, Array | float]:
        allowed = np.maximum(0.9 * np.abs(values[field] - (wanted + tie)[places]), enough[places])
        return (np.inf, allowed) if field == "sf" else (allowed, np.inf)

    values = engine.values_for(x.ravel(), goal)
    value, error = values[field], values[f"{field}_error"]
    above, below = value - error > wanted + tie, value + error <= wanted + tie
    return value.reshape(x.shape), above.reshape(x.shape), below.reshape(x.shape)


def _first_reach(engine: "FftEngine") -> float:
    """A guess at how far above its floor the total's far tail begins."""
    total, moments = engine.total, engine.total.moments
    reach = moments.mean - engine.floor + moments.sd * (4 + 2 * float(np.clip(np.nan_to_num(moments.skewness), 0, 2)))
    typical = total.typical_claim * max(total.expected_claims, 1) if not moments.cv < 3 else np.inf
    return max(min(reach, 10 * typical), 1e-9 * abs(engine.floor))


def rough_percentile(engine: "FftEngine", tail: float) -> float:
    moments = engine.total.moments
    if engine.total.lowest == engine.total.highest:
        return engine.total.lowest
    low, high = engine.floor, engine.floor + _first_reach(engine)
    # Most often one pass over the range from the mean upwards finds it, and then serves the table too.
    start = moments.mean - 0.5 * moments.sd if moments.cv < 1 and tail < 0.1 else low
    for _ in range(_MOST_ROUNDS):
        x = np.linspace(max(start, low), high, 65)
        sf = _sides(engine, "sf", x[None, 1:], np.array([tail]), np.array([0.3 * min(tail, 1 - tail)]))[0][0]
        first = int(np.argmax(np.append(sf <= tail, True)))
        if first == sf.size:
            low, high = high, low + 8 * (high - low)
        elif first > 3 or high - low < 1e-6 * _first_reach(engine):
            return float(x[first + 1])
        else:
            start, high = low, float(x[first + 1])
    return high


def _bracket(engine: "FftEngine", field: str, targets: Array, tails: Array) -> tuple[Array, Array]:
    total, start, reach = engine.total, engine.floor, _first_reach(engine)
    low = np.full(targets.size, start - 1e-9 * abs(start))
    if field == "premium":
        low = np.minimum(low, total.moments.mean - 1.001 * targets)
    high = np.full(targets.size, np.nan)
    for round_ in range(_MOST_ROUNDS):
        if not (rows := np.flatnonzero(np.isnan(high))).size:
            break
        x = np.full((rows.size, 1), start + reach * 4.0**round_)
        _, above, below = _sides(engine, field, x, targets[rows], 0.3 * tails[rows])
        low[rows[above[:, 0]]], high[rows[below[:, 0]]] = x[0, 0], x[0, 0]
    return low, np.where(np.isnan(high), np.inf, high)


def invert_exact(engine: "FftEngine", field: str, targets: Array, tolerance: float) -> Estimate:
    total = engine.total
    if total.lowest == total.highest:
        return Estimate(total.lowest - (targets if field == "premium" else 0 * targets), 0 * targets)
    tails = np.minimum(targets, 1 - targets) if field == "sf" else targets
    low, high = _bracket(engine, field, targets, tails)
    if field == "sf" and total.lowest == 0:
        at_zero = _sides(engine, field, np.zeros((targets.size, 1)), targets, 1e-3 * tolerance * targets)[2][:, 0]
        high[at_zero] = 0.0
    step = engine.lattice if field == "sf" else None
    slopes = np.full(targets.size, np.inf)
    closing = np.isfinite(high) & (high > low)
    scale = total.moments.sd if np.isfinite(total.moments.sd) else total.typical_claim
    for _ in range(_MOST_ROUNDS):
        if not (rows := np.flatnonzero(closing)).size:
            break
        widths, sizes = (high - low)[rows], np.maximum(np.abs(low), np.abs(high))[rows]
        x = low[rows, None] + widths[:, None] * _SECTIONS
        # Near the answer no error settles the side; there it is enough to be well inside the tolerance.
        needless = np.minimum(slopes[rows] * np.maximum(0.3 * tolerance * sizes, widths / 40), 0.05 * tails[rows])
        values, above, below = _sides(engine, field, x, targets[rows], needless)
        high[rows] = np.minimum(high[rows], x.min(axis=1, where=below, initial=np.inf))
        low[rows] = np.maximum(low[rows], x.max(axis=1, where=above & (x < high[rows, None]), initial=-np.inf))
        remaining = (high - low)[rows]
        slope = np.abs(values[:, 0] - values[:, -1]) / widths
        stuck = remaining > 0.7 * widths
        slopes[rows] = np.where(stuck, np.minimum(slope, slopes[rows] / 4), slope)
        stalled = stuck & ((needless < 1e-3 * tolerance * tails[rows]) | (remaining < 1.5 * tolerance * sizes))
        finest = np.maximum(min(LEAST_ERROR, tolerance) * sizes, (step or 0) / 2)
        finest = np.where(low[rows] < 0, np.maximum(finest, 1e-13 * scale), finest)
        closing[rows] = ~stalled & (remaining > finest)
    if field != "sf":
        return Estimate((low + high) / 2, (high - low) / 2 + LEAST_ERROR * np.abs(high))
    return _percentile(low, high, total, scale)


def _percentile(low: Array, high: Array, total: Total, scale: float) -> Estimate:
    """The middle of each bracket, or the atom in it."""
    value, error = (low + high) / 2, (high - low) / 2
    if step := total.atom_step:
        first, last = np.floor(just_above(low) / step) + 1, np.floor(just_above(high) / step)
        middle = np.floor((np.minimum(first, last) + last) / 2)
        if not total.pieces:
            value, error = middle * step, (last - middle) * step
        else:
            value = np.where((first == last) & (high - low < 1e-9 * np.abs(high)), middle * step, value)
            error = np.maximum(high - value, value - low)
    if total.log_p0 > -np.inf:
        on_zero = ((low < 0) | (high == 0)) & (high >= 0) & (high - low <= 1e-12 * scale)
        value, error = np.where(on_zero, 0.0, value), np.where(on_zero, 0.0, error)
    return Estimate(value + 0.0, error + LEAST_ERROR * np.abs(value))
