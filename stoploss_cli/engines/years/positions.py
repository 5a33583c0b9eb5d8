"""The distributions of positions in simulated years, each calibrated to the exact totals that are nearest to it."""

from collections.abc import Sequence

import numpy as np

from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, Position, Sum
from stoploss_cli.engines.choice import EngineSettings, engine_for
from stoploss_cli.engines.work import Work
from stoploss_cli.engines.years.drawn_years import DrawnYears, independent_years
from stoploss_cli.engines.years.engine import KnownVariance, SimulatedEngine
from stoploss_cli.engines.years.known_totals import TOLERANCE, controls_of, known_totals
from stoploss_cli.engines.years.simulation import Simulation, sources_for
from stoploss_cli.engines.years.weights import Controls, Weights
from stoploss_cli.numerics.arrays import Array

# Below this tail index, a simulated variance is corrected by an exact one.
_HEAVY_TAIL = 2.5
# A claim of this size passes all limits.
_HUGE = 1e50
# So many sets of years are kept for later positions and scenarios.
_SETS_KEPT = 3


class SimulatedPositions:
    def __init__(self, claims: Claims, effort: float, kept: dict[object, DrawnYears]) -> None:
        """`effort` is a multiple of the usual work. Other contracts on the same claims share the years in `kept`."""
        self.claims, self.effort, self.kept = claims, effort, kept
        self._controls: dict[object, list[Controls]] = {}

    def years_for(self, sums: Sequence[Sum]) -> tuple[object, DrawnYears]:
        """The years on which these sums can be settled, and a key to them."""
        sources = sources_for(self.claims, sums, range(len(self.claims.parts)))
        is_ordered = any(isinstance(key, InOrder) for key in sums)
        if (key := (sources, is_ordered, self.effort)) not in self.kept:
            if len(self.kept) >= _SETS_KEPT:
                del self.kept[next(iter(self.kept))]
            self.kept[key] = independent_years(Simulation(self.claims, sources), self.effort, is_ordered=is_ordered)
        return key, self.kept[key]

    def distribution_of(self, position: Position, reason: str, also_known: Sequence[Sum] = ()) -> SimulatedEngine:
        """`reason` says why it is simulated. The years are calibrated to the sums `also_known` too."""
        far_terms = self._far_terms(position)
        keys = list(dict.fromkeys([*position.sums(), *also_known, *([far_terms] if far_terms else [])]))
        years_key, years = self.years_for(keys)
        weights, sums = years.sums(keys)
        controls = list(years.controls)
        if self.effort >= 1:
            totals = known_totals(position, sums, weights) | {key: sums[key] for key in also_known}
            for terms, values in totals.items():
                if (years_key, terms) not in self._controls:
                    self._controls[years_key, terms] = self._controls_of(terms, values, weights)
                controls += self._controls[years_key, terms]
        return SimulatedEngine(
            position.value(sums.__getitem__, weights.size),
            Weights(weights, years.batch, controls),
            note=f"some figures are simulated, since {reason}: {weights.size:,} years from a fixed seed, with an error"
            " of four standard errors",
            known_variance=self._known_variance(far_terms, sums[far_terms]) if far_terms else None,
            blur=years.blur,
        )

    def _controls_of(self, terms: Sum, totals: Array, weights: Array) -> list[Controls]:
        """The engine is its own, so that no earlier question can move a figure."""
        assert not isinstance(terms, InOrder)
        paid = self.claims if terms == self.claims.whole else self.claims.under(terms)
        exact = engine_for(paid, EngineSettings(TOLERANCE), Work())
        assert exact
        return controls_of(totals, weights, exact, has_mean=paid.tail_index > 1)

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
        by_part = tuple((place, Payment.step(share=share)) for place, share in enumerate(shares) if share != shares[0])
        return Payment(Payment.step(share=shares[0]).stretches, lasered=by_part) if any(shares) else None

    def _known_variance(self, terms: Payment, totals: Array) -> KnownVariance:
        moments = self.claims.under(terms).moments
        return KnownVariance(squares=(totals - moments.mean) ** 2, variance=moments.variance)
