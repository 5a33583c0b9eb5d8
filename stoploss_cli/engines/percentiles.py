"""Percentiles and budgets: close a bracket on the amount at which sf or the premium comes down to a target.

An end of the bracket moves only to an amount that lies on its side even after the stated error. So the last bracket
holds the answer, at atoms and on flat stretches too, and its width is the error.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.numerics.accuracy import Accuracy, Allowed
from stoploss_cli.numerics.arrays import EPSILON, Array
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate

Values = Callable[[Array, Accuracy], Array]

_SECTIONS = np.linspace(0, 1, 18)
_MOST_ROUNDS = 90
# Where sf stays this close to its target from one atom to the next, the two count as equal, as 0.25 + 0.5 and 0.75 do.
_TIE = 1e-9
# A bracket that is narrower than this share has closed on a jump.
_ON_AN_ATOM = 1e-9
# An error below this share of a value's distance from the target settles its side.
_DECISIVE = 0.9
# While an end is still sought, an error of this share of the tail is small enough; once both stand, of the second.
_SEEKING_ERROR, _CLOSING_ERROR = 0.3, 0.05
# Near the answer no error settles the side. There it is enough to be worth this share of the tolerance or the bracket.
_OF_TOLERANCE, _OF_BRACKET = 0.3, 1 / 40
# A round that leaves this share of the bracket is stuck, and the next asks for an error this many times smaller.
_STUCK, _SHARPER = 0.7, 4
# A stuck search ends once it has asked for this share of the tolerance in vain, or has a bracket this narrow.
_HOPELESS, _NARROW_ENOUGH = 1e-3, 1.5
# Around zero, amounts are told apart down to this share of the total's spread.
_FINEST_AROUND_ZERO = 1e-13
# A total with a cv below this lies well above its floor.
_CONCENTRATED = 0.5


@dataclass(frozen=True)
class Bracket:
    """Each answer lies above `low` and at or below `high`. A search narrows both in place."""

    low: Array
    high: Array

    @property
    def nearest_to_zero(self) -> Array:
        return np.maximum(np.maximum(self.low, -self.high), 0)


@dataclass(frozen=True)
class PercentileSearch:
    total: Total
    values: Values
    field: str
    targets: Array
    tolerance: float
    stops_early: bool = False
    # Whether it may draw on the reserve of work.
    is_needed: bool = False

    @property
    def tails(self) -> Array:
        return np.minimum(self.targets, 1 - self.targets) if self.field == "sf" else self.targets

    def sides(self, x: Array, rows: Array, needless: Array) -> tuple[Array, Array, Array]:
        """Values at x, one row for each target, and where they are surely above it and surely not."""
        wanted, enough = (np.repeat(column, x.shape[1]) for column in (self.targets[rows], needless))
        allowed = Allowed(share=_DECISIVE, absolute=enough, centre=wanted)
        accuracy = Accuracy(sf=allowed) if self.field == "sf" else Accuracy(premium=allowed)
        values = self.values(x.ravel(), replace(accuracy, is_needed=self.is_needed))
        value, error = values[self.field], values[f"{self.field}_error"]
        above, below = value - error > wanted, value + error <= wanted
        return value.reshape(x.shape), above.reshape(x.shape), below.reshape(x.shape)

    def _first_bracket(self) -> Bracket:
        """Leap upwards from the total's floor until each target is passed."""
        total, start, reach = self.total, self.total.floor, _first_reach(self.total)
        low = np.full(self.targets.size, start - 1e-9 * abs(start))
        if self.field == "premium":
            low = np.minimum(low, total.moments.mean - 1.001 * self.targets)
        high = np.full(self.targets.size, np.inf)
        bracket = Bracket(low, high)
        for round_ in range(_MOST_ROUNDS):
            if not (rows := np.flatnonzero(high == np.inf)).size:
                break
            x = np.full((rows.size, 1), start + reach * 4.0**round_)
            if self.field == "sf" and not round_ and total.moments.cv < _CONCENTRATED:
                # The VaR lies above Cantelli's bound, so the passes need not reach further down.
                least = total.moments.mean - total.moments.sd * np.sqrt(self.targets / (1 - self.targets))
                x = np.column_stack([np.clip(least, low, x[:, 0]), x])
            self._narrow(bracket, x, rows, _SEEKING_ERROR * self.tails[rows])
        if self.field == "sf" and total.lowest == 0:
            high[-np.expm1(total.log_p0) <= self.targets * (1 + 8 * EPSILON)] = 0.0
        return bracket

    def _narrow(self, bracket: Bracket, x: Array, rows: Array, needless: Array) -> Array:
        """Move the ends to the nearest amounts whose side is sure. Returns the values."""
        low, high = bracket.low, bracket.high
        values, above, below = self.sides(x, rows, needless)
        high[rows] = np.minimum(high[rows], x.min(axis=1, where=below, initial=np.inf))
        low[rows] = np.maximum(low[rows], x.max(axis=1, where=above & (x < high[rows, None]), initial=-np.inf))
        return values

    def _cut(self, bracket: Bracket, rows: Array, needless: Array) -> Array:
        """One round over evenly spaced amounts. Returns the mean slope of the values over each old bracket."""
        widths = (bracket.high - bracket.low)[rows]
        values = self._narrow(bracket, bracket.low[rows, None] + widths[:, None] * _SECTIONS, rows, needless)
        return np.abs(values[:, 0] - values[:, -1]) / widths

    def _finest(self, low: Array, sizes: Array) -> Array:
        """The width below which a bracket holds one number, or one node of the total's lattice."""
        step = self.total.lattice if self.field == "sf" else None
        finest = np.maximum(min(LEAST_ERROR, self.tolerance) * sizes, (step or 0) / 2)
        return np.where(low < 0, np.maximum(finest, _FINEST_AROUND_ZERO * self.total.spread), finest)

    def close(self, bracket: Bracket) -> None:
        low, high, tolerance = bracket.low, bracket.high, self.tolerance
        slopes, closing = np.full(low.size, np.inf), np.isfinite(high) & (high > low)
        for _ in range(_MOST_ROUNDS):
            if not (rows := np.flatnonzero(closing)).size:
                break
            widths, sizes, tails = (high - low)[rows], np.maximum(np.abs(low), np.abs(high))[rows], self.tails[rows]
            blur = np.maximum(_OF_TOLERANCE * tolerance * sizes, _OF_BRACKET * widths)
            needless = np.minimum(slopes[rows] * blur, _CLOSING_ERROR * tails)
            slope = self._cut(bracket, rows, needless)
            remaining = (high - low)[rows]
            stuck = remaining > _STUCK * widths
            slopes[rows] = np.where(stuck, np.minimum(slope, slopes[rows] / _SHARPER), slope)
            is_over = (needless < _HOPELESS * tolerance * tails) | (remaining < _NARROW_ENOUGH * tolerance * sizes)
            stuck |= self.stops_early & (remaining < tolerance * sizes)
            closing[rows] = ~(stuck & is_over) & (remaining > self._finest(low[rows], sizes))

    def amounts_in(self, bracket: Bracket) -> Estimate:
        low, high = bracket.low, bracket.high
        if self.field == "sf":
            return _percentile(low, high, self.total)
        return Estimate((low + high) / 2, (high - low) / 2 + LEAST_ERROR * np.abs(high))

    def missed_rows(self, bracket: Bracket) -> Array:
        amounts = self.amounts_in(bracket)
        return np.flatnonzero(np.isfinite(bracket.high) & (amounts.error > self.tolerance * np.abs(amounts.value)))

    def bracket(self) -> Bracket:
        """As narrow as the values allow."""
        self.close(bracket := self._first_bracket())
        if self.field == "sf" and self.total.atoms.any() and (rows := self.missed_rows(bracket)).size:
            _settle_ties(self, bracket, rows)
        return bracket


