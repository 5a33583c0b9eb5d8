"""Panjer's recursion alone, with its own estimate of its error.

Claims on a short lattice need one run. Others are put on lattices of halving steps, whose values are extrapolated. The
error is then twice the change from the last extrapolation, with what the reading between nodes may add.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil, floor, inf, log2, prod
from typing import NamedTuple

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.model import KnownPart
from stoploss_cli.engines.base import Exact, just_above
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.panjer.discretize import discretize
from stoploss_cli.engines.panjer.recursion import Tails, lattice_tails
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array, bisect
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate, unknown_values
from stoploss_cli.numerics.refinement import refine

_FIRST_NODES, _LAST_NODES = 128, 3 << 14
# The many premiums of a layer get no longer lattices than this.
_LAST_NODES_OF_LAYER = 3 << 11
# Below this chance, 1 - cdf has too few digits.
_FAR_OUT = 1e-5
# Lattices serve the amounts down to this share of their last.
_LOWEST_SHARE = 0.25
_MOST_DOUBLINGS = 200
# An error falls by at most this much as the step is halved.
_BEST_GAIN = 100


def part_for_recursion(parts: Sequence[KnownPart]) -> Compound:
    """It raises NotApplicable, with the reason, if the recursion cannot take these parts."""
    if len(parts) != 1 or not isinstance(part := parts[0], Compound):
        raise NotApplicable("it needs one collective model")
    if part.claim_number.panjer is None:
        raise NotApplicable("the claim number is not of the (a, b, 1) class")
    if part.may_be_negative:
        raise NotApplicable("it cannot take negative claims")
    return part


def _interpolate(row: Array, places: Array, nodes: int = 6) -> Array:
    first = np.clip(np.floor(places) - (nodes // 2 - 1), 0, row.size - nodes).astype(np.int64)
    weights = [prod((places - first - i) / (j - i) for i in range(nodes) if i != j) for j in range(nodes)]
    return np.sum([weight * row[first + j] for j, weight in enumerate(weights)], axis=0)


def _places(tails: Tails, name: str, x: Array) -> Array:
    return x / tails.step - (name == "sf") / 2


def _limit(lattices: Sequence[Tails], name: str, x: Array) -> Array:
    """From three lattices, the limit in the square of the step."""
    coarse, middle, fine = (_interpolate(getattr(tails, name), _places(tails, name, x)) for tails in lattices)
    return (64 * fine - 20 * middle + coarse) / 45


def _read(lattices: Sequence[Tails], name: str, x: Array) -> Estimate:
    """One lattice is the claims' own. Otherwise there are four."""
    last = lattices[-1]
    index = np.floor(just_above(x) / last.step).astype(np.int64).clip(0, last.sf.size - 1)
    rounding = last.sf_rounding[index] if name == "sf" else last.premium_rounding[index]
    if len(lattices) == 1:
        offsets = x - index * last.step
        return Estimate(last.sf[index] if name == "sf" else last.premium[index] - offsets * last.sf[index], rounding)
    value, row, places = _limit(lattices[1:], name, x), getattr(last, name), _places(last, name, x)
    between = np.abs(_interpolate(row, places) - _interpolate(row, places, 4))
    if name == "sf":
        # At an atom the lattices agree on the middle of the jump. Its fifth difference gives it away.
        between += np.abs(np.diff(row, 5))[(index - 3).clip(0, row.size - 6)]
    return Estimate(value, 2 * np.abs(value - _limit(lattices[:3], name, x)) + between + 2 * rounding)


@dataclass
class _Ladder:
    top: float
    is_far_out: bool
    lattices: list[Tails] = field(default_factory=list)
    # Whether it has one lattice, the claims' own.
    is_exact: bool = False


class _Rung(NamedTuple):
    lattices: list[Tails]
    halvings_left: int


# It keeps the values that these lattices give at some rows, and tells by how many times each misses its aim.
_Attempt = Callable[[list[Tails], Array], Array]


