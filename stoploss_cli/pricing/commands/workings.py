"""The steps that a workbook shows as formulas: from the claims to the history, and from a loss to its premium."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.contract.slip import Layer, QuoteTerms
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.burning_cost import History, history_of
from stoploss_cli.pricing.commands.programme import Programme

if TYPE_CHECKING:
    from stoploss_cli.estimation.loss_run import ObservedYears

# More formulas than this make a workbook slow to write and to open.
_MOST_CLAIMS = 10_000


@dataclass(frozen=True, kw_only=True)
class ListedRun:
    """One part's claims. The largest are listed, and any others are added up by year."""

    name: str
    observed: "ObservedYears"
    terms: Payment
    # For each layer, its terms on this part's claims; None if they depend on the order of the claims.
    layer_terms: tuple[Payment | None, ...]
    year: Array
    # Each claim's number and date, if the file has them and the reader may see them.
    labels: list[tuple[str, str]]
    # Each claim's factor over that of its year, where it is trended from its own date.
    within_year: Array
    reported: Array
    adjusted: Array
    limits: Array
    # Each has a row for what counts of a claim, then one for what each layer's terms per claim pay on that.
    amounts: Array
    others: Array
    other_counts: Array


@dataclass(frozen=True, kw_only=True)
class Workings:
    layers: tuple[Layer, ...]
    history: History | None
    runs: tuple[ListedRun, ...]
    # The share of the priced year that each year is worth, if all parts agree on it.
    weights: Array | None
    # Left out where the reader is not to see the margins.
    programme: Programme | None
    quote: QuoteTerms


def _listed(basis: Basis, place: int, *, names_claims: bool) -> ListedRun:
    portfolio = basis.portfolio
    experience = dict(portfolio.experiences)[place]
    run, terms = experience.run, portfolio.claims.parts[place].terms or Payment()
    layer_terms = tuple(
        None if layer.steps else (layer.per_claim or Payment()).of_part(place) for layer in portfolio.contract.layers
    )
    counted = terms.pay(run.payable)
    amounts = np.array([counted, *(payment.pay(counted) if payment else counted * np.nan for payment in layer_terms)])
    order = np.lexsort((-run.amounts, run.year))
    is_listed = np.isin(order, np.argsort(-run.amounts)[: _MOST_CLAIMS // len(portfolio.claims.parts)])
    rows, rest, years = order[is_listed], order[~is_listed], run.observed.years.size
    return ListedRun(
        name=experience.name,
        observed=run.observed,
        terms=terms,
        layer_terms=layer_terms,
        year=run.year[rows],
        labels=[run.labels.get(row, ("", "")) for row in rows.tolist()] if names_claims and run.labels else [],
        within_year=run.within_year[rows],
        reported=run.as_reported[rows],
        adjusted=run.amounts[rows],
        limits=run.limits[rows],
        amounts=amounts[:, rows],
        others=np.array([np.bincount(run.year[rest], row[rest], years) for row in amounts]),
        other_counts=np.bincount(run.year[rest], minlength=years),
    )


def workings_of(basis: Basis, programme: Programme | None, *, names_claims: bool) -> Workings:
    portfolio = basis.portfolio
    try:
        history = history_of(basis)
    except InputError:
        history = None
    observed = [experience.run.observed for _, experience in portfolio.experiences]
    weights = [np.array([years.weights, years.shares]) for years in observed]
    is_shared = history is not None and all(np.allclose(of_part, weights[0], 1e-12, 0) for of_part in weights)
    is_annual = history is not None and history.results is not None
    return Workings(
        layers=portfolio.contract.layers,
        history=history,
        runs=()
        if is_annual
        else tuple(_listed(basis, place, names_claims=names_claims) for place, _ in portfolio.experiences),
        weights=observed[0].weights if is_shared else None,
        programme=programme,
        quote=portfolio.contract.quote or QuoteTerms(),
    )
