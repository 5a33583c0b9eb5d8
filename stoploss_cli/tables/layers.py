"""The table `layers`."""

import re
from collections.abc import Iterable, Sequence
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
from stoploss_cli.tables.slip_words import corridor, reinstatements, treaty
from stoploss_cli.tables.table import Cell, Column, PlainTable, cells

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
_ADDITIVE = (
    *("nominal_loss", "expected_loss", "present_value", "premium", "loaded", "gross", "burning_cost"),
    "reinstatement_premium",
)
_MOST_SIDE_BY_SIDE = 12


def _applies_to(layer: Layer) -> str:
    if layer.proportional and not (layer.words or layer.has_annual_terms):
        return "each claim"
    if not layer.words:
        return "the year"
    if layer.attachment or (layer.limit < inf and layer.reinstatements is None):
        return "claim and year"
    return "each claim"


def _has_paid_reinstatements(covers: Sequence[Layer]) -> bool:
    return any(any(layer.reinstatements or ()) for layer in covers)


def _price_columns(basis: Basis, programme: Programme) -> list[Column]:
    is_shown = {
        "premium": _has_paid_reinstatements(programme.layers),
        "loaded": bool(programme.loadings)
        or (basis.contract.discount is not None and _has_paid_reinstatements(programme.layers)),
        "rate_on_line": any(layer.line < inf for layer in programme.layers) and not basis.contract.quote,
        "p_exhaust": any(layer.limit < inf for layer in programme.layers),
    }
    columns = []
    for name, (heading, kind) in _FIGURES.items():
        figures = together([getattr(price, name) for price in programme.prices])
        column = measured(basis, name, heading, figures, kind, is_exact=not programme.choice)
        if name == "expected_loss" and programme.nominal_losses:
            column = replace(column, label="Expected loss, indexed")
        columns.append(replace(column, on_screen=is_shown.get(name, True)))
    return columns


def _long_tail_columns(basis: Basis, programme: Programme) -> list[Column]:
    """People see the steps from the nominal loss to the indexed one and to its present value."""
    column, columns = partial(measured, basis, is_exact=not programme.choice), []
    if basis.contract.discount is not None:
        values = column("present_value", "Present value", together([price.present_value for price in programme.prices]))
        columns.append(replace(values, after="expected_loss"))
    if programme.nominal_losses:
        nominal = column("nominal_loss", "Nominal loss", together(programme.nominal_losses))
        factors = cells(layer.index_factor for layer in programme.layers)
        columns.append(replace(nominal, in_data=False, after="share"))
        columns.append(Column("index_factor", "Index factor", "number", factors, digits=4, after="nominal_loss"))
    return columns


def _per_claim_columns(programme: Programme) -> list[Column]:
    deductibles, limits = zip(*(layer.excess or (0.0, inf) for layer in programme.layers), strict=True)
    claims = cells(programme.claims)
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
    terms, column = basis.contract.quote or QuoteTerms(), partial(measured, basis, is_exact=not programme.choice)
    heading, kind = _rate_heading(terms)
    gross = column("gross", "Gross", together([quote.gross for quote in programme.quotes]))
    rate = column("rate", heading, together([quote.rate for quote in programme.quotes]), kind)
    columns = [gross, replace(rate, on_screen=any(value is not None for value in rate.values), digits=4)]
    premiums: list[Cell] = [layer.subject_premium for layer in basis.contract.layers]
    if set(premiums) - {basis.contract.subject_premium}:
        columns.append(Column("subject_premium", "Subject premium", "number", premiums, in_data=False, after="limit"))
    return columns


