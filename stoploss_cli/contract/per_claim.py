"""What terms per claim pay on a loss. Every kind of term, and every chain of them, is linear between a few amounts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise
from math import inf, isinf
from typing import NamedTuple, Self

import numpy as np

from stoploss_cli.amounts import in_full
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array

# A loss that only rounding lifts above a deductible or a franchise is not paid.
_ROUNDING = 1e-15
# Amounts and slopes that differ by less than this share, after a few steps, are equal.
_SAME = 1e-13


class Stretch(NamedTuple):
    """Losses above `start`, up to the next stretch's, pay value + slope * (loss - start)."""

    start: float
    value: float
    slope: float

    def at(self, loss: float) -> float:
        return self.value + self.slope * (loss - self.start) if self.slope else self.value


@dataclass(frozen=True)
class Payment:
    """The first stretch starts at 0, and a negative loss pays nothing.

    Terms may differ by part, as under lasers, `applies_to` or a surplus. `stretches` and `pay` are then those of the
    parts that are not listed, so ask `of_part` first.
    """

    stretches: tuple[Stretch, ...] = (Stretch(0.0, 0.0, 1.0),)
    # The deductible and the limit as they were written, if it is one plain step.
    written: tuple[float, float] | None = field(default=None, compare=False)
    # The places of the parts that have other terms, with those terms.
    by_part: tuple[tuple[int, "Payment"], ...] = ()

    @classmethod
    def of(cls, stretches: Iterable[Stretch]) -> Self:
        kept: list[Stretch] = []
        for stretch in stretches:
            if kept and stretch.start <= kept[-1].start * (1 + _SAME):
                kept.pop()
            is_same = (
                kept
                and stretch.slope == kept[-1].slope
                and abs(kept[-1].at(stretch.start) - stretch.value) <= _SAME * abs(stretch.value)
            )
            if not is_same:
                kept.append(stretch)
        return cls(tuple(kept))

    @classmethod
    def step(
        cls, inflation: float = 0, deductible: float = 0, limit: float = inf, share: float = 1, franchise: float = 0
    ) -> Self:
        """share * min(max((1 + inflation) Y - deductible, 0), limit), on the inflated losses above the franchise."""
        growth, start = 1 + inflation, max(deductible, franchise)
        stretches = [Stretch(0.0, 0.0, 0.0), Stretch(start / growth, share * franchise, share * growth)]
        if limit < inf:
            stretches.append(Stretch(max(deductible + limit, start) / growth, share * limit, 0.0))
        return cls(cls.of(stretches).stretches, (start, limit))

    @classmethod
    def shares_of_parts(cls, shares: Mapping[int, float]) -> "Payment":
        """That share of each loss of the parts at these places, and nothing of the others."""
        listed = tuple((place, cls.step(share=share)) for place, share in sorted(shares.items()) if share)
        return replace(cls.step(share=0.0), written=None, by_part=listed)

    @cached_property
    def _by_place(self) -> dict[int | None, "Payment"]:
        return {None: replace(self, by_part=()), **dict(self.by_part)}

    def of_part(self, place: int | None) -> "Payment":
        """None stands for a part that is not listed."""
        return self._by_place.get(place, self._by_place[None]) if self.by_part else self

    def of_all_parts(self) -> list["Payment"]:
        return [self.of_part(None), *(terms for _, terms in self.by_part)]

    def indexed(self, factor: float) -> "Payment":
        """The same terms with every amount in them times this factor."""
        return Payment(
            tuple(Stretch(factor * start, factor * value, slope) for start, value, slope in self.stretches),
            self.written and (factor * self.written[0], factor * self.written[1]),
            tuple((place, terms.indexed(factor)) for place, terms in self.by_part),
        )

    def with_ends(self) -> Iterator[tuple[Stretch, float]]:
        return zip(self.stretches, [*(stretch.start for stretch in self.stretches[1:]), inf], strict=True)

    def _above(self, loss: float) -> Stretch:
        """The stretch that holds the losses just above this one."""
        return next(stretch for stretch in reversed(self.stretches) if stretch.start <= loss * (1 + _SAME))

    def then(self, later: "Payment") -> "Payment":
        if self.by_part or later.by_part:
            return _part_by_part(lambda pair: pair[0].then(pair[1]), [self, later])
        stretches = []
        for stretch, end in self.with_ends():
            if not stretch.slope:
                stretches.append(Stretch(stretch.start, float(later.pay(np.array([stretch.value]))[0]), 0.0))
                continue
            first = later._above(stretch.value)
            stretches.append(
                Stretch(stretch.start, max(first.at(stretch.value), first.value), stretch.slope * first.slope)
            )
            for bend in later.stretches:
                if first.start < bend.start < stretch.at(end) * (1 - _SAME):
                    start = stretch.start + (bend.start - stretch.value) / stretch.slope
                    stretches.append(Stretch(start, bend.value, stretch.slope * bend.slope))
        return Payment.of(stretches)

    @classmethod
    def sum_of(cls, terms: Sequence[tuple[float, "Payment"]]) -> "Payment":
        """The sum of these multiples of payments."""
        if any(payment.by_part for _, payment in terms):
            factors, payments = zip(*terms, strict=True)
            return _part_by_part(lambda of_part: cls.sum_of([*zip(factors, of_part, strict=True)]), payments)
        stretches = []
        for start in sorted({0.0, *(stretch.start for _, payment in terms for stretch in payment.stretches)}):
            value = sum(factor * payment._above(start).at(start) for factor, payment in terms)
            slope = sum(factor * payment._above(start).slope for factor, payment in terms)
            stretches.append(
                Stretch(start, value if abs(value) > 10 * _SAME * start else 0.0, slope if abs(slope) > _SAME else 0.0)
            )
        return cls.of(stretches)

    @classmethod
    def net_of(cls, covers: Sequence["Payment"]) -> "Payment":
        """The loss less what each cover pays on it."""
        left = cls.sum_of([(1.0, cls()), *((-1.0, cover) for cover in covers)])
        if (start := left.first_fall) < inf:
            raise InputError(f"together they take more than the whole of a loss above {in_full(start)}")
        return left

    @property
    def first_fall(self) -> float:
        """The least loss above which the payment falls or is negative."""
        stretches = (stretch for terms in self.of_all_parts() for stretch in terms.stretches)
        return min((stretch.start for stretch in stretches if stretch.slope < 0 or stretch.value < 0), default=inf)

    @property
    def never_falls(self) -> bool:
        pairs = (pair for terms in self.of_all_parts() for pair in pairwise(terms.stretches))
        return self.first_fall == inf and all(
            old.at(new.start) - new.value < 100 * _SAME * new.start for old, new in pairs
        )

    def slope_above(self, loss: float) -> float:
        return self._above(loss).slope

    @property
    def first_bend(self) -> float:
        return 0.0 if self.stretches[0].value else self.stretches[1].start if self.stretches[1:] else inf

    def ratio_to(self, other: "Payment") -> float | None:
        """The multiple of the other that this is, if it is one."""
        places = [None, *(place for place, _ in other.by_part)]
        slopes = (
            self.of_part(place).slope_above(stretch.start) / stretch.slope
            for place in places
            for stretch in other.of_part(place).stretches
            if stretch.slope
        )
        ratio = next(slopes, 1.0)
        return ratio if Payment.sum_of([(1.0, self), (-ratio, other)]).start == inf else None

    @property
    def largest(self) -> float:
        """The most that a loss of any part pays."""
        return max(
            terms._top(stretch, end) if stretch.slope else stretch.value
            for terms in self.of_all_parts()
            for stretch, end in terms.with_ends()
        )

    def _top(self, stretch: Stretch, end: float) -> float:
        """What the stretch pays at its end: exactly a limit, if one follows."""
        if isinf(end):
            return inf
        after = self._above(end).value
        return after if abs(stretch.at(end) - after) <= 100 * _SAME * max(after, end) else stretch.at(end)

    @property
    def start(self) -> float:
        """Losses up to this pay nothing, in any part."""
        stretches = (stretch for terms in self.of_all_parts() for stretch in terms.stretches)
        return min((stretch.start for stretch in stretches if stretch.value or stretch.slope), default=inf)

    @property
    def jumps(self) -> list[float]:
        """The losses at which the payment jumps."""
        pairs = pairwise(self.stretches)
        return [new.start for old, new in pairs if abs(old.at(new.start) - new.value) > 100 * _SAME * new.start]

    @property
    def is_proportional(self) -> bool:
        return len(self.stretches) == 1 and not (self.stretches[0].value or self.by_part)

    @property
    def is_proportional_by_part(self) -> bool:
        return all(terms.is_proportional for terms in self.of_all_parts())

    @property
    def thresholds(self) -> Array:
        """The loss above which each stretch holds."""
        return np.array([stretch.start for stretch in self.stretches]) * (1 + _ROUNDING)

    def pay(self, losses: Array) -> Array:
        starts, values, slopes = np.array(self.stretches).T
        tops = np.array(
            [self._top(stretch, end) if stretch.slope else stretch.value for stretch, end in self.with_ends()]
        )
        at = np.searchsorted(self.thresholds, losses) - 1
        return np.where(at < 0, 0.0, np.minimum(values[at] + slopes[at] * (losses - starts[at]), tops[at]))


def _part_by_part(make: Callable[[tuple[Payment, ...]], Payment], payments: Sequence[Payment]) -> Payment:
    make = cache(make)  # Most parts have the same terms as some other.
    usual = make(tuple(payment.of_part(None) for payment in payments))
    places = sorted({place for payment in payments for place, _ in payment.by_part})
    terms_by_part = ((place, make(tuple(payment.of_part(place) for payment in payments))) for place in places)
    return replace(usual, by_part=tuple(pair for pair in terms_by_part if pair[1] != usual))


def chained(first: Payment | None, later: Payment) -> Payment:
    return first.then(later) if first else later
