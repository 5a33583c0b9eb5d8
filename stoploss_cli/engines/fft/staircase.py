"""The last digits of a percentile where the total is a fine staircase.

A proved bracket is about one cell wide, so six digits need a million frequencies. Only sf is wanted and only near the
brackets, so the window can be short, and neighbouring levels share it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import pi

import numpy as np

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft.bounded_pass import BoundedPass, bounded_work
from stoploss_cli.engines.fft.plan import Plan, damped_plan, make_plan
from stoploss_cli.engines.fft.spikes import NO_ATOMS, Atoms
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.fft.waves import fast_size
from stoploss_cli.engines.percentiles import Bracket, PercentileSearch
from stoploss_cli.engines.work import Work
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_ERROR

# The longest pass stays under 1 GiB. Wide continuous claims need five quadrature nodes for each wave, so get fewer.
LONGEST, _LONGEST_WITH_PIECES = 1 << 23, 1 << 21
# Each attempt has a cell of so many tolerances, and keeps this share of the allowance for rounding and wrap-around.
ATTEMPTS = ((1.5, 1.0), (1.0, 1e-2), (0.3, 1e-3))
# Rounding and wrap-around may move an end of a bracket by this share of the tolerance; on a lattice, which should give
# the very node, by the second.
_BLUR, _BLUR_ON_LATTICE = 0.1, 0.01
# The window reaches this share beyond the amounts, since the gap's kernel leaks from the small claims behind its end.
_CLEARANCE = 0.25
# Levels this many times apart would make a shared pass too long.
_WIDEST_GROUP = 3.5
_ROUNDING = 1e-13
# A heavy atom widens the gap for some cells around it, so the heaviest that are known are taken out.
_NEAR, _MOST_KNOWN = 20, 24
_THIRDS = np.array([1, 2]) / 3
_MOST_ROUNDS = 40


def _groups(rows: Array, spans: Array, sizes: Array) -> Iterator[Array]:
    """From the top down, as many levels as cost less together than apart."""
    rows = rows[np.argsort(-spans[rows])]
    while rows.size:
        together = spans[rows[0]] / np.minimum.accumulate(sizes[rows])
        saving = np.cumsum(spans[rows] / sizes[rows]) - together
        count = 1 + int(np.argmax(np.where(together <= _WIDEST_GROUP * together[0], saving, -np.inf)))
        yield rows[:count]
        rows = rows[count:]


def _allowed(total: Total, targets: Array, tolerance: float) -> Array:
    """How far sf falls over one tolerance of the amount, guessed low from how deep in the tail the level lies."""
    depth = np.log(-np.expm1(total.log_p0) / targets)
    return tolerance * np.minimum(targets, 1 - targets) * np.clip(0.4 * depth, 0.02, 4)


def _passes(
    total: Total, bracket: Bracket, rows: Array, cell: float, *, allowed: Array, known: Atoms, is_retry: bool
) -> Iterator[tuple[Callable[[], BoundedPass], float]]:
    """The passes that would serve these rows, each with its work."""
    low, high = bracket.low[rows], bracket.high[rows]
    span = float(high.max()) - total.floors.less_a_claim
    kept = total.kept(span * (1 + 1e-9))
    # The claims' lattice_step lattice leaves no gap, so a second attempt takes it even if it is longer.
    step = None if kept.has_pieces or (5 if is_retry else 2) * (kept.step or 0) < cell else kept.step
    inside = np.flatnonzero(
        ((known[0] > low[:, None] - _NEAR * cell) & (known[0] < high[:, None] + _NEAR * cell)).any(axis=0)
    )
    inside = np.sort(inside[np.argsort(-known[1][inside])[:_MOST_KNOWN]])
    heavy = known[0][inside], known[1][inside]
    reach = min(span, float(np.abs(high).max()))
    leak = _ROUNDING if step else _ROUNDING + (cell / (pi * _CLEARANCE * reach)) ** 2 / 2
    shortest = 0 if step or total.floors.less_a_claim > 0 else (1 + _CLEARANCE) * reach
    damped = damped_plan(
        kept, span, low, high, allowed=allowed * (_BLUR_ON_LATTICE if step else _BLUR), noise=leak, shortest=shortest
    )
    plans: list[Plan] = [damped] if damped else []
    left = np.empty(0) if damped else np.unique(high)
    while left.size:
        plans.append(make_plan(total, left, 1e-6, 0))
        left = left[left < plans[-1].low]
    for plan in plans:
        lattice_step = plan.step if step else None
        if lattice_step and plan.period / lattice_step <= LONGEST:
            size, heavy_atoms = fast_size(plan.period / lattice_step), NO_ATOMS
        else:
            longest = _LONGEST_WITH_PIECES if plan.density_windows > 1 / 16 else LONGEST
            size, lattice_step, heavy_atoms = 2 * round(min(plan.period / cell, longest / 2)), None, heavy
        yield (
            partial(BoundedPass, total, plan, size, step=lattice_step, known=heavy_atoms),
            bounded_work(plan, size, is_whole=False),
        )


def _narrow(source: BoundedPass, bracket: Bracket, rows: Array, targets: Array, finest: Array) -> None:
    """Close in on each end by itself, since between the two lie amounts whose side this pass cannot tell."""
    low, high = bracket.low, bracket.high
    inner = np.column_stack([high[rows], low[rows]])
    for _ in range(_MOST_ROUNDS):
        starts, ends = np.column_stack([low[rows], inner[:, 1]]), np.column_stack([inner[:, 0], high[rows]])
        if not (
            is_open := ((ends - starts).max(axis=1) > finest[rows] / 20) & ((high - low)[rows] > finest[rows])
        ).any():
            return
        rows, starts, ends = rows[is_open], starts[is_open], ends[is_open]
        x = (starts[..., None] + (ends - starts)[..., None] * _THIRDS).reshape(rows.size, -1)
        distinct, places = np.unique(x, return_inverse=True)
        values = source.evaluate(distinct)[places.reshape(x.shape)]
        above = values["sf"] - values["sf_error"] > targets[rows, None]
        below = values["sf"] + values["sf_error"] <= targets[rows, None]
        high[rows] = np.minimum(high[rows], x.min(axis=1, where=below, initial=np.inf))
        low[rows] = np.maximum(low[rows], x.max(axis=1, where=above & (x < high[rows, None]), initial=-np.inf))
        marks = np.column_stack([x, ends[:, 0], starts[:, 1], low[rows], high[rows]])
        inner = np.column_stack(
            [
                marks.min(axis=1, where=marks > low[rows, None], initial=np.inf),
                marks.max(axis=1, where=marks < high[rows, None], initial=-np.inf),
            ]
        )


def _onto_nodes(bracket: Bracket, rows: Array, step: float) -> None:
    """Between two nodes sf does not change, so each end may move to the node on its inner side."""
    first, last = (
        (np.floor(just_above(end[rows]) / step) + ahead) * step for end, ahead in ((bracket.low, 1), (bracket.high, 0))
    )
    bracket.low[rows] = np.maximum(bracket.low[rows], first - LEAST_ERROR * np.maximum(np.abs(first), step))
    bracket.high[rows] = np.minimum(bracket.high[rows], last)


def sharpen(search: PercentileSearch, bracket: Bracket, rows: Array, work: Work, *, attempt: int, known: Atoms) -> None:
    """Narrow the brackets of these rows towards the tolerance. `known` are atoms, with at most their mass."""
    total, targets, tolerance = search.total, search.targets, search.tolerance
    cells, caution = ATTEMPTS[attempt]
    spans = bracket.high - (
        total.floors.less_a_claim if total.floors.less_a_claim > 0 or total.moments.mean <= 0 else 0
    )
    spans = np.maximum(spans, 0.1 * (bracket.high - total.floors.less_a_claim))
    sizes = np.maximum(bracket.nearest_to_zero, spans / LONGEST / tolerance / 100)
    allowed = caution * _allowed(total, targets, tolerance)
    for group in _groups(rows, spans, sizes):
        cell = cells * tolerance * float(sizes[group].min())
        passes = _passes(total, bracket, group, cell, allowed=allowed[group], known=known, is_retry=attempt > 0)
        for make, pass_work in passes:
            # Six digits are promised of a list or a fund too, so their passes may draw on the reserve.
            if not work.allows(pass_work, is_needed=search.is_needed or not total.pieces):
                continue
            source = make()
            work.spend(pass_work)
            served = group[(bracket.high[group] >= source.plan.low) & (bracket.high[group] <= source.plan.high)]
            finest = np.full(sizes.size, 0.9 * source.step) if source.step else 1.9 * tolerance * sizes
            _narrow(source, bracket, served, targets, finest)
            if source.step:
                _onto_nodes(bracket, served, source.step)