def _later_quote_columns(basis: Basis, programme: Programme) -> list[Column]:
    column = partial(measured, basis, is_exact=not programme.choice)
    on_line = together([quote.rate_on_line for quote in programme.quotes])
    rates = column("gross_rate_on_line", "Gross rate on line", on_line, "chance")
    columns = [replace(rates, on_screen=any(layer.line < inf for layer in programme.layers), after="gross")]
    if _has_paid_reinstatements(programme.layers):
        sums = together([quote.reinstatements for quote in programme.quotes])
        columns.append(replace(column("reinstatement_premium", "Reinstatement premium", sums), after="gross"))
    return columns


def _offer_columns(basis: Basis, programme: Programme) -> list[Column]:
    if not any(price.worth for price in programme.prices):
        return []
    unknown, columns = Estimate(np.nan, np.nan), []
    has_offer = any(layer.offer and not layer.proportional for layer in programme.layers)
    for name, (heading, kind) in _OF_OFFER.items():
        figures = together([getattr(price.worth, name) if price.worth else unknown for price in programme.prices])
        column = measured(basis, name, heading, figures, kind, is_exact=not programme.choice)
        columns.append(replace(column, group="Offer" if has_offer else "Treaty", in_data=not name.endswith("ratio")))
    return columns


def _term_columns(covers: Sequence[Layer], *, are_stated: bool) -> list[Column]:
    def words(name: str, heading: str, texts: Iterable[str], *, is_shown: bool = True) -> Column:
        """A term that no layer has is left out."""
        column = Column(name, heading, "text", [text or "-" for text in texts], in_data=False)
        return replace(column, on_screen=is_shown and set(column.values) != {"-"})

    typed, shares = [layer.as_typed for layer in covers], [layer.share for layer in covers]
    names = (layer.name or f"Layer {number}" for number, layer in enumerate(covers, 1))
    has_parts = any(layer.applies_to for layer in covers)
    return [
        words("layer", "Layer", names, is_shown=are_stated),
        words("basis", "Applies to", map(_applies_to, covers), is_shown=are_stated),
        words("parts", "Parts", (", ".join(layer.applies_to) or "all" for layer in covers), is_shown=has_parts),
        words("net_of", "Net of", (", ".join(layer.inuring) for layer in covers)),
        words("treaty", "Proportional", map(treaty, covers)),
        words("terms", "Per claim", (layer.words for layer in covers)),
        Column("attachment", "Annual attachment", "given", cells(layer.attachment for layer in typed)),
        Column("limit", "Annual limit", "given", [layer.limit for layer in typed], on_screen=are_stated),
        words("corridor", "Corridor", map(corridor, typed)),
        words("reinstatements", "Reinstatements", map(reinstatements, covers)),
        Column("share", "Share", "given", [*shares], on_screen=min(shares) < 1, is_share=True),
    ]


def _with_totals(columns: list[Column], layers: Sequence[Layer], terms: QuoteTerms) -> list[Column]:
    """Rates add up only if they are all on the same amount."""
    has_one_base = terms.per or len({layer.subject_premium for layer in layers}) == 1
    additive = (*_ADDITIVE, "rate") if has_one_base else _ADDITIVE
    return [
        replace(column, total=cells([np.array(column.values, float).sum()])[0]) if column.name in additive else column
        for column in columns
    ]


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
    columns += _long_tail_columns(basis, programme)
    if programme.can_be_added:
        columns = _with_totals(columns, programme.layers, basis.contract.quote or QuoteTerms())
    title, settings = "layers", engine_settings(basis) | {"loading": " + ".join(map(str, programme.loadings)) or None}
    if programme.choice:
        title += f" ({programme.choice.label} approximation)"
        settings["methods"] = [programme.choice.label]
    if programme.loadings:
        title += f", loading {settings['loading']}"
    if programme.interval:
        settings["interval"] = programme.interval.level
    table = framed(basis, "layers", title, columns, remarks=programme.remarks, settings=settings)
    drawn = programme.layers, [group.name for group in basis.claims.groups]
    return replace(table, is_turned=0 < len(stated) <= _MOST_SIDE_BY_SIDE, drawing=partial(tuple, drawn))