def _first_reach(total: Total) -> float:
    """A guess at how far above its floor the total's far tail begins."""
    moments = total.moments
    reach = moments.mean - total.floor + moments.sd * (4 + 2 * float(np.clip(np.nan_to_num(moments.skewness), 0, 2)))
    typical = total.typical_claim * max(total.expected_claims, 1) if not moments.cv < 3 else np.inf
    return max(min(reach, 10 * typical), 1e-9 * abs(total.floor))


def rough_percentile(total: Total, values: Values, tail: float) -> float:
    if total.lowest == total.highest:
        return total.lowest
    moments, search = total.moments, PercentileSearch(total, values, "sf", np.array([tail]), 1.0)
    low, high = total.floor, total.floor + _first_reach(total)
    # Most often one pass over the range from the mean upwards finds it, and then serves the table too.
    start = moments.mean - 0.5 * moments.sd if moments.cv < 1 and tail < 0.1 else low
    for _ in range(_MOST_ROUNDS):
        x = np.linspace(max(start, low), high, 65)
        sf = search.sides(x[None, 1:], np.zeros(1, int), _SEEKING_ERROR * search.tails)[0][0]
        first = int(np.argmax(np.append(sf <= tail, True)))
        if first == sf.size:
            low, high = high, low + 8 * (high - low)
        elif first > 3 or high - low < 1e-6 * _first_reach(total):
            return float(x[first + 1])
        else:
            start, high = low, float(x[first + 1])
    return high


