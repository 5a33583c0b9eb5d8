"""A programme of layers, each priced from its expected loss to its gross premium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, nan

import numpy as np

from stoploss_cli.amounts import short_amount, to_its_digits
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.contract.slip import Layer, Loading, QuoteTerms, can_be_added, label_of
from stoploss_cli.errors import flag, some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.accuracy import negligible_errors, remark_on_errors, remark_on_simulation
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.measures.deductibles import deductibles_of
from stoploss_cli.pricing.measures.intervals import Drawn, Interval, interval_of
from stoploss_cli.pricing.measures.layer import Price, Pricer
from stoploss_cli.pricing.measures.loading import gross
from stoploss_cli.pricing.measures.pricers import (
    drawn_losses,
    estimated_losses,
    expected_losses,
    of_each_layer,
    pricers,
)
from stoploss_cli.pricing.measures.without_factors import note_without_factors
from stoploss_cli.pricing.methods import Question, hear
from stoploss_cli.remarks import Remark, Remarks

# From this chance on, an annual layer is all but sure to be exhausted.
_ALL_BUT_SURE = 0.95
# With fewer claims a year, a layer's total has atoms that no smooth law follows.
_FEW_CLAIMS = 5


@dataclass(frozen=True)
class Quote:
    """A layer's gross premium, and that per unit of what it is rated on."""

    gross: Estimate
    rate: Estimate
    rate_on_line: Estimate
    # The expected gross sum of the reinstatement premiums.
    reinstatements: Estimate


@dataclass(frozen=True, kw_only=True)
class Programme:
    """Each tuple has an item for each layer, or none where the file does not call for them."""

    layers: tuple[Layer, ...]
    # The approximation that stands in place of the exact law.
    choice: Choice | None
    loadings: tuple[Loading, ...]
    prices: tuple[Price, ...]
    quotes: tuple[Quote, ...]
    # The expected number of claims that each layer pays on.
    claims: tuple[float, ...]
    burning_costs: tuple[float, ...]
    interval: Interval | None
    # False if the layers together could pay more than a loss.
    can_be_added: bool
    remarks: tuple[Remark, ...]


def loadings_of(portfolio: Portfolio, asked: Sequence[Loading] | None) -> tuple[Loading, ...]:
    if asked is not None:
        return tuple(asked)
    return portfolio.contract.quote.loadings if portfolio.contract.quote else ()


def _remark_on_terms(covers: Sequence[Layer], prices: Sequence[Price], remarks: Remarks) -> None:
    for place, (layer, price) in enumerate(zip(covers, prices, strict=True)):
        if (chance := price.p_exhaust.value) >= _ALL_BUT_SURE:
            text = f"its annual limit is used up in {100 * chance:.4g}% of years"
            if layer.per_claim_limit in (inf, layer.limit):
                terms = f"{short_amount(layer.limit)} xs {short_amount(layer.attachment)}"
                text += f"; if it is meant for each claim, write per_claim: {terms}"
            # Reinstatements show that the user knows the limit to be annual.
            say = remarks.warn if layer.reinstatements is None else remarks.note
            say(text, label_of(layer, place))


def _quotes(
    portfolio: Portfolio, covers: Sequence[Layer], prices: Sequence[Price], remarks: Remarks
) -> tuple[Quote, ...]:
    if not (portfolio.contract.quote or portfolio.contract.subject_premium):
        return ()
    terms = portfolio.contract.quote or QuoteTerms()
    per, found = terms.per or portfolio.contract.subject_premium, [gross(price.loaded, terms) for price in prices]
    if lifted := [
        label_of(c, n) for n, c in enumerate(portfolio.contract.layers) if found[n].value == terms.minimum > 0
    ]:
        remarks.note("the gross premium is the minimum", some_of(lifted, 6))
    return tuple(
        Quote(
            first,
            rate=first * (1 / per if per else nan),
            rate_on_line=first * (1 / (layer.share * layer.line) if layer.line < inf else nan),
            reinstatements=first * price.later_premiums.value
            + Estimate(0.0, abs(first.value) * price.later_premiums.error if first.value < inf else 0.0),
        )
        for first, layer, price in zip(found, covers, prices, strict=True)
    )


def _own_figures(layer: Layer, price: Price, loadings: Sequence[Loading]) -> dict[str, Estimate]:
    """Those that do not just repeat another."""
    names = ["expected_loss", "sd", "p_attach", "p_exhaust"]
    if any(layer.reinstatements or ()):
        names.append("premium")
    if loadings:
        names.append("loaded")
    found = {name: getattr(price, name) for name in names}
    if price.worth:
        found |= {"expected_premium": price.worth.expected_premium, "p_deficit": price.worth.p_deficit}
    return found


