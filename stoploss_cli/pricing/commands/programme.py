"""A programme of layers, each priced from its expected loss to its gross premium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from stoploss_cli.amounts import brief, percentage, short_amount, to_its_digits
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.claims.part import Part
from stoploss_cli.contract.slip import CAPITAL_LEVEL, Contract, Layer, Loading, QuoteTerms, can_be_added, label_of
from stoploss_cli.errors import flag, some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.accuracy import negligible_errors, remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.measures.deductibles import deductibles_of
from stoploss_cli.pricing.measures.intervals import Drawn, Interval, interval_of
from stoploss_cli.pricing.measures.layer import Price, Pricer, on_line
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
# No annual deductible is meant to be less than this share of what the layer then pays.
_FAR_BELOW = 0.1
# With fewer claims a year, a layer's total has atoms that no smooth distribution follows.
_FEW_CLAIMS = 5
# A burning cost below the interval is mere luck, unless the model expects the layer to have paid so many times.
_MANY_LOSSES = 5
# The ends of an interval are known to about this share.
_OF_INTERVAL = 0.02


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
    # The approximation that stands in place of the exact distribution.
    choice: Choice | None
    loadings: tuple[Loading, ...]
    prices: tuple[Price, ...]
    quotes: tuple[Quote, ...]
    # The expected number of claims that each layer pays on.
    claims: tuple[float, ...]
    discount_factors: tuple[float, ...]
    # The expected loss without the index clause, if any layer has one.
    nominal_losses: tuple[Estimate, ...]
    burning_costs: tuple[float, ...]
    interval: Interval | None
    # False if the layers together could pay more than a loss.
    can_be_added: bool
    remarks: tuple[Remark, ...]


def loadings_of(portfolio: Portfolio, asked: Sequence[Loading] | None) -> tuple[Loading, ...]:
    quote = portfolio.contract.quote or QuoteTerms()
    return tuple(replace(loading, level=quote.level) for loading in (quote.loadings if asked is None else asked))


def _parts_of(basis: Basis, layer: Layer) -> list[Part]:
    return [basis.claims.parts[place] for place in layer.places] or list(basis.claims.parts)


def _remark_on_exhaustion(basis: Basis, layer: Layer, label: str, price: Price, remarks: Remarks) -> None:
    if not (chance := price.p_exhaust.value) >= _ALL_BUT_SURE:
        return
    text, typed = f"its annual limit is used up in {percentage(chance, 4)} of years", layer.as_typed
    has_claims = all(part.has_single_claims for part in _parts_of(basis, layer))
    if has_claims and not layer.proportional and typed.per_claim_limit in (inf, typed.limit):
        terms = f"{short_amount(typed.limit)} xs {short_amount(typed.attachment)}"
        if not layer.words:
            text += f"; if it is meant for each claim, write per_claim: {terms} in place of attachment and limit"
        elif typed.per_claim_limit == inf:
            text += f"; if it is meant for each claim, move {terms} to the end of per_claim"
    # Reinstatements show that the user knows the limit to be annual.
    say = remarks.warn if layer.reinstatements is None else remarks.note
    say(text, label)


def _remark_on_sure_attachment(basis: Basis, layer: Layer, label: str, price: Price, remarks: Remarks) -> None:
    """A specific cover that was typed as an annual one: it attaches at the size of a large claim, and in every year."""
    parts = _parts_of(basis, layer)
    if layer.per_claim or layer.limit < inf or not price.p_attach.value >= _ALL_BUT_SURE:
        return
    if not all(part.has_single_claims for part in parts) or layer.attachment > _FAR_BELOW * price.expected_loss.value:
        return
    if any(part.claim_moments.mean < layer.attachment < part.largest_claim for part in parts):
        remarks.warn(
            "its attachment is annual, and the total passes it in every year; if it is meant for each claim,"
            f" write per_claim: unlimited xs {short_amount(layer.attachment)} in place of attachment",
            label,
        )


def _note_layers_beside_treaties(layers: Sequence[Layer], labels: Sequence[str], remarks: Remarks) -> None:
    """A proportional treaty mostly inures to the other layers, but they may also be alternatives to it."""
    labelled = list(zip(layers, labels, strict=True))
    for treaty, treaty_label in (pair for pair in labelled if pair[0].proportional and pair[0].name):
        for layer, label in labelled:
            are_in_turn = treaty.name in layer.net_of or layer.name in treaty.net_of
            if not (layer.proportional or are_in_turn or can_be_added([treaty, layer])):
                fact = f"{label} is priced as if {treaty_label} took nothing off, so the two have no total and no net"
                advice = f"if it is to see only what that treaty leaves, give it net_of: [{treaty.name}]"
                remarks.note(f"{fact}; {advice}", for_client=fact)


def _quote(contract: Contract, pricer: Pricer, price: Price) -> Quote:
    first, layer, later = pricer.quoted(contract), pricer.layer, price.later_premiums
    premium = layer.subject_premium if contract.layers else contract.subject_premium
    per = (contract.quote and contract.quote.per) or premium
    return Quote(
        first,
        rate=first * (1 / per if per else nan),
        rate_on_line=on_line(first, layer),
        reinstatements=first * later.value + Estimate(0.0, abs(first.value) * later.error if first.value < inf else 0),
    )


def _quotes(
    contract: Contract, layers: Sequence[Pricer], prices: Sequence[Price], remarks: Remarks
) -> tuple[Quote, ...]:
    has_premium = contract.subject_premium or any(
        layer.subject_premium or layer.proportional for layer in contract.layers
    )
    if not (contract.quote or has_premium):
        return ()
    quotes = tuple(_quote(contract, pricer, price) for pricer, price in zip(layers, prices, strict=True))
    minimum = contract.quote.minimum if contract.quote else 0.0
    lifted = [
        label_of(layer, place)
        for place, layer in enumerate(contract.layers)
        if quotes[place].gross.value == minimum > 0 and not layer.proportional
    ]
    if lifted:
        remarks.note("the gross premium is the minimum", some_of(lifted, 6))
    return quotes


def _figures_to_check(pricer: Pricer, price: Price) -> dict[str, Estimate]:
    """Those that do not just repeat another."""
    names = ["expected_loss", "sd", "p_attach", "p_exhaust"]
    if any(pricer.layer.reinstatements or ()):
        names.append("premium")
    if pricer.loadings:
        names.append("loaded")
    figures = {name: getattr(price, name) for name in names}
    if price.worth:
        figures |= {"expected_premium": price.worth.expected_premium, "p_deficit": price.worth.p_deficit}
    return figures


def _remark_on_approximation(
    basis: Basis, choice: Choice, covers: Sequence[Layer], prices: Sequence[Price], remarks: Remarks
) -> None:
    if choice.method.side:
        remarks.note(
            "each layer's figures are those of the extreme distribution for its expected loss;"
            " for a layer with a limit, that is not a proved bound",
            choice.label,
        )
    if any(price.expected_loss.value < 0 for price in prices):
        remarks.warn("gives a negative expected loss; do not use it", choice.label)
    remedy = f"leave out {flag('method')}" if basis.claims.known_parts else "give the distribution of the claim number"
    for place, layer in enumerate(covers if choice.method.moments else ()):
        if layer.words and (claims := basis.under(layer.per_claim).claims.mixing.paid_claims) < _FEW_CLAIMS:
            text = f"only {brief(claims, 2)} claims a year reach it, too few for a formula in the moments"
            remarks.warn(f"{text}; {remedy}", label_of(layer, place), for_client=text)


def _claims_paid(basis: Basis, layer: Layer) -> float:
    """Their expected number, where that is known."""
    if layer.steps or not all(part.has_single_claims for part in _parts_of(basis, layer)):
        return nan
    return basis.under(layer.per_claim).claims.mixing.paid_claims


def _nominal_losses(basis: Basis, methods: Sequence[str], prices: Sequence[Price]) -> tuple[Estimate, ...]:
    layers = basis.contract.layers
    if not (nominal := {place: layer.nominal for place, layer in enumerate(layers) if layer.nominal}):
        return ()
    contract = replace(basis.contract, layers=(*layers, *nominal.values()))
    losses = estimated_losses(
        basis.with_slip(replace(basis.portfolio, contract=contract)), methods, [*nominal.values()]
    )
    by_place = dict(zip(nominal, losses, strict=True))
    return tuple(by_place.get(place, price.expected_loss) for place, price in enumerate(prices))


def _warn_outside_interval(programme: Programme, years: int, remarks: Remarks) -> None:
    if not (interval := programme.interval):
        return
    for place, (burnt, price) in enumerate(zip(programme.burning_costs, programme.prices, strict=False)):
        low, high = interval.low[place], interval.high[place]
        is_low = burnt < low * (1 - _OF_INTERVAL) and (burnt > 0 or years * price.p_attach.value >= _MANY_LOSSES)
        if is_low or burnt > high * (1 + _OF_INTERVAL):
            text = (
                f"the burning cost of {brief(burnt, 3)} lies {'below' if is_low else 'above'} the model's"
                f" {percentage(interval.level)} interval, {brief(low, 3)} to {brief(high, 3)}"
            )
            remarks.warn(
                f"{text}; check the fit with `stoploss fit`, and the years with `stoploss history`",
                label_of(programme.layers[place], place),
                for_client=f"{text}, so the model and the past years disagree",
            )


def _burning_costs(portfolio: Portfolio, covers: Sequence[Layer], remarks: Remarks) -> tuple[float, ...]:
    if not portfolio.experiences:
        return ()
    from stoploss_cli.pricing.commands.burning_cost import burning_costs
    from stoploss_cli.pricing.commands.development import note_layer_factors

    note_layer_factors(portfolio, remarks)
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
    portfolio, contract, remarks = basis.portfolio, basis.contract, Remarks()
    loadings = loadings_of(portfolio, loadings)
    if not (covers := contract.layers):
        remarks.note("there are no layers, so each deductible is priced as an unlimited layer on the year")
        covers = tuple(Layer(float(attachment)) for attachment in deductibles_of(basis, deductibles))
    principles = {loading.principle for loading in loadings}
    if contract.quote and contract.quote.level != CAPITAL_LEVEL and "capital" not in principles:
        remarks.note("quote.level changes nothing without a loading for capital", is_for_author=True)
    labels = [label_of(layer, place) for place, layer in enumerate(covers)]
    _note_layers_beside_treaties(covers, labels, remarks)
    choice, priced = pricers(basis, methods, covers, remarks, loadings)
    prices = tuple(of_each_layer(basis, priced, lambda pricer: pricer.price(contract.discount_factor(pricer.layer))))
    for label, pricer, price in zip(labels, priced, prices, strict=True):
        _remark_on_exhaustion(basis, pricer.layer, label, price, remarks)
        _remark_on_sure_attachment(basis, pricer.layer, label, price, remarks)
        if price.loaded.value == inf and principles & {"exponential", "esscher"}:
            remarks.note("the loading is infinite, since the tail has no such exponential moment; set a limit", label)
        if not choice:
            hear(pricer.total.law, "", Question("premium", np.empty(0)), remarks)
            remark_on_errors(
                basis,
                _figures_to_check(pricer, price),
                remarks,
                label=label,
                promise=pricer.total.law.promise,
                negligible=negligible_errors(basis, pricer.layer),
            )
    if choice:
        _remark_on_approximation(basis, choice, covers, prices, remarks)

    def losses(plain: Basis) -> Estimate:
        return together(estimated_losses(plain, methods, covers))

    def of_models(drawn: Drawn) -> Array:
        if not choice:
            return drawn_losses(drawn, covers)
        return np.array([expected_losses(other, methods, covers) for other in drawn.one_by_one()])

    note_without_factors(basis, "the expected loss", [f"for {label}" for label in labels], losses, remarks)
    _note_each_alone(basis, labels, losses, remarks)
    if basis.claims.tables:
        from stoploss_cli.pricing.measures.sampling import remark_on_sampling

        remark_on_sampling(basis.claims, covers, labels, remarks)
    has_terms = any(layer.name or layer.per_claim for layer in covers)
    programme = Programme(
        layers=covers,
        choice=choice,
        loadings=loadings,
        prices=prices,
        quotes=_quotes(contract, priced, prices, remarks),
        claims=tuple(_claims_paid(basis, layer) for layer in covers) if has_terms else (),
        discount_factors=tuple(map(contract.discount_factor, covers)),
        nominal_losses=_nominal_losses(basis, methods, prices),
        burning_costs=_burning_costs(portfolio, covers, remarks),
        interval=interval_of(basis, interval, of_models, remarks),
        can_be_added=len(contract.layers) > 1 and can_be_added(covers),
        remarks=(),
    )
    years = max((experience.run.observed.years.size for _, experience in portfolio.experiences), default=0)
    _warn_outside_interval(programme, years, remarks)
    return replace(programme, remarks=tuple(remarks))
