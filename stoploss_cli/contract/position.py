"""A position is what one party bears in a year: the gross, a layer, the net. It adds up functions of annual sums."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from math import inf
from typing import TypeAlias

import numpy as np

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, Steps
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.polyline import Line, Polyline

# What only rounding leaves of a difference is nothing.
_CANCELLED = 1e-13


@dataclass(frozen=True)
class InOrder:
    """The sum of what these steps pay, where that depends on the order in which the claims come."""

    steps: Steps


# The year's sum of what terms pay. None is that of the claims as they are, where some may be negative.
Sum: TypeAlias = Payment | InOrder | None


@dataclass(frozen=True)
class OneTotal:
    terms: Payment | None
    function: Polyline


@dataclass(frozen=True)
class Position:
    """A constant, and functions of annual sums or of other positions."""

    functions: tuple[tuple["Sum | Position", Polyline], ...] = ()
    constant: float = 0.0

    @classmethod
    def total(cls, key: Sum) -> "Position":
        return cls(((key, Polyline()),))

    def __add__(self, other: "Position") -> "Position":
        functions = dict(self.functions)
        for key, function in other.functions:
            functions[key] = functions[key] + function if key in functions else function
        kept, constant = [], self.constant + other.constant
        for key, function in functions.items():
            if function.is_straight:
                constant += function.lines[0].intercept
                function = Polyline() * function.lines[0].slope
            if function != Polyline.constant(0.0):
                kept.append((key, function))
        return Position(tuple(kept), constant)

    def __mul__(self, factor: float) -> "Position":
        return Position() + Position(
            tuple((key, function * factor) for key, function in self.functions), self.constant * factor
        )

    def __sub__(self, other: "Position") -> "Position":
        return self + other * -1

    def under(self, function: Polyline) -> "Position":
        """That function of this position."""
        key: Sum | Position = self
        if one := self.as_one_total():
            key, function = one.terms, function.of(one.function)
        elif len(self.functions) == 1:
            key, function = self.functions[0][0], function.of(self.functions[0][1] + Polyline.constant(self.constant))
        if key is not None:
            function = function.above(0.0)
        if isinstance(key, Position) and function.is_straight:
            return key * function.lines[0].slope + Position(constant=function.lines[0].intercept)
        return Position() + Position(((key, function),))

    @property
    def bent(self) -> dict["Sum | Position", Polyline]:
        """The functions that no terms per claim could stand for."""
        return {
            key: function for key, function in self.functions if not (function.is_straight and isinstance(key, Payment))
        }

    @property
    def per_claim(self) -> Payment:
        """What each claim adds apart from those. It may be negative."""
        straight = ((function, key) for key, function in self.functions if function.is_straight)
        return Payment.sum_of(
            [(function.lines[0].slope, key) for function, key in straight if isinstance(key, Payment)]
        )

    def as_one_total(self) -> OneTotal | None:
        bent, constant = self.bent, Polyline.constant(self.constant)
        if [key for key, _ in self.functions] == [None]:
            return OneTotal(None, bent[None] + constant)
        if not bent:
            if len(self.functions) == 1 and isinstance(key := self.functions[0][0], Payment):
                return OneTotal(key, self.functions[0][1] + constant)
            return OneTotal(self.per_claim, Polyline() + constant) if self.per_claim.never_falls else None
        if not isinstance(terms := next(iter(bent)), Payment) or (ratio := self.per_claim.ratio_to(terms)) is None:
            return None
        function = Polyline((), (Line(self.constant, ratio),))
        for key, bend in bent.items():
            if not isinstance(key, Payment) or (ratio := key.ratio_to(terms)) is None:
                return None
            function += bend.of(Polyline() * ratio)
        return OneTotal(terms, function)

    @property
    def slope_far_out(self) -> float:
        """The share that it takes of a very large claim."""
        return sum(function.lines[-1].slope * _slope_far_out(key) for key, function in self.functions)

    def sums(self) -> list[Sum]:
        """All the annual sums that it rests on."""
        return [inner for key, _ in self.functions for inner in (key.sums() if isinstance(key, Position) else [key])]

    def value(self, sum_of: Callable[[Sum], Array], years: int) -> Array:
        total = np.full(years, self.constant)
        sizes = np.abs(total)
        for key, function in self.functions:
            term = function(key.value(sum_of, years) if isinstance(key, Position) else sum_of(key))
            total, sizes = total + term, sizes + np.abs(term)
        return np.where(np.abs(total) > _CANCELLED * sizes, total, 0.0)


def _slope_far_out(key: Sum | Position) -> float:
    if isinstance(key, InOrder):
        return float(all(step.largest == inf for step in key.steps if isinstance(step, Payment)))
    if isinstance(key, Payment):
        return max(terms.stretches[-1].slope for terms in key.of_all_parts())
    return key.slope_far_out if key else 1.0


def added(positions: Iterable[Position]) -> Position:
    return sum(positions, Position())


def _shares_of_cover(cover: Steps | Layer, shares: Payment, whole: Payment | None) -> Position | None:
    """These shares, by part, of what a cover pays. None if that depends on which claims use up its annual terms."""
    if not isinstance(cover, Layer):
        return _sum_of((*cover, shares), whole)
    of_its_parts = {shares.of_part(place) for place in cover.places} or set(shares.of_all_parts())
    if len(of_its_parts) == 1:
        return paid_by(cover, whole) * of_its_parts.pop().slope_above(0.0)
    return None if cover.has_annual_terms else _sum_of((*cover.all_steps, shares), whole) * cover.share


def _sum_of(steps: Steps, whole: Payment | None) -> Position:
    first, *later = steps
    payments = [step for step in later if isinstance(step, Payment)]
    if len(payments) == len(later):
        if isinstance(first, Payment):
            return _total_of(reduce(Payment.then, payments, first))
        if (shares := reduce(Payment.then, payments, Payment())).is_proportional_by_part:
            covers = [_shares_of_cover(cover, shares, whole) for cover in first.covers]
            if None not in covers:
                return _total_of(shares) - added(filter(None, covers))
    return Position.total(InOrder(steps))


def _total_of(terms: Payment) -> Position:
    """A share of all claims is a multiple of the gross, and needs no sum of its own."""
    return Position.total(Payment()) * terms.slope_above(0.0) if terms.is_proportional else Position.total(terms)


def years_sum(layer: Layer, whole: Payment | None) -> Position:
    """What the layer's annual terms apply to. `whole` is the portfolio's sum of all claims."""
    if layer.per_claim:
        return _sum_of(layer.steps, whole) if layer.steps else Position.total(layer.per_claim)
    return Position.total(whole) - added(paid_by(cover, whole) for cover in layer.earlier_on_the_year)


def paid_by(layer: Layer, whole: Payment | None) -> Position:
    return years_sum(layer, whole).under(layer.loss)