def _settle_ties(search: PercentileSearch, bracket: Bracket, rows: Array) -> None:
    """A level that sf reaches by a jump, and then keeps to within rounding, belongs to that atom."""
    middles, ties = (bracket.low + bracket.high)[rows] / 2, _TIE * search.tails[rows] + 1e-13 * search.targets[rows]
    sf = search.sides(middles[:, None], rows, 0.1 * ties)[0][:, 0]
    is_flat = np.abs(sf - search.targets[rows]) < ties
    if not (rows := rows[is_flat]).size:
        return
    tied, lower_half = (
        replace(search, targets=search.targets[rows] + ties[is_flat]),
        Bracket(bracket.low[rows], middles[is_flat]),
    )
    _, _, is_reached = tied.sides(lower_half.high[:, None], np.arange(rows.size), 0.1 * ties[is_flat])
    tied.close(lower_half)
    before = tied.sides(lower_half.low[:, None], np.arange(rows.size), ties[is_flat])[0][:, 0]
    is_atom = is_reached[:, 0] & (before - tied.targets > 1000 * ties[is_flat])
    bracket.low[rows[is_atom]], bracket.high[rows[is_atom]] = lower_half.low[is_atom], lower_half.high[is_atom]


def _percentile(low: Array, high: Array, total: Total) -> Estimate:
    """The middle of each bracket, or the atom in it. The error is the distance to the farthest amount it could be."""
    value, error = (low + high) / 2, (high - low) / 2
    if step := total.atom_step:
        first, last = np.floor(just_above(low) / step) + 1, np.floor(just_above(high) / step)
        middle = np.floor((np.minimum(first, last) + last) / 2)
        if total.is_discrete:
            value, error = middle * step, (last - middle) * step
        else:
            value = np.where((first == last) & (high - low < _ON_AN_ATOM * np.abs(high)), middle * step, value)
            error = np.maximum(high - value, value - low)
    if total.log_p0 > -np.inf:
        on_zero = ((low < 0) | (high == 0)) & (high >= 0) & (high - low <= 10 * _FINEST_AROUND_ZERO * total.spread)
        value, error = np.where(on_zero, 0.0, value), np.where(on_zero, 0.0, error)
    return Estimate(value + 0.0, error + LEAST_ERROR * np.abs(value))
