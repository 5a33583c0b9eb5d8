"""The terms, in the words of a slip."""

from itertools import groupby
from math import inf, isinf

from stoploss_cli.amounts import brief, percentage, plural, short_amount
from stoploss_cli.contract.long_tail import IndexClause, Payout
from stoploss_cli.contract.offer import Offer, Swing
from stoploss_cli.contract.slip import Layer, Loading, QuoteTerms
from stoploss_cli.portfolio import Portfolio

_LOADINGS = {
    "expected": "{share} of the expected loss",
    "sd": "{share} of the standard deviation",
    "variance": "{constant} times the variance",
    "wang": "Wang's transform with {constant}",
    "ph": "the proportional hazards transform with {constant}",
    "capital": "{share} of the capital, which is the TVaR at {level} less the expected loss",
    "exponential": "the exponential principle with {constant}",
    "esscher": "the Esscher principle with {constant}",
}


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


def treaty(layer: Layer) -> str:
    if not (terms := layer.proportional):
        return "-"
    if terms.kind == "quota share":
        return f"{percentage(terms.quota)} quota share"
    lines = "unlimited lines" if isinf(terms.lines) else f"{brief(terms.lines)} {plural('line', terms.lines)}"
    return f"surplus, {lines} of {short_amount(terms.retention)}"


def _payout(payout: Payout) -> str:
    return ", ".join(percentage(share, 4) for share in payout.shares)


def _index_clause(clause: IndexClause) -> str:
    if clause.excess is not None:
        kind = f"for the rise beyond {percentage(clause.excess)}"
    else:
        kind = "in full" if clause.franchise is None else f"with a franchise of {percentage(clause.franchise)}"
    return (
        f"Index clause: {kind}. At an inflation of {percentage(clause.inflation)} a year, it multiplies these amounts"
        f" by {brief(clause.factor)}"
    )


def _as_written(layer: Layer, key: str, amount: float) -> str:
    """A percentage as the slip has it, with the amount that it comes to."""
    text = dict(layer.written).get(key, "")
    if "%" not in text:
        return short_amount(amount)
    return f"{text}{' of the expected claims' if text.endswith('%') else ''} ({short_amount(amount)})"


def _offer(layer: Layer, offer: Offer) -> list[str]:
    if isinstance(swing := offer.premium, Swing):
        words = f"{dict(layer.written)['offer.swing.factor']} times the loss"
        for key, lead, amount in (("base", "plus", swing.base), ("min", "at least", swing.lowest)):
            if amount:
                words += f", {lead} {_as_written(layer, f'offer.swing.{key}', amount)}"
        if swing.highest < inf:
            words += f", at most {_as_written(layer, 'offer.swing.max', swing.highest)}"
    else:
        words = _as_written(layer, "offer.premium", swing)
    clauses = [f"{'Ceded premium' if layer.proportional else 'Premium on offer'}: {words}"]
    if offer.scale[1:]:
        points = (f"{percentage(share)} at a loss ratio of {percentage(ratio)}" for ratio, share in offer.scale)
        clauses.append(f"Sliding commission: {', '.join(points)}")
    elif commission := offer.scale[0][1]:
        clauses.append(f"Commission: {percentage(commission)}")
    if offer.profit_share:
        expenses = f", after {percentage(offer.profit_expenses)} for the reinsurer" if offer.profit_expenses else ""
        clauses.append(f"Profit commission: {percentage(offer.profit_share)}{expenses}")
    if offer.no_claims_bonus:
        clauses.append(f"No-claims bonus: {percentage(offer.no_claims_bonus)}")
    return clauses