class Recursion(Exact):
    """Where it cannot reach an amount, the error is infinite."""

    def __init__(self, part: Compound, tolerance: float) -> None:
        self.part, self.total, self.tolerance = part, Total([part]), tolerance
        self.lattice, self.is_discrete, self.floor = self.total.lattice, self.total.is_discrete, 0.0
        self._ladders: list[_Ladder] = []

    def _tails(self, step: float, top: float, *, is_far_out: bool = False) -> Tails | None:
        nodes = ceil(top / step) + 4
        part = replace(self.part, severity=discretize(self.part.severity, step, "mean", (nodes + 2) * step))
        return lattice_tails(part, step, nodes, is_far_out=is_far_out)

    def _ladder(self, top: float) -> _Ladder:
        if known := [made for made in self._ladders if (0 if made.is_exact else made.top / 2) <= top <= made.top]:
            return known[-1]
        top *= 1.05
        ladder = _Ladder(top, is_far_out=False)
        if self.lattice and (tails := lattice_tails(self.part, self.lattice, floor(top / self.lattice) + 1)):
            if tails.sf[-1] < _FAR_OUT:
                tails = lattice_tails(self.part, self.lattice, floor(top / self.lattice) + 1, is_far_out=True) or tails
            ladder.lattices, ladder.is_exact = [tails], True
        elif rough := self._tails(top / _FIRST_NODES, top):
            ladder.is_far_out = bool(rough.sf[-1] < _FAR_OUT)
        self._ladders.append(ladder)
        return ladder

    def _finer(self, ladder: _Ladder, count: int, most_nodes: int) -> _Rung | None:
        """The last four of so many lattices of halving steps; None if those cannot be had."""
        step, kinks = ladder.top / _FIRST_NODES, self.total.kink_step
        if kinks and kinks > step / 16:
            step = kinks / 2 ** max(ceil(log2(kinks / step)), 0)
        most = floor(log2(most_nodes * step / ladder.top)) + 1
        while len(ladder.lattices) < count:
            cell = step / 2 ** len(ladder.lattices)
            if count > most or not (tails := self._tails(cell, ladder.top, is_far_out=ladder.is_far_out)):
                return None
            ladder.lattices.append(tails)
        return _Rung(ladder.lattices[-4:], most - count)

    def _refine_below(self, top: float, x: Array, is_open: Array, most_nodes: int, attempt: _Attempt) -> None:
        """Close the amounts that the lattices up to `top` serve well enough."""
        ladder = self._ladder(top)

        def misses(rung: _Rung) -> Array:
            rows = np.flatnonzero(is_open)
            multiples = attempt(rung.lattices, rows)
            is_open[rows[multiples <= 1]] = False
            return multiples[(x[rows] >= _LOWEST_SHARE * top) & (multiples < _BEST_GAIN**rung.halvings_left)]

        def finer(rung: _Rung, multiples: Array) -> _Rung | None:
            return self._finer(ladder, len(ladder.lattices) + 1, most_nodes)

        if ladder.is_exact:
            misses(_Rung(ladder.lattices, 0))
        elif first := self._finer(ladder, max(len(ladder.lattices), 4), most_nodes):
            refine(first, misses, finer)

    def _refine(self, x: Array, most_nodes: int, attempt: _Attempt) -> None:
        is_open = np.isfinite(x) & (x > 0)
        while is_open.any():
            top = float(x[is_open].max())
            self._refine_below(top, x, is_open, most_nodes, attempt)
            is_open &= x < _LOWEST_SHARE * top

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        most_nodes = _LAST_NODES_OF_LAYER if accuracy.is_for_differences else _LAST_NODES
        largest_errors = np.broadcast_to(accuracy.absolute_premium_errors, x.shape)
        values, mean = unknown_values(x.size), self.total.moments.mean
        for rows, sf in (
            (x < 0, 1.0),
            (x == 0, -np.expm1(self.total.log_p0)),
            (just_above(x) >= self.total.highest, 0),
        ):
            values["premium"][rows], values["sf"][rows] = (mean - x[rows] if sf else 0), sf
            values["premium_error"][rows] = self.total.mean_error + LEAST_ERROR * values["premium"][rows] if sf else 0
            values["sf_error"][rows] = self.total.p0_error if 0 < sf < 1 else 0

        def attempt(lattices: list[Tails], rows: Array) -> Array:
            for name in ("premium", "sf"):
                read = _read(lattices, name, x[rows])
                is_better = read.error < values[f"{name}_error"][rows]
                values[name][rows[is_better]] = read.value[is_better]
                values[f"{name}_error"][rows[is_better]] = read.error[is_better]
            name = "premium" if mean < inf else "sf"
            aims = np.fmin(largest_errors[rows], self.tolerance * values[name][rows])
            return np.nan_to_num(values[f"{name}_error"][rows] / aims, nan=inf)

        with np.errstate(all="ignore"):
            self._refine(np.where(np.isinf(values["sf_error"]), x, 0), most_nodes, attempt)
        values["cdf"] = 1 - values["sf"]
        return values

    def rough_inverse(self, name: str, targets: Array) -> Array:
        """From coarse lattices, which spread the total and so err upwards."""
        amounts, mean = np.full(targets.size, np.nan), self.total.moments.mean
        top = self.total.typical_claim if mean == inf else mean
        for _ in range(_MOST_DOUBLINGS):
            if not (is_open := np.isnan(amounts)).any() or not (tails := self._tails(top / (4 * _FIRST_NODES), top)):
                break
            nodes = (getattr(tails, name) > targets[:, None]).sum(axis=1)
            is_within = is_open & (nodes < tails.sf.size)
            amounts[is_within], top = tails.step * (1.02 * nodes[is_within] + 2), 2 * top
        return amounts

    def inverse(self, field: str, targets: Array) -> Estimate:
        at_zero = self.values(np.zeros(1), Accuracy.of_all(self.tolerance))[field][0]
        is_plain = targets >= at_zero
        value = np.where(is_plain, at_zero - targets if field == "premium" else 0.0, np.nan)
        error = np.where(is_plain, 0.0, inf)

        def attempt(lattices: list[Tails], rows: Array) -> Array:
            is_exact, ends = len(lattices) == 1, tops[rows]
            read, wanted = partial(_read, lattices, field), targets[rows] * (1 + 1e-9 * is_exact * (field == "sf"))
            plain = (lambda x: read(x).value) if is_exact else partial(_limit, lattices[1:], field)
            amounts = bisect(lambda x: plain(x) <= wanted, 0 * ends, ends)
            if is_exact and field == "sf":
                amounts = np.rint(amounts / lattices[0].step) * lattices[0].step
            # The answer holds if the curve is clearly on the two sides of the target this far from it.
            below, above = read(amounts * (1 - self.tolerance)), read(amounts * (1 + self.tolerance))
            misses = np.maximum(below.error / (below.value - wanted), above.error / (wanted - above.value))
            misses = np.where((below.value > wanted) & (above.value <= wanted), np.nan_to_num(misses), inf)
            value[rows], error[rows] = amounts, np.where(misses < inf, self.tolerance * amounts * misses, inf)
            return misses

        with np.errstate(all="ignore"):
            tops = np.zeros(targets.size)
            tops[~is_plain] = self.rough_inverse(field, targets[~is_plain])
            self._refine(tops, _LAST_NODES, attempt)
        return Estimate(value, error)
