"""The table `layers`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from stoploss_cli.amounts import short_amount
from stoploss_cli.contract.slip import Layer, QuoteTerms
from stoploss_cli.numerics.estimate import Estimate, together
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.programme import Programme
from stoploss_cli.tables.columns import interval_columns, measured
from stoploss_cli.tables.frame import engine_settings, framed
from stoploss_cli.tables.slip_words import corridor, reinstatements
from stoploss_cli.tables.table import Column, PlainTable, cells

# Each figure's heading and kind.
_FIGURES = {
    "expected_loss": ("Expected loss", "number"),
    "sd": ("SD", "number"),
    "p_attach": ("P(attach)", "chance"),
    "p_exhaust": ("P(exhaust)", "chance"),
    "premium": ("First premium", "number"),
    "loaded": ("Loaded", "number"),
    "rate_on_line": ("Rate on line", "chance"),
}
_OF_OFFER = {
    "expected_premium": ("Expected premium", "number"),
    "expected_commission": ("Expected commission", "number"),
    "expected_result": ("Expected result", "number"),
    "loss_ratio": ("Loss ratio", "chance"),
    "combined_ratio": ("Combined ratio", "chance"),
    "p_deficit": ("Chance of a deficit", "chance"),
}
_ADDITIVE = ("expected_loss", "premium", "loaded", "gross", "rate", "burning_cost", "reinstatement_premium")
_MOST_SIDE_BY_SIDE = 12


def _applies_to(layer: Layer) -> str:
    if not layer.per_claim:
        return "the year"
    if layer.attachment or (layer.limit < inf and layer.reinstatements is None):
        return "claim and year"
    return "each claim"


def _has_prices(covers: Sequence[Layer]) -> bool:
    return any(any(layer.reinstatements or ()) for layer in covers)


def _price_columns(basis: Basis, programme: Programme) -> list[Column]:
    is_shown = {
        "premium": _has_prices(programme.layers),
        "loaded": bool(programme.loadings),
        "rate_on_line": any(layer.line < inf for layer in programme.layers) and not basis.contract.quote,
        "p_exhaust": any(layer.limit < inf for layer in programme.layers),
    }
    columns = []
    for name, (heading, kind) in _FIGURES.items():
        figures = together([getattr(price, name) for price in programme.prices])
        column = measured(basis, name, heading, figures, kind, is_exact=not programme.choice)
        columns.append(replace(column, on_screen=is_shown.get(name, True)))
    return columns


def _per_claim_columns(programme: Programme) -> list[Column]:
    terms = (layer.per_claim for layer in programme.layers)
    written = [(payment.written or (payment.start, payment.largest)) if payment else (0.0, inf) for payment in terms]
    (deductibles, limits), claims = zip(*written, strict=True), cells(programme.claims)
    return [
        Column("name", "Name", "text", [layer.name or None for layer in programme.layers], on_screen=False),
        Column("claim_deductible", "Deductible", "given", cells(deductibles), on_screen=False),
        Column("claim_limit", "Limit per claim", "given", cells(limits), on_screen=False),
        Column("claims", "Claims a year", "number", claims, digits=4, after="share", on_screen=any(claims)),
    ]


def _rate_heading(terms: QuoteTerms) -> tuple[str, str]:
    """Things that are counted, such as employee-months, have an amount each; on money the rate is a percentage."""
    if not terms.per or (terms.unit and not terms.unit.endswith("s")):
        return f"Rate on {terms.unit or 'premium'}", "chance"
    one = re.sub("s$", "", re.sub("ives$", "ife", re.sub("ies$", "y", terms.unit)))
    return f"Per {one}" if terms.unit else f"Gross / {short_amount(terms.per)}", "number"


def _quote_columns(basis: Basis, programme: Programme) -> list[Column]:
    terms, is_exact = basis.contract.quote or QuoteTerms(), not programme.choice
    heading, kind = _rate_heading(terms)
    gross = measured(basis, "gross", "Gross", together([quote.gross for quote in programme.quotes]), is_exact=is_exact)
    rate = measured(
        basis, "rate", heading, together([quote.rate for quote in programme.quotes]), kind, is_exact=is_exact
    )
    return [gross, replace(rate, on_screen=bool(terms.per or basis.contract.subject_premium), digits=4)]


def _later_quote_columns(basis: Basis, programme: Programme) -> list[Column]:
    column = partial(measured, basis, is_exact=not programme.choice)
    rates = column(
        "gross_rate_on_line",
        "Gross rate on line",
        together([quote.rate_on_line for quote in programme.quotes]),
        "chance",
    )
    columns = [replace(rates, on_screen=any(layer.line < inf for layer in programme.layers), after="gross")]
    if _has_prices(programme.layers):
        sums = together([quote.reinstatements for quote in programme.quotes])
        columns.append(replace(column("reinstatement_premium", "Reinstatement premium", sums), after="gross"))
    return columns


def _offer_columns(basis: Basis, programme: Programme) -> list[Column]:
    if not any(price.worth for price in programme.prices):
        return []
    unknown, columns = Estimate(np.nan, np.nan), []
    for name, (heading, kind) in _OF_OFFER.items():
        figures = together([getattr(price.worth, name) if price.worth else unknown for price in programme.prices])
        column = measured(basis, name, heading, figures, kind, is_exact=not programme.choice)
        columns.append(replace(column, group="Offer", in_data=not name.endswith("ratio")))
    return columns


def _term_columns(covers: Sequence[Layer], *, are_stated: bool) -> list[Column]:
    def words(name: str, heading: str, texts: list[str], *, on_screen: bool) -> Column:
        return Column(name, heading, "text", [*texts], on_screen=on_screen, in_data=False)

    has_terms, is_reinstated = (
        any(layer.per_claim for layer in covers),
        any(layer.reinstatements is not None for layer in covers),
    )
    shares = [layer.share for layer in covers]
    return [
        words(
            "layer", "Layer", [layer.name or f"Layer {n}" for n, layer in enumerate(covers, 1)], on_screen=are_stated
        ),
        words("basis", "Applies to", list(map(_applies_to, covers)), on_screen=are_stated),
        words("terms", "Per claim", [layer.words or "-" for layer in covers], on_screen=has_terms),
        Column("attachment", "Annual attachment", "given", cells(layer.attachment for layer in covers)),
        Column("limit", "Annual limit", "given", [layer.limit for layer in covers], on_screen=are_stated),
        words("corridor", "Corridor", list(map(corridor, covers)), on_screen=any(layer.corridor for layer in covers)),
        words("reinstatements", "Reinstatements", list(map(reinstatements, covers)), on_screen=is_reinstated),
        Column("share", "Share", "given", [*shares], on_screen=min(shares) < 1, is_share=True),
    ]


def _with_total(column: Column) -> Column:
    if column.name not in _ADDITIVE:
        return column
    return replace(column, total=cells([np.array(column.values, float).sum()])[0])


def layers_table(basis: Basis, programme: Programme) -> PlainTable:
    stated = basis.contract.layers
    columns = [*_term_columns(programme.layers, are_stated=bool(stated)), *_price_columns(basis, programme)]
    if programme.claims:
        columns += _per_claim_columns(programme)
    if programme.quotes:
        columns += _quote_columns(basis, programme)
    if programme.burning_costs:
        after = "high" if programme.interval else "expected_loss"
        columns.append(Column("burning_cost", "Burning cost", "number", cells(programme.burning_costs), after=after))
    columns += interval_columns(programme.interval, "expected_loss")
    if basis.contract.quote:
        columns += _later_quote_columns(basis, programme)
    columns += _offer_columns(basis, programme)
    if programme.can_be_added:
        columns = list(map(_with_total, columns))
    title, settings = "layers", engine_settings(basis) | {"loading": " + ".join(map(str, programme.loadings)) or None}
    if programme.choice:
        title += f" ({programme.choice.label} approximation)"
        settings["methods"] = [programme.choice.label]
    if programme.loadings:
        title += f", loading {settings['loading']}"
    if programme.interval:
        settings["interval"] = programme.interval.level
    table = framed(basis, "layers", title, columns, remarks=programme.remarks, settings=settings)
    return replace(table, is_turned=0 < len(stated) <= _MOST_SIDE_BY_SIDE, drawing=partial(tuple, programme.layers))
