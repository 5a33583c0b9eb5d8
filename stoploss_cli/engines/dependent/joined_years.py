"""Years of parts that a copula joins.

Each part has simulated years of its own, ranked by their gross total. A point of the copula names a chance for each
part, and picks the year whose total has that chance of being passed by the part's exact distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.dependence import Copula
from stoploss_cli.claims.model import Claims, Group
from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import Sum
from stoploss_cli.engines.choice import EngineSettings, engine_for
from stoploss_cli.engines.work import Work
from stoploss_cli.engines.years.drawn_years import SEED, DrawnYears, independent_years
from stoploss_cli.engines.years.known_totals import bin_ends
from stoploss_cli.engines.years.simulation import ClaimSource, Simulation, sources_for
from stoploss_cli.engines.years.weights import Controls
from stoploss_cli.numerics.accuracy import Accuracy, Allowed
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES, Estimate

_BATCHES, _ROUGH_BATCHES = 32, 4
# With the usual effort the joined years hold up to so many claims, and a batch has between so many of them.
_CLAIMS, _FEWEST_POINTS, _MOST_POINTS = 3e6, 1 << 7, 1 << 13
# To pick a year by its total alone takes as long as so many claims.
_CLAIMS_PER_TOTAL = 2.0
# Each part's own years get this share of the usual effort; and less, if there are more parts than the second number.
_OF_EFFORT, _MANY_PARTS = 0.3, 30
# In each batch, a bin between two exact chances holds about so many years at the least.
_FEWEST_IN_A_BIN = 8
# The exact chances are asked for to the first share, and left out if they miss the second.
_TOLERANCE, _USELESS = 2e-5, 1e-3
# A chance is kept this far from 0 and 1, so that rounding cannot pick a year of the next batch.
_ROUNDING = 1e-10
# The excess of a part's total over the amount with this chance is known, for up to so many parts.
_EXCESS_TAIL, _MOST_EXCESSES = 0.01, 8


@dataclass(frozen=True)
class DrawnLine:
    """An item of `parts`, and how it is drawn."""

    group: Group
    sources: tuple[ClaimSource, ...]
    # Whether the annual sums need its claims, and not just its total.
    needs_claims: bool


def group_of_parts(claims: Claims) -> Array:
    """For each part, the place of its item of `parts`."""
    return np.repeat(np.arange(len(claims.groups)), [len(group.places) for group in claims.groups])


def paying_groups(claims: Claims, sums: Sequence[Sum]) -> list[int]:
    """The items of `parts` that add to any of these sums."""

    def adds(key: Sum, group: Group) -> bool:
        return not isinstance(key, Payment) or any(key.of_part(place).start < np.inf for place in group.places)

    return [row for row, group in enumerate(claims.groups) if any(adds(key, group) for key in sums)]


def lines_for(claims: Claims, sums: Sequence[Sum]) -> tuple[DrawnLine, ...]:
    def is_share_of_total(key: Sum, places: range) -> bool:
        if not isinstance(key, Payment):
            return key is None
        terms = {key.of_part(place) for place in places}
        return bool(claims.whole) and len(terms) == 1 and terms.pop().is_proportional

    lines = []
    for group in claims.groups:
        needs_claims = not all(is_share_of_total(key, group.places) for key in sums)
        lines.append(DrawnLine(group, sources_for(claims, sums if needs_claims else (), [group.places]), needs_claims))
    return tuple(lines)


class _RankedYears:
    def __init__(self, claims: Claims, line: DrawnLine, effort: float, *, is_rough: bool) -> None:
        """`claims` have no factors."""
        simulation = Simulation(claims, line.sources)
        blocks = list(independent_years(simulation, effort, is_ordered=False).blocks())
        self.line, self.years = line, Years.in_a_row(blocks) if line.needs_claims else None
        self.claims_a_year = simulation.claims_a_year if line.needs_claims else _CLAIMS_PER_TOTAL
        self.weights = np.concatenate([block.weights for block in blocks])
        self.totals = np.concatenate([block.sum_of(None) for block in blocks])
        # Rising amounts with their exact values; and one of them with its exact premium, if that is finite.
        self.ends, self.exact = np.empty(0), np.empty(0, VALUES)
        self.excess: tuple[float, Estimate] | None = None
        if not is_rough:
            self._ask_exact(claims.of_group(line.group))

    def _ask_exact(self, alone: Claims) -> None:
        ends = bin_ends(self.totals, self.weights, _FEWEST_IN_A_BIN * _BATCHES)
        if not (ends.size and (engine := engine_for(alone, EngineSettings(_TOLERANCE), Work()))):
            return
        exact = engine.values(ends, Accuracy(sf=Allowed(share=_TOLERANCE)))
        is_useful = exact["sf_error"] < _USELESS * np.minimum(exact["sf"], 1 - exact["sf"])
        self.ends, self.exact = ends[is_useful], exact[is_useful]
        if alone.tail_index > 1:
            start = ends[[np.abs(exact["sf"] - _EXCESS_TAIL).argmin()]]
            self.excess = start[0], Estimate.of(engine.values(start, Accuracy.of_premiums(_TOLERANCE)), "premium")

    @property
    def blur(self) -> float:
        return float((self.exact["sf_error"] / np.minimum(self.exact["sf"], 1 - self.exact["sf"])).max(initial=0))

    @property
    def spread(self) -> float:
        """About how far a bad year lies above a usual one."""
        order = np.argsort(self.totals)
        levels = self.weights[order].cumsum() / self.weights.sum()
        usual, bad, worse = self.totals[order[levels.searchsorted([0.5, 0.99, 0.999])]]
        return float(bad + worse) / 2 - usual

    def places_at(self, tails: Array, random: np.random.Generator) -> Array:
        """The years at these chances, where each row is a batch.

        The years of each bin get its exact probability, and stand in a random order. Each batch has an equal stretch
        of that, and so years of its own. Equal numbers of years would not do: their weights differ, which biases them.
        """
        batches, edges = len(tails), np.maximum.accumulate([0, *self.exact["sf"][::-1], 1])
        bins, shuffled = self.ends.size - self.ends.searchsorted(self.totals), random.permutation(self.totals.size)
        years = shuffled[np.argsort(bins[shuffled], kind="stable")]
        year_ends = (self.weights * (np.diff(edges) / np.bincount(bins, self.weights))[bins])[years].cumsum()
        stretch_starts = np.linspace(edges[:-1], edges[1:], batches, endpoint=False).T.ravel()

        # A year that lies across the end of a stretch is cut in two.
        cuts = np.sort(np.concatenate([year_ends, stretch_starts]))
        widths, middles = np.diff(cuts), (cuts[:-1] + cuts[1:]) / 2
        year = years[year_ends[:-1].searchsorted(middles)]
        order = np.lexsort((-self.totals[year], (stretch_starts.searchsorted(middles, "right") - 1) % batches))
        chances = np.arange(batches)[:, None] + tails.clip(_ROUNDING, 1 - _ROUNDING)
        return year[order[(batches * widths[order]).cumsum()[:-1].searchsorted(chances.ravel())]]

    def picked(self, places: Array) -> Years:
        if self.years:
            return self.years.picked(places)
        no_claims = np.empty(0, np.uint8)
        totals = {self.line.group.places[0]: self.totals[places]}
        return Years(
            weights=np.ones(places.size), amounts=np.empty(0), year=no_claims, part=no_claims, small_claims=totals
        )


def joined_years(
    claims: Claims, copula: Copula, lines: Sequence[DrawnLine], effort: float, *, is_ordered: bool
) -> DrawnYears:
    """`claims` are those of the parts as if they were independent."""
    from stoploss_cli.engines.dependent.points import copula_points

    is_rough, of_each = effort < 1, effort * _OF_EFFORT * min(_MANY_PARTS / len(lines), 1)
    ranked = [_RankedYears(claims.plain, line, of_each, is_rough=is_rough) for line in lines]
    batches = _ROUGH_BATCHES if is_rough else _BATCHES
    affordable = effort * min(_CLAIMS / sum(line.claims_a_year for line in ranked), _BATCHES * _MOST_POINTS) / batches
    size, random = (batches, 1 << int(np.log2(max(affordable, _FEWEST_POINTS)))), np.random.default_rng(SEED)
    spreads = np.array([line.spread for line in ranked])
    if any(line.needs_claims for line in lines):
        # Terms per claim take most from the most variable parts, which then matter less than their totals suggest.
        spreads = np.sqrt(spreads * spreads.min(initial=spreads.max(), where=spreads > 0))
    points = copula_points(claims, copula, spreads, random, size)
    places = [line.places_at(tails.reshape(size), random) for line, tails in zip(ranked, points.tails, strict=True)]

    years = Years.together([line.picked(picked) for line, picked in zip(ranked, places, strict=True)], points.weights)
    years = years.times(points.factors) if claims.uncertainty.total else years
    years = years.shuffled(random, list(claims.tables)) if is_ordered else years
    excesses = [
        Controls.of_one((line.totals[picked] - line.excess[0]).clip(0), line.excess[1])
        for line, picked in zip(ranked, places, strict=True)
        if line.excess
    ]
    return DrawnYears(
        blocks=[years].copy,
        batch=np.repeat(np.arange(batches), size[1]),
        controls=sorted(excesses, key=lambda excess: -excess.means.value[0])[:_MOST_EXCESSES],
        blur=max(line.blur for line in ranked),
    )