def _burning_costs(portfolio: Portfolio, covers: Sequence[Layer], remarks: Remarks) -> tuple[float, ...]:
    if not portfolio.experiences:
        return ()
    from stoploss_cli.pricing.commands.burning_cost import burning_costs

    return burning_costs(portfolio, covers, remarks)


def _note_each_alone(
    basis: Basis, labels: Sequence[str], losses: Callable[[Basis], Estimate], remarks: Remarks
) -> None:
    """Of the parts that are blended by their weights."""
    for group in (group for group in basis.claims.groups if group.weight):
        alone = losses(basis.with_claims(basis.claims.alone(group)))
        texts = map(to_its_digits, alone.value.tolist(), alone.error.tolist())
        figures = "; ".join(f"{text} for {label}" for label, text in zip(labels, texts, strict=True))
        remarks.note(f"{group.name} alone, at its full weight, gives an expected loss of {figures}")


@one_table
def price_programme(
    basis: Basis,
    methods: Sequence[str],
    *,
    loadings: Sequence[Loading] | None = None,
    interval: float | None = None,
    deductibles: Sequence[float] = (),
) -> Programme:
    """The file's layers or, if it has none, an unlimited one above each deductible."""
    portfolio, remarks = basis.portfolio, Remarks()
    loadings = loadings_of(portfolio, loadings)
    if not (covers := portfolio.contract.layers):
        remarks.note("there are no layers, so each deductible is priced as an unlimited layer on the year")
        covers = tuple(Layer(float(attachment)) for attachment in deductibles_of(basis, deductibles))
    labels = [label_of(layer, place) for place, layer in enumerate(covers)]
    choice, own = pricers(basis, methods, covers, remarks, loadings)
    prices = tuple(of_each_layer(basis, own, Pricer.price))
    for law in () if choice else dict.fromkeys(pricer.total.law for pricer in own):
        hear(law, "", Question("premium", np.empty(0)), remarks)
    if choice and choice.method.side:
        remarks.note(
            "each layer's figures are those of the extreme law for its expected loss;"
            " for a layer with a limit, that is not a proved bound",
            choice.label,
        )
    _remark_on_terms(covers, prices, remarks)

    def losses(plain: Basis) -> Estimate:
        return together(estimated_losses(plain, methods, covers))

    def of_models(drawn: Drawn) -> Array:
        if not choice:
            return drawn_losses(drawn, covers)
        return np.array([expected_losses(other, methods, covers) for other in drawn.one_by_one()])

    note_without_factors(basis, "the expected loss", [f"for {label}" for label in labels], losses, remarks)
    quotes = _quotes(portfolio, covers, prices, remarks)
    if not choice:
        for label, pricer, price in zip(labels, own, prices, strict=True):
            remark_on_errors(
                basis,
                _own_figures(pricer.layer, price, loadings),
                remarks,
                label=label,
                promise=pricer.total.law.promise,
                negligible=negligible_errors(basis, pricer.layer),
            )
    elif any(price.expected_loss.value < 0 for price in prices):
        remarks.warn("gives a negative expected loss; do not use it", choice.label)
    for label, layer in zip(labels, covers, strict=True) if choice and choice.method.moments else ():
        if layer.per_claim and (claims := basis.under(layer.per_claim).claims.mixing.paid_claims) < _FEW_CLAIMS:
            text = f"only {claims:.2g} claims a year reach it, too few for a formula in the moments"
            remarks.warn(f"{text}; leave out {flag('method')}", label, for_client=text)
    remark_on_simulation(basis, remarks)
    _note_each_alone(basis, labels, losses, remarks)
    has_terms = any(layer.name or layer.per_claim for layer in covers)
    return Programme(
        layers=covers,
        choice=choice,
        loadings=loadings,
        prices=prices,
        quotes=quotes,
        claims=tuple(nan if layer.steps else basis.under(layer.per_claim).claims.mixing.paid_claims for layer in covers)
        if has_terms and not any(own.results for _, own in portfolio.experiences)
        else (nan,) * len(covers)
        if has_terms
        else (),
        burning_costs=_burning_costs(portfolio, covers, remarks),
        interval=interval_of(basis, interval, of_models, remarks),
        can_be_added=len(portfolio.contract.layers) > 1 and can_be_added(covers),
        remarks=tuple(remarks),
    )
