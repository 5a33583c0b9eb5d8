"""The terms, in the words of a slip."""

from itertools import groupby
from math import inf, isinf, sqrt

from stoploss_cli.amounts import percentage, short_amount
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.model.slip import Layer, Loading

_LOADINGS = {
    "expected": "{share} of the expected loss",
    "sd": "{share} of the standard deviation",
    "variance": "{constant:g} times the variance",
    "wang": "Wang's transform with {constant:g}",
    "ph": "the proportional hazards transform with {constant:g}",
}
_FACTORS = {"frequency": "the number of claims", "severity": "every loss (trend risk)", "total": "the year's total"}


def reinstatements(layer: Layer) -> str:
    if not layer.reinstatements:
        return "-" if layer.reinstatements is None else "none"
    runs = [
        (price, "unlimited" if isinf(layer.limit) else len(list(run))) for price, run in groupby(layer.reinstatements)
    ]
    return ", ".join(f"{count} at {percentage(price)}" if price else f"{count} free" for price, count in runs)


def corridor(layer: Layer) -> str:
    if not (kept := layer.corridor):
        return "-"
    band = f"{short_amount(kept.limit)} xs {short_amount(kept.attachment)}"
    return band if kept.share == 1 else f"{percentage(kept.share)} of {band}"


def _layer(layer: Layer) -> str:
    attachment, limit = short_amount(layer.attachment), short_amount(layer.limit)
    if layer.per_claim:
        clauses = [f"Each and every claim: {layer.words}"]
        if layer.attachment:
            clauses.append(f"Annual aggregate deductible: {attachment}")
        if layer.limit < inf:
            clauses.append(f"Annual aggregate limit: {limit}")
    else:
        clauses = [f"In the annual aggregate: {limit} xs {attachment}"]
    if layer.reinstatements is not None:
        pro_rata = ", pro rata to amount" if any(layer.reinstatements) else ""
        clauses.append(f"Reinstatements: {reinstatements(layer)}{pro_rata}")
    if layer.share < 1:
        clauses.append(f"Share: {percentage(layer.share)}")
    return ". ".join(clauses) + "."


def terms_in_words(portfolio: Portfolio, loadings: tuple[Loading, ...]) -> list[tuple[str, str]]:
    found = [(whose, f"Each claim counts as: {words}.") for whose, words in portfolio.terms_in_words]
    found += [(layer.name or f"Layer {place}", _layer(layer)) for place, layer in enumerate(portfolio.layers, 1)]
    if portfolio.subject_premium:
        found.append(("Subject premium", f"{short_amount(portfolio.subject_premium)}."))
    if loadings:
        words = (
            _LOADINGS[own.principle].format(constant=own.constant, share=percentage(own.constant)) for own in loadings
        )
        found.append(("Loading", f"On top of the expected loss: {', and '.join(words)}."))
    if quote := portfolio.quote:
        if quote.expenses:
            found.append(("Expenses", f"{percentage(quote.expenses)} of the gross premium."))
        if quote.minimum:
            found.append(("Minimum premium", f"{short_amount(quote.minimum)} for each layer."))
        if quote.per:
            found.append(("Rate on", f"{short_amount(quote.per)} {quote.unit}".strip() + "."))
    if risk := portfolio.uncertainty:
        doubts = (f"{100 * sqrt(v):.3g}% on {what}" for key, what in _FACTORS.items() if (v := getattr(risk, key)))
        found.append(("Parameter risk", f"A common factor with a cv of {', and '.join(doubts)}."))
    return found
