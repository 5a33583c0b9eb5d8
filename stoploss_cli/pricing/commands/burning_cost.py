"""What layers would have paid in the observed years, and the burning cost."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.position import InOrder, paid_by, years_sum
from stoploss_cli.contract.slip import Layer
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remarks

if TYPE_CHECKING:
    from stoploss_cli.estimation.experience import Results
    from stoploss_cli.estimation.loss_run import LossRun


@dataclass(frozen=True, kw_only=True)
class History:
    """One value for each observed year. The exposure is nan if the parts have different ones."""

    years: Array
    exposure: Array
    claims: Array
    total: Array
    # For each layer, what it would have paid in each year, and its burning cost.
    paid: tuple[Array, ...]
    # The same, had each year had the priced exposure and been fully reported.
    as_if: tuple[Array, ...]
    burning_costs: tuple[float, ...]
    # For each layer with an offer, its premiums and commissions at the priced exposure.
    accounts: tuple[tuple[Array, Array] | None, ...]
    layers: tuple[Layer, ...]
    # If the portfolio is one table of annual results.
    results: "Results | None"


class _Past:
    """The observed years of some parts, with the claims after their terms."""

    def __init__(self, portfolio: Portfolio, places: Collection[int]) -> None:
        """It raises NotApplicable if the parts at these places have no past in common."""
        experiences, places = dict(portfolio.experiences), sorted(places)
        if not all(place in experiences for place in places):
            raise NotApplicable("some parts have no loss run")
        self.runs: list[LossRun] = [experiences[place].run for place in places]
        self.years = self.runs[0].observed.years
        if any(not np.array_equal(run.observed.years, self.years) for run in self.runs):
            raise NotApplicable("the parts' loss runs cover different years")
        terms = (portfolio.claims.parts[place].terms for place in places)
        amounts = [paid.pay(run.payable) if paid else run.payable for paid, run in zip(terms, self.runs, strict=True)]
        days = np.concatenate([run.day for run in self.runs])
        # Annual terms are used up by date. Claims without one come last, in the order of their files.
        self._by_date, self.is_dated = np.argsort(days, kind="stable"), not np.isnan(days).any()
        # Parts that are blended are views of the same business, so each counts by its weight.
        blended = [group for group in portfolio.claims.groups if group.weight and group.places[0] in places]
        weights = {group.places[0]: group.weight for group in blended} if len(blended) > 1 else {}
        self.as_observed = Years(
            weights=self.runs[0].observed.shares,
            amounts=np.concatenate(amounts)[self._by_date],
            year=self._of_claims(run.year for run in self.runs),
            part=self._of_claims(np.full(run.year.size, place) for place, run in zip(places, self.runs, strict=True)),
        )
        if weights:
            scale = np.array([weights.get(place, 1.0) for place in range(places[-1] + 1)])[self.as_observed.part]
            self.as_observed = replace(self.as_observed, scale=scale)
        # Had each year had the priced exposure and been fully reported.
        self.as_if = replace(
            self.as_observed, scale=self._of_claims(1 / run.observed.weights[run.year] for run in self.runs)
        )

    def _of_claims(self, by_run: Iterable[Array]) -> Array:
        return np.concatenate(list(by_run))[self._by_date]

    def account(self, layer: Layer) -> tuple[Array, Array] | None:
        """An offer's premiums and commissions in each year, at the priced exposure."""
        if not layer.account:
            return None
        sums = self.as_if.settle(years_sum(layer, Payment()))
        return layer.account.premium(sums), layer.account.commission(sums)

    def burning_cost(self, layer: Layer) -> float:
        """Parts with different exposures count by their own, which annual terms on their sum do not allow."""
        if all(np.allclose(run.observed.shares, self.as_if.weights, 1e-12, 0) for run in self.runs):
            return float(_paid(layer, self.as_if) @ self.as_if.weights)
        if layer.has_annual_terms or layer.steps:
            raise NotApplicable("annual terms apply to parts with different exposures")
        scale = self._of_claims((run.observed.shares / run.observed.weights)[run.year] for run in self.runs)
        return float(_paid(layer, replace(self.as_if, scale=scale)).sum())


def _paid(layer: Layer, years: Years) -> Array:
    return years.settle(paid_by(layer, Payment()))


def _places_seen(portfolio: Portfolio, layer: Layer) -> frozenset[int] | range:
    """The covers that a layer is net of may use up their annual terms on other parts."""
    return layer.places if layer.places and not layer.steps else range(len(portfolio.claims.parts))


def burning_costs(portfolio: Portfolio, covers: Sequence[Layer], remarks: Remarks) -> tuple[float, ...]:
    """A layer has one if all the parts that it sees have a past."""
    past_of, costs = cache(partial(_Past, portfolio)), []
    for layer in covers:
        try:
            past = past_of(_places_seen(portfolio, layer))
            costs.append(past.burning_cost(layer))
            if not past.is_dated and any(isinstance(key, InOrder) for key in years_sum(layer, Payment()).sums()):
                remarks.note(
                    "without dates, the burning cost takes a year's claims in the order of the file", layer.name
                )
        except NotApplicable as reason:
            costs.append(np.nan)
            remarks.note(f"there is no burning cost, since {reason}", layer.name if layer.places else "")
    return tuple(costs)


def history_of(basis: Basis) -> History:
    basis.require_experience("history")
    try:
        past, covers = _Past(basis.portfolio, range(len(basis.claims.parts))), basis.contract.layers
    except NotApplicable as reason:
        raise basis.refusal(
            f"there is no history of the whole, since {reason}; put each loss run in a file of its own"
        ) from None
    exposure = past.runs[0].observed.exposure
    is_shared = all(np.array_equal(run.observed.exposure, exposure) for run in past.runs)
    return History(
        years=past.years,
        exposure=exposure if is_shared else np.full(exposure.size, np.nan),
        claims=np.bincount(past.as_observed.year, past.as_observed.scale, past.years.size),
        total=past.as_observed.sum_of(Payment()),
        paid=tuple(_paid(layer, past.as_observed) for layer in covers),
        as_if=tuple(_paid(layer, past.as_if) for layer in covers),
        burning_costs=burning_costs(basis.portfolio, covers, Remarks()) if is_shared else (),
        layers=covers,
        results=basis.portfolio.experiences[0][1].results if len(past.runs) == 1 else None,
        accounts=tuple(map(past.account, covers)),
    )
