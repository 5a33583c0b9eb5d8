"""The chain ladder of each loss run, and as a check on it, the development of what each layer pays."""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.contract.per_claim import Payment, chained
from stoploss_cli.contract.slip import Layer, label_of
from stoploss_cli.estimation.chain_ladder import Development, Ratios
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remark, Remarks


@dataclass(frozen=True, kw_only=True)
class Ladder:
    """One loss run's figures for each age. The last age has no next one, so its factor is the tail."""

    part: str
    claims: Array
    factors: Array
    to_ultimate: Array
    count_factors: Array
    reported: Array
    layer_factors: tuple[Array, ...]
    # The known claims' sum for each year and age, with nan for the ages that a year has not reached.
    years: Array
    sums: Array


@dataclass(frozen=True, kw_only=True)
class Ladders:
    of_parts: tuple[Ladder, ...]
    remarks: tuple[Remark, ...]


def _paid_by(layer: Layer, portfolio: Portfolio, place: int, development: Development) -> tuple[Ratios, Array] | None:
    """Nothing for a layer whose payment on a claim depends on the year's other claims."""
    if layer.steps:
        return None
    terms = chained(portfolio.claims.parts[place].terms, (layer.per_claim or Payment()).of_part(place))
    return development.triangle.paid(
        lambda amounts: terms.pay(np.minimum(amounts.clip(0) * development.trend, development.limits))
    )


def _shown(ratios: Ratios, last: float = np.nan) -> Array:
    """A factor that has nothing to rest on is none."""
    return np.append(np.where(ratios.before > 0, ratios.factors, np.nan), last)


def _ladder(portfolio: Portfolio, place: int, development: Development) -> Ladder:
    experience, triangle = dict(portfolio.experiences)[place], development.triangle
    by_layer = [_paid_by(layer, portfolio, place, development) for layer in portfolio.contract.layers]
    return Ladder(
        part=experience.name,
        claims=np.append(triangle.growth.claims, np.nan),
        factors=_shown(triangle.growth, development.tail),
        to_ultimate=triangle.growth.to_ultimate * development.tail,
        count_factors=_shown(triangle.counts),
        reported=triangle.reported_by_age,
        layer_factors=tuple(_shown(paid[0]) if paid else np.full(triangle.ages, np.nan) for paid in by_layer),
        years=experience.run.observed.years,
        sums=triangle.sums,
    )


def development_of(basis: Basis) -> Ladders:
    portfolio, remarks = basis.portfolio, Remarks()
    developed = {place: experience.development for place, experience in portfolio.experiences if experience.development}
    if not developed:
        raise basis.refusal(
            "development needs a loss run with each claim's valuations; under experience, name their columns in"
            " valuations, or give claim and latest for a file with a row for each, dated by day or by year"
        )
    ladders = tuple(_ladder(portfolio, place, development) for place, development in developed.items())
    remarks.note("the factors are those of the amounts before trend; a factor of n/a has no claim to rest on, and is 1")
    if not all(development.is_priced for development in developed.values()):
        remarks.note("the price does not use these factors, unless development or reported is chain_ladder")
    return Ladders(of_parts=ladders, remarks=tuple(remarks))


def _burning_cost(layer: Layer, portfolio: Portfolio) -> float:
    """The layer's own factors hold the late claims too, so the years count by their exposure alone."""
    ((place, experience),) = portfolio.experiences
    development, observed = experience.development, experience.run.observed
    if not development or not (paid := _paid_by(layer, portfolio, place, development)):
        return np.nan
    (ratios, latest), ages = paid, development.triangle.last_ages
    # No factor leads from nothing to something.
    if ((ratios.before == 0) & (ratios.after > 0))[ages.min() :].any():
        return np.nan
    as_if = latest * ratios.to_ultimate[ages] * observed.priced_exposure / observed.exposure
    return float(np.average(layer.loss(as_if), weights=observed.exposure))


def note_layer_factors(portfolio: Portfolio, remarks: Remarks) -> None:
    """For a portfolio that is one loss run, priced by the chain ladder."""
    development = portfolio.experiences[0][1].development
    if not (development and development.is_priced and len(portfolio.claims.parts) == 1 and portfolio.contract.layers):
        return
    costs = [
        f"{'n/a' if np.isnan(cost := _burning_cost(layer, portfolio)) else brief(cost, 6)} for {label_of(layer, place)}"
        for place, layer in enumerate(portfolio.contract.layers)
    ]
    tail = ", without the tail," if development.tail != 1 else ""
    remarks.note(f"as a check, the burning cost by each layer's own development factors{tail} is {'; '.join(costs)}")
