"""The table `layers`."""

import re
from collections.abc import Sequence
from dataclasses import astuple, replace
from math import inf, nan

import numpy as np

from stoploss_cli.amounts import short_amount
from stoploss_cli.errors import some_of
from stoploss_cli.exact.values import Estimate
from stoploss_cli.model.moments import Moments, MomentsOnly
from stoploss_cli.model.portfolio import Part, Portfolio
from stoploss_cli.model.slip import Layer, Loading, QuoteTerms, can_be_added
from stoploss_cli.pricing.layer import Price
from stoploss_cli.pricing.loading import gross
from stoploss_cli.tables.grid import deductibles_of
from stoploss_cli.tables.history import burning_costs
from stoploss_cli.tables.intervals import interval_columns
from stoploss_cli.tables.pricers import expected_losses, label_of, pricers
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.slip_words import reinstatements
from stoploss_cli.tables.table import Column, Table, cells

# Each figure's heading and kind.
_FIGURES = {
    "expected_loss": ("Expected loss", "number"),
    "sd": ("SD", "number"),
    "p_attach": ("P(attach)", "chance"),
    "p_exhaust": ("P(exhaust)", "chance"),
    "premium": ("Premium", "number"),
    "loaded": ("Loaded", "number"),
    "rate_on_line": ("Rate on line", "chance"),
}
# From this chance on, an annual layer is all but sure to be exhausted.
_ALL_BUT_SURE = 0.95
_ADDITIVE = ("expected_loss", "premium", "loaded", "gross", "rate", "burning_cost")
_MOST_SIDE_BY_SIDE = 12


def _basis(layer: Layer) -> str:
    if not layer.per_claim:
        return "the year"
    return (
        "claim and year" if layer.attachment or (layer.limit < inf and layer.reinstatements is None) else "each claim"
    )


def _explain_keys(report: Report, covers: Sequence[Layer]) -> None:
    annual = [label_of(layer, place) for place, layer in enumerate(covers) if not layer.per_claim]
    if annual and report.portfolio.layers:
        which = "every layer" if len(annual) == len(covers) > 1 else some_of(annual, 6)
        report.notes.append(
            f"{which}: on the year's total; for a layer on each claim, write per_claim: LIMIT xs DEDUCTIBLE"
        )
    if len(annual) < len(covers):
        report.notes.append("per_claim is on each claim; attachment and limit are on the year's sum of what it pays")


def _remark_on_terms(report: Report, covers: Sequence[Layer], prices: Sequence[Price]) -> None:
    chances = {layer.name: price.p_exhaust.value for layer, price in zip(covers, prices, strict=True)}
    for place, (layer, price) in enumerate(zip(covers, prices, strict=True)):
        if (chance := price.p_exhaust.value) >= _ALL_BUT_SURE:
            terms = f"{short_amount(layer.limit)} xs {short_amount(layer.attachment)}"
            hint = f"; if it is meant for each claim, write per_claim: {terms}" * (layer.line == layer.limit)
            # Reinstatements show that the user knows the limit to be annual.
            remarks = report.warnings if layer.reinstatements is None else report.notes
            remarks.append(
                f"{label_of(layer, place)}: its annual limit is used up in {100 * chance:.4g}% of years{hint}"
            )
        for other in (other for other in covers if other.name in layer.net_of and other.limit < inf):
            report.warnings.append(
                f"{label_of(layer, place)} is net of {other.name} as if that had no annual limit; the limit is used up"
                f" with a chance of {100 * chances[other.name]:.3g}%, and then the net is larger"
            )


def _explain_columns(report: Report, covers: Sequence[Layer], has_prices: bool) -> None:
    meanings = ["premium is the first premium, before reinstatements"] * has_prices
    if has_prices or any(layer.line != layer.limit < inf for layer in covers):
        others = " where a layer has one" * any(layer.per_claim_limit == inf for layer in covers)
        report.notes.append("; ".join([*meanings, f"rate on line is per limit per claim{others}"]))


