"""The distributions of positions in simulated years, each calibrated to the exact totals that are nearest to it."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.claims.dependence import Copula
from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position, Sum
from stoploss_cli.engines.choice import EngineSettings, engine_for
from stoploss_cli.engines.dependent.joined_years import group_of_parts, joined_years, lines_for, paying_groups
from stoploss_cli.engines.work import Work
from stoploss_cli.engines.years.drawn_years import DrawnYears, independent_years
from stoploss_cli.engines.years.engine import KnownVariance, SimulatedEngine
from stoploss_cli.engines.years.known_totals import TOLERANCE, controls_of, known_totals
from stoploss_cli.engines.years.simulation import Simulation, sources_for
from stoploss_cli.engines.years.weights import Controls, Weights
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

# Below this tail index, a simulated variance is corrected by an exact one.
_HEAVY_TAIL = 2.5
# A claim of this size passes all limits.
_HUGE = 1e50
# Beside a position's nearest total, its years are calibrated to up to so many of its sums.
_MOST_SUMS, _MANY_PARTS = 3, 30
# Under a copula, the years are calibrated to what so many parts add to a total.
_MOST_GROUPS = 4
# So many sets of years are kept for later positions and scenarios.
_SETS_KEPT = 3
DEPENDENT = "the parts move together"
_NOTE = "some figures are simulated from a fixed seed, since {}; their errors are four standard errors"


class SimulatedPositions:
    def __init__(self, claims: Claims, effort: float, kept: dict[object, DrawnYears], copula: Copula | None) -> None:
        """The parts of `claims` are independent but for the copula, and `effort` is a multiple of the usual work.

        Other contracts on the same claims share the years in `kept`.
        """
        self.claims, self.effort, self.kept, self.copula = claims, effort, kept, copula
        self._controls: dict[object, list[Controls]] = {}

    @property
    def _most_sums(self) -> int:
        """The exact engine takes long over each total of many parts."""
        return 0 if len(self.claims.parts) > _MANY_PARTS else _MOST_SUMS

    def are_tied(self, sums: Sequence[Sum]) -> bool:
        """Whether the copula matters to these sums."""
        return self.copula is not None and self.copula.ties(paying_groups(self.claims, sums))

    def years_for(self, sums: Sequence[Sum], *, is_by_group: bool = False) -> tuple[object, DrawnYears]:
        """The years on which these sums can be settled, if need be for each item of `parts`; and a key to them."""
        is_ordered = any(isinstance(key, InOrder) for key in sums)
        lines = lines_for(self.claims, sums) if self.are_tied(sums) else ()
        groups = [group.places for group in self.claims.groups] if is_by_group else [range(len(self.claims.parts))]
        sources = () if lines else sources_for(self.claims, sums, groups)
        if (key := (lines, sources, is_ordered, self.effort)) not in self.kept:
            if len(self.kept) >= _SETS_KEPT:
                del self.kept[next(iter(self.kept))]
            if self.copula and lines:
                self.kept[key] = joined_years(self.claims, self.copula, lines, self.effort, is_ordered=is_ordered)
            else:
                self.kept[key] = independent_years(Simulation(self.claims, sources), self.effort, is_ordered=is_ordered)
        return key, self.kept[key]

    def calibrated(
        self, position: Position, also_known: Sequence[Sum] = (), *, is_by_group: bool = False
    ) -> tuple[DrawnYears, Weights, dict[Sum, Array]]:
        """The years of a position, their weights and their sums. They are calibrated to the sums `also_known` too."""
        keys = list(dict.fromkeys([*position.sums(), *also_known]))
        years_key, years = self.years_for(keys, is_by_group=is_by_group)
        weights, sums = years.sums(keys)
        controls = list(years.controls)
        if self.effort >= 1:
            totals = known_totals(position, sums, weights, self._most_sums) | {key: sums[key] for key in also_known}
            for terms, values in totals.items():
                if (years_key, terms) not in self._controls:
                    self._controls[years_key, terms] = self._controls_of(terms, values, weights) + self._of_each_group(
                        terms, years
                    )
                controls += self._controls[years_key, terms]
        return years, Weights(weights, years.batch, controls), sums

    def distribution_of(self, position: Position, reason: str = DEPENDENT) -> SimulatedEngine:
        """`reason` says why it is simulated."""
        far_terms = self._far_terms(position)
        years, weights, sums = self.calibrated(position, [far_terms] if far_terms else [])
        return SimulatedEngine(
            position.value(sums.__getitem__, years.batch.size),
            weights,
            note=_NOTE.format(reason),
            known_variance=self._known_variance(far_terms, sums[far_terms], years) if far_terms else None,
            blur=years.blur,
        )

    def _controls_of(self, terms: Sum, totals: Array, weights: Array) -> list[Controls]:
        """The engine is its own, so that no earlier question can move a figure."""
        assert not isinstance(terms, InOrder)
        paid = self.claims if terms == self.claims.whole else self.claims.under(terms)
        if self.are_tied([terms]):
            return [Controls.of_one(totals, Estimate(paid.moments.mean))] if paid.tail_index > 1 else []
        exact = engine_for(paid, EngineSettings(TOLERANCE), Work())
        assert exact
        return controls_of(totals, weights, exact, has_mean=paid.tail_index > 1)

    def _of_each_group(self, terms: Sum, years: DrawnYears) -> list[Controls]:
        """Under a copula a total is not known, but what each part adds to it is. The most variable ones are taken."""
        if not (isinstance(terms, Payment) and self.are_tied([terms])) or terms.is_proportional_by_part:
            return []
        (block,) = years.blocks()
        by_group, controls = block.sums_by_group(terms, group_of_parts(self.claims)), []
        for row in np.argsort(-by_group.std(axis=1))[:_MOST_GROUPS]:
            of_group = Payment.shares_of_parts(dict.fromkeys(self.claims.groups[row].places, 1.0)).then(terms)
            controls += self._controls_of(of_group, by_group[row], block.weights)
        return controls

    def _far_terms(self, position: Position) -> Payment | None:
        """If a heavy tail calls for them: the shares that the position takes of each part's very large claims."""
        sums = position.sums()
        if not (2 < self.claims.tail_index < _HEAVY_TAIL and self.effort >= 1 and all(sums)):
            return None
        places = range(len(self.claims.parts))

        def of_huge_claims(key: Sum) -> Array:
            if isinstance(key, Payment):
                return _HUGE * np.array([key.of_part(place).stretches[-1].slope for place in places])
            return np.full(len(places), _HUGE * Position.total(key).slope_far_out)

        shares = (position.value(of_huge_claims, len(places)) / _HUGE).round(12).clip(0).tolist()
        return Payment.shares_of_parts(dict(enumerate(shares))) if any(shares) else None

    def _known_variance(self, terms: Payment, totals: Array, years: DrawnYears) -> KnownVariance:
        """Under a copula, only the variance of each part is known."""
        if not self.are_tied([terms]):
            moments = self.claims.under(terms).moments
            return KnownVariance(squares=(totals - moments.mean) ** 2, variance=moments.variance)
        (block,) = years.blocks()
        paid, by_group = self.claims.under(terms), block.sums_by_group(terms, group_of_parts(self.claims))
        means, variances = np.array([paid.of_group(group).moments.cumulants[:2] for group in paid.groups]).T
        return KnownVariance(squares=((by_group - means[:, None]) ** 2).sum(axis=0), variance=variances.sum())
