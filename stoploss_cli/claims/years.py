"""Weighted years with their claims, in order and by part, and the one settlement of a contract on them.

The years may be simulated, observed, or read from a catastrophe model's table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position, Sum
from stoploss_cli.contract.slip import Layer, Steps
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Years:
    # For each year, its probability or a multiple of that.
    weights: Array
    # For each claim: its amount after its part's own terms, and the places of its year and of its part. The claims of
    # one year stand in the order in which they came, and those of other years may stand between them.
    amounts: Array
    year: Array
    part: Array
    # For each claim, a factor on what the terms per claim pay. It comes before the annual terms.
    scale: Array | None = None
    # By the place of a part, each year's sum of further claims that lie below every bend of the terms.
    small_claims: Mapping[int, Array] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.weights.size

    def sum_of(self, key: Sum) -> Array:
        """One annual sum, for each year."""
        sums = np.bincount(self.year, self._scaled(self._paid(key)), self.count).astype(float)
        for place, small in self.small_claims.items():
            sums += small * _share_of_small_claims(key, place)
        return sums

    def sums_by_group(self, key: Sum, group_of_part: Array) -> Array:
        """What each group of parts adds to one annual sum: a row for each group, and a column for each year."""
        groups = int(group_of_part.max()) + 1
        cells = group_of_part[self.part] * self.count + self.year
        sums = np.bincount(cells, self._scaled(self._paid(key)), groups * self.count).astype(float).reshape(groups, -1)
        for place, small in self.small_claims.items():
            sums[group_of_part[place]] += small * _share_of_small_claims(key, place)
        return sums

    def settle(self, position: Position) -> Array:
        """What the position comes to in each year."""
        return position.value(self.sum_of, self.count)

    def settle_each_claim(self, position: Position) -> Array:
        """What each claim adds to the position, where the annual terms are used up in the order of the claims."""
        paid = {key: self._scaled(self._paid(key)) for key in position.sums()}
        before = {key: self._earlier_in_the_year(amounts) for key, amounts in paid.items()}
        after = position.value(lambda key: before[key] + paid[key], self.amounts.size)
        return after - position.value(before.__getitem__, self.amounts.size)

    def largest(self, amounts: Array) -> Array:
        """For each year, the largest of these amounts of its claims; 0 if it has none."""
        largest = np.zeros(self.count)
        np.maximum.at(largest, self.year, amounts)
        return largest

    def picked(self, years: Array) -> "Years":
        """The years at these places, which may repeat, as equally likely ones."""
        counts = np.bincount(self.year, minlength=self.count)
        firsts, picked_counts = counts.cumsum() - counts, counts[years]
        year = np.repeat(np.arange(years.size), picked_counts)
        shifts = firsts[years] - (picked_counts.cumsum() - picked_counts)
        return replace(
            self._with_claims(self._by_year[np.arange(year.size) + shifts[year]]),
            weights=np.ones(years.size),
            year=year,
            small_claims={place: sums[years] for place, sums in self.small_claims.items()},
        )

    def shuffled(self, random: np.random.Generator, in_order: Sequence[int] = ()) -> "Years":
        """The same years with their claims in a random order. Those of the parts `in_order` keep theirs."""
        if not in_order:
            return self._with_claims(random.permutation(self.amounts.size))
        times, kept = random.random(self.amounts.size), self._by_year[np.isin(self.part[self._by_year], in_order)]
        times[kept] = times[kept][np.lexsort((times[kept], self.year[kept]))]
        return self._with_claims(np.argsort(times))

    def times(self, factors: Array) -> "Years":
        """The same years, with a factor for each on all that is paid in it."""
        small_claims = {place: sums * factors for place, sums in self.small_claims.items()}
        return replace(self, scale=self._scaled(factors[self.year]), small_claims=small_claims)

    @classmethod
    def together(cls, pieces: Sequence["Years"], weights: Array) -> "Years":
        """The claims that different parts have in the same years."""
        is_scaled = any(piece.scale is not None for piece in pieces)
        return cls(
            weights=weights,
            amounts=np.concatenate([piece.amounts for piece in pieces]),
            year=np.concatenate([piece.year for piece in pieces]),
            part=np.concatenate([piece.part for piece in pieces]),
            scale=np.concatenate([piece._scaled(np.ones(piece.year.size)) for piece in pieces]) if is_scaled else None,
            small_claims={place: sums for piece in pieces for place, sums in piece.small_claims.items()},
        )

    @classmethod
    def in_a_row(cls, blocks: Sequence["Years"]) -> "Years":
        """The years of these blocks, which are of the same parts, one after another."""
        firsts = np.cumsum([0, *(block.count for block in blocks)])
        moved = [replace(block, year=block.year + first) for block, first in zip(blocks, firsts, strict=False)]
        small_claims = {
            place: np.concatenate([block.small_claims[place] for block in blocks]) for place in blocks[0].small_claims
        }
        return replace(
            cls.together(moved, np.concatenate([block.weights for block in blocks])), small_claims=small_claims
        )

    def _with_claims(self, claims: Array) -> "Years":
        scale = None if self.scale is None else self.scale[claims]
        return replace(self, amounts=self.amounts[claims], year=self.year[claims], part=self.part[claims], scale=scale)

    def _scaled(self, amounts: Array) -> Array:
        return amounts if self.scale is None else self.scale * amounts

    @cached_property
    def _by_year(self) -> Array:
        return np.argsort(self.year, kind="stable")

    def _earlier_in_the_year(self, amounts: Array) -> Array:
        """For each claim, the sum of these amounts of the claims before it.

        The first claims of all years are taken together, then the second ones. One running sum over all the years
        would lose the digits of a small year that follows a very large one.
        """
        counts, ordered = np.bincount(self.year, minlength=self.count), amounts[self._by_year]
        ends, sums = counts.cumsum(), np.zeros(amounts.size)
        claims = ends - counts + 1
        while (goes_on := claims < ends).any():
            claims, ends = claims[goes_on], ends[goes_on]
            sums[claims] = sums[claims - 1] + ordered[claims - 1]
            claims += 1
        earlier = np.empty(amounts.size)
        earlier[self._by_year] = sums
        return earlier

    def _paid(self, key: Sum) -> Array:
        """What each claim adds to that sum, before its scale."""
        if isinstance(key, InOrder):
            return self._after_steps(key.steps, self.amounts)
        return self._after_terms(key, self.amounts) if key else self.amounts

    def _after_terms(self, terms: Payment, amounts: Array) -> Array:
        places_under: dict[Payment, list[int]] = {}
        for place, part_terms in terms.by_part:
            places_under.setdefault(part_terms, []).append(place)
        paid = _pay(terms.of_part(None), amounts)
        for part_terms, places in places_under.items():
            claims = np.flatnonzero(np.isin(self.part, places))
            paid[claims] = _pay(part_terms, amounts[claims])
        return paid

    def _after_steps(self, steps: Steps, amounts: Array) -> Array:
        for step in steps:
            if isinstance(step, Payment):
                amounts = self._after_terms(step, amounts)
            else:
                amounts = (amounts.clip(0) - sum(self._recovered(cover, amounts) for cover in step.covers)).clip(0)
        return amounts

    def _recovered(self, cover: Steps | Layer, amounts: Array) -> Array:
        """What a cover pays on each amount. A layer pays the share that its annual terms leave of that claim."""
        if not isinstance(cover, Layer):
            return self._after_steps(cover, amounts)
        steps = cover.all_steps
        paid = self._scaled(self._after_steps(steps, self.amounts))
        before = self._earlier_in_the_year(paid)
        shares = (cover.loss(before + paid) - cover.loss(before)) / np.where(paid > 0, paid, 1.0)
        return self._after_steps(steps, amounts) * shares.clip(0, cover.share)


def _pay(terms: Payment, amounts: Array) -> Array:
    """Most claims lie below the first bend, where the terms are just a share."""
    paid, beyond = terms.stretches[0].slope * amounts.clip(0), np.flatnonzero(amounts > terms.first_bend)
    paid[beyond] = terms.pay(amounts[beyond])
    return paid


def _share_of_small_claims(key: Sum, place: int) -> float:
    assert not isinstance(key, InOrder), "claims that are summed have no order"
    return key.of_part(place).stretches[0].slope if key else 1.0