def _figure(report: Report, name: str, heading: str, kind: str, found: Sequence[Estimate], is_exact: bool) -> Column:
    values, errors = np.array([astuple(each) for each in found], float).T
    return report.measured(name, heading, values, errors if is_exact else None, kind)


def _warn_of_misses(report: Report, covers: Sequence[Layer], columns: Sequence[Column]) -> None:
    """One warning for each layer. A column that is not shown repeats another, and a rate repeats its amount."""
    missed: dict[int, list[str]] = {}
    for column in columns:
        if column.errors and column.on_screen and not column.name.startswith("rate"):
            values, errors = np.array([column.values, column.errors], float)
            shares = errors / np.abs(values)
            for place in np.flatnonzero(report.misses(values, errors, column.kind == "chance")).tolist():
                share = f"{shares[place]:.1g}" if shares[place] < 1 else "above 1"
                missed.setdefault(place, []).append(f"{share} for {column.name}")
    for place, own in sorted(missed.items()):
        report.warnings.append(
            f"{label_of(covers[place], place)}: the exact price misses the tolerance {report.engine.tolerance:g};"
            f" its relative error is {', '.join(own)}"
        )


def _paid_claims(parts: Sequence[Part]) -> Moments:
    return Moments(sum(nan if isinstance(part, MomentsOnly) else part.paid_claims for part in parts), nan)


def _per_claim_columns(report: Report, covers: Sequence[Layer]) -> list[Column]:
    written = [(t.written or (t.start, t.largest)) if (t := layer.per_claim) else (0.0, inf) for layer in covers]
    claims = [report.portfolio.under(layer.per_claim).mixed(_paid_claims, is_amount=False)[0].mean for layer in covers]
    return [
        Column("name", "Name", "text", [layer.name or None for layer in covers], on_screen=False),
        Column("claim_deductible", "Deductible", "given", cells(each[0] for each in written), on_screen=False),
        Column("claim_limit", "Limit per claim", "given", cells(each[1] for each in written), on_screen=False),
        Column("claims", "Claims a year", "number", cells(claims), digits=4, after="share"),
    ]


def _rate_heading(terms: QuoteTerms) -> tuple[str, str]:
    """Things that are counted, such as employee-months, have an amount each; on money the rate is a percentage."""
    if not terms.per or (terms.unit and not terms.unit.endswith("s")):
        return f"Rate on {terms.unit or 'premium'}", "chance"
    one = re.sub("s$", "", re.sub("ives$", "ife", re.sub("ies$", "y", terms.unit)))
    return f"Per {one}" if terms.unit else f"Gross / {short_amount(terms.per)}", "number"


def _quote_columns(report: Report, prices: Sequence[Price], is_exact: bool) -> list[Column]:
    terms = report.portfolio.quote or QuoteTerms()
    per, found = terms.per or report.portfolio.subject_premium, [gross(price.loaded, terms) for price in prices]
    if lifted := [label_of(c, n) for n, c in enumerate(report.portfolio.layers) if found[n].value == terms.minimum > 0]:
        report.notes.append(f"{some_of(lifted, 6)}: the gross premium is the minimum")
    heading, kind = _rate_heading(terms)
    rate = _figure(report, "rate", heading, kind, [each * (1 / per if per else nan) for each in found], is_exact)
    return [_figure(report, "gross", "Gross", "number", found, is_exact), replace(rate, on_screen=bool(per), digits=4)]