def _cover(layer: Layer) -> list[str]:
    """Which claims it sees, and what it pays on them before any corridor."""
    attachment, limit = _as_written(layer, "attachment", layer.attachment), _as_written(layer, "limit", layer.limit)
    clauses = [f"Business covered: {', '.join(layer.applies_to)}"] if layer.applies_to else []
    if layer.inuring:
        clauses.append(f"Net of: {', '.join(layer.inuring)}")
    if not (layer.words or layer.proportional):
        return [*clauses, f"In the annual aggregate: {limit} xs {attachment}"]
    if layer.proportional:
        clauses.append(f"Proportional: {treaty(layer)}")
    if layer.words:
        clauses.append(f"Each and every loss: {layer.words}")
    if lasers := [f"{key.partition('.')[2]} {text}" for key, text in layer.written if key.startswith("lasers.")]:
        clauses.append(f"Lasers: {', '.join(lasers)}")
    if layer.attachment:
        clauses.append(f"Annual aggregate deductible: {attachment}")
    if layer.limit < inf:
        clauses.append(f"Annual aggregate limit: {limit}")
    return clauses


def _layer(indexed: Layer, premium_of_file: float | None) -> str:
    layer = indexed.as_typed
    clauses = _cover(layer)
    if kept := layer.corridor:
        width = _as_written(layer, "corridor.limit", kept.limit)
        start = _as_written(layer, "corridor.attachment", kept.attachment)
        clauses.append(f"Loss corridor: the client keeps {percentage(kept.share)} of {width} xs {start}")
    if layer.reinstatements is not None:
        pro_rata = ", pro rata to amount" if any(layer.reinstatements) else ""
        clauses.append(f"Reinstatements: {reinstatements(layer)}{pro_rata}")
    if indexed.index_clause:
        clauses.append(_index_clause(indexed.index_clause))
    if (share := layer.share / (layer.proportional.quota if layer.proportional else 1)) < 1:
        clauses.append(f"Share: {percentage(share)}")
    if layer.subject_premium and layer.subject_premium != premium_of_file:
        clauses.append(f"Subject premium: {short_amount(round(layer.subject_premium, 6))}")
    if layer.payout:
        clauses.append(f"Paid year by year: {_payout(layer.payout)}")
    if layer.offer:
        clauses += _offer(layer, layer.offer)
    return ". ".join(clauses) + "."


def terms_in_words(portfolio: Portfolio) -> list[tuple[str, str]]:
    statements = [(whose, f"Each claim counts as: {words}.") for whose, words in portfolio.provenance.terms_in_words]
    statements += [
        (layer.name or f"Layer {place}", _layer(layer, portfolio.contract.subject_premium))
        for place, layer in enumerate(portfolio.contract.layers, 1)
    ]
    if portfolio.contract.subject_premium:
        statements.append(("Subject premium", f"{short_amount(portfolio.contract.subject_premium)}."))
    if payout := portfolio.contract.payout:
        statements.append(("Payout", f"A claim is paid year by year as {_payout(payout)}."))
    if (quote := portfolio.contract.quote) and quote.minimum:
        statements.append(("Minimum premium", f"{short_amount(quote.minimum)} for each layer."))
    if quote and quote.per:
        statements.append(("Rate on", f"{short_amount(quote.per)} {quote.unit}".strip() + "."))
    return statements


def quote_in_words(portfolio: Portfolio, loadings: tuple[Loading, ...]) -> list[tuple[str, str]]:
    words = [
        _LOADINGS[loading.principle].format(
            constant=brief(loading.constant, 6), share=percentage(loading.constant), level=percentage(loading.level)
        )
        for loading in loadings
    ]
    statements = [("Loading", f"On top of the expected loss: {', and '.join(words)}.")] if words else []
    quote = portfolio.contract.quote or QuoteTerms()
    for heading, share in (("Expenses", quote.expenses), ("Brokerage", quote.brokerage)):
        if share:
            statements.append((heading, f"{percentage(share)} of the gross premium."))
    if statements and any(layer.proportional for layer in portfolio.contract.layers):
        statements.append(("Proportional treaties", "Their premium is the ceded share, with nothing added to it."))
    return statements