def _term_columns(covers: Sequence[Layer], are_own: bool) -> list[Column]:
    def explaining(name: str, heading: str, texts: list[str], is_shown: bool) -> Column:
        return Column(name, heading, "text", [*texts], on_screen=is_shown, in_data=False)

    has_terms, has_prices = any(c.per_claim for c in covers), any(c.reinstatements is not None for c in covers)
    return [
        explaining("layer", "Layer", [c.name or f"Layer {n}" for n, c in enumerate(covers, 1)], are_own),
        explaining("basis", "Applies to", list(map(_basis, covers)), are_own),
        explaining("terms", "Per claim", [layer.words or "-" for layer in covers], has_terms),
        Column("attachment", "Annual attachment", "given", cells(layer.attachment for layer in covers)),
        Column("limit", "Annual limit", "given", [layer.limit for layer in covers], on_screen=are_own),
        explaining("reinstatements", "Reinstatements", list(map(reinstatements, covers)), has_prices),
        Column(
            "share",
            "Share",
            "given",
            [c.share for c in covers],
            on_screen=any(c.share < 1 for c in covers),
            is_share=True,
        ),
    ]


def loadings_of(portfolio: Portfolio, asked: Sequence[Loading] | None) -> tuple[Loading, ...]:
    return tuple(asked) if asked is not None else portfolio.quote.loadings if portfolio.quote else ()


def _with_total(column: Column) -> Column:
    values = np.array(column.values, float) if column.name in _ADDITIVE else np.array([nan])
    return replace(column, total=cells([values.sum()])[0])


def layers(report: Report, methods: Sequence[str], loadings: Sequence[Loading] | None, interval: float | None) -> Table:
    portfolio = report.portfolio
    loadings = loadings_of(portfolio, loadings)
    report.settings["loading"] = " + ".join(map(str, loadings)) or None
    if not (covers := portfolio.layers):
        report.notes.append("the file has no layers, so each deductible is priced as an unlimited layer on the year")
        covers = tuple(Layer(float(attachment)) for attachment in deductibles_of(report, ()))
    label, own = pricers(report, methods, covers)
    prices = [pricer.price(loadings) for pricer in own]
    if label.lower().startswith(("matched-", "matched_")):
        report.notes.append(
            f"{label}: each layer's figures are those of the extreme law for its expected loss;"
            " for a layer with a limit, that is not a proved bound"
        )
    if report.is_for_author:
        _explain_keys(report, covers)
    _remark_on_terms(report, covers, prices)
    report.say_without_factors(
        "the expected loss",
        [f"for {label_of(layer, place)}" for place, layer in enumerate(covers)],
        lambda plain: expected_losses(plain, methods, covers),
    )
    has_prices, columns = (
        any(any(layer.reinstatements or ()) for layer in covers),
        _term_columns(covers, bool(portfolio.layers)),
    )
    shown = {"premium": has_prices, "loaded": bool(loadings), "rate_on_line": any(c.line < inf for c in covers)}
    shown["p_exhaust"] = any(layer.limit < inf for layer in covers)
    for name, (heading, kind) in _FIGURES.items():
        column = _figure(report, name, heading, kind, [getattr(price, name) for price in prices], not label)
        columns.append(replace(column, on_screen=shown.get(name, True)))
    if any(layer.name or layer.per_claim for layer in covers):
        columns += _per_claim_columns(report, covers)
    if portfolio.quote or portfolio.subject_premium:
        columns += _quote_columns(report, prices, not label)
    _warn_of_misses(report, covers, columns)
    if portfolio.experiences:
        columns.append(replace(burning_costs(report, covers), after="high" if interval else "expected_loss"))
    columns += interval_columns(report, interval, lambda own: expected_losses(own, methods, covers), "expected_loss")
    if label and any(price.expected_loss.value < 0 for price in prices):
        report.warnings.append(f"{label}: gives a negative expected loss; do not use it")
    _explain_columns(report, covers, has_prices)
    title = "layers" + (f" ({label} approximation)" if label else "")
    if len(portfolio.layers) > 1 and can_be_added(covers):
        columns = list(map(_with_total, columns))
    table = report.table("layers", title + (f", loading {report.settings['loading']}" if loadings else ""), columns)
    return replace(table, is_turned=0 < len(portfolio.layers) <= _MOST_SIDE_BY_SIDE)
