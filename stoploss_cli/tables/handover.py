"""The command `report`: the whole piece of work, for someone who will never run the tool."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from stoploss_cli.approximations.registry import MATCHED, Choice
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import InputError
from stoploss_cli.model.slip import Loading
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.burning_cost import history_of
from stoploss_cli.pricing.descriptions import model_moments
from stoploss_cli.pricing.methods import choose
from stoploss_cli.pricing.percentiles import price_percentiles
from stoploss_cli.pricing.premiums import price_premiums
from stoploss_cli.pricing.programme import loadings_of, price_programme
from stoploss_cli.progress import tell
from stoploss_cli.tables.descriptions import moments_table
from stoploss_cli.tables.frame import engine_settings
from stoploss_cli.tables.history import history_table
from stoploss_cli.tables.layers import layers_table
from stoploss_cli.tables.percentiles import percentiles_table
from stoploss_cli.tables.premiums import premiums_table
from stoploss_cli.tables.report import Report, Section
from stoploss_cli.tables.slip_words import terms_in_words
from stoploss_cli.tables.table import Table

# A price from a loss run is never handed over without its interval.
_USUAL_INTERVAL = 0.9
_LEADS = {
    "Price": "The price follows from the terms, the data and the model below, and is no surer than they are.",
    "Data": "What was read and what was left out, and the moments of the model that follows from it.",
    "Fit": "A lower AIC is a better fit, and a gap below 2 means little. Where laws that fit about equally well"
    " charge different prices, the data do not settle the price. Each law is fitted to the same claims.",
    "History": "Each observed year at the level of the priced one.",
    "Premiums": "The net premium of unlimited cover on the year's total above each deductible d."
    " F(d) is the chance that the total stays within d.",
    "Percentiles": "The year's total stays within each amount with the chance given as its level.",
}


@dataclass(frozen=True, kw_only=True)
class Asked:
    methods: Sequence[str]
    deductibles: Sequence[float]
    levels: Sequence[float]
    loadings: Sequence[Loading] | None
    interval: float | None


def _choices(basis: Basis, asked: Asked, measure: str) -> list[Choice]:
    """A reviewer needs the exact values, not the textbook's approximations of them."""
    return choose(basis, asked.methods, () if basis.portfolio.known_parts else MATCHED, measure)


def _premiums(basis: Basis, asked: Asked, interval: float | None) -> Table:
    choices = _choices(basis, asked, "premium")
    return premiums_table(basis, price_premiums(basis, choices, deductibles=asked.deductibles, interval=interval))


def _percentiles(basis: Basis, asked: Asked) -> Table:
    return percentiles_table(basis, price_percentiles(basis, _choices(basis, asked, "var"), levels=asked.levels))


def _layers(basis: Basis, asked: Asked, interval: float | None) -> Table:
    portfolio = basis.portfolio
    one = () if portfolio.known_parts else (asked.methods or portfolio.methods or MATCHED)[0].split(",")[:1]
    found = price_programme(basis, one, loadings=asked.loadings, interval=interval, deductibles=asked.deductibles)
    return layers_table(basis, found)


def _fit(basis: Basis) -> Table:
    from stoploss_cli.pricing.fits import compare_fits
    from stoploss_cli.tables.fit import fit_table

    fitted = {place: () for place, own in basis.portfolio.experiences if own.fit}
    return fit_table(basis, compare_fits(basis, FITTED_LAWS, fitted), FITTED_LAWS)


def _section(basis: Basis, title: str, make: Callable[[], Table], *, has_chart: bool) -> Section:
    """What was said of the input stands once, under Data."""
    tell(title)
    table, lead, of_input = make(), _LEADS[title], set(basis.portfolio.remarks)
    table = table.with_remarks(each for each in table.said if each not in of_input and not each.is_for_author)
    if title == "Fit" and table.subtitle:
        lead += f" Here they are the {table.subtitle}."
    return Section(title, lead, tables=[table], notes=table.notes, has_chart=has_chart)


def _sections(basis: Basis, asked: Asked) -> list[Section]:
    """Only the parts that the file has. The price must be there; another table that cannot be says why."""
    portfolio = basis.portfolio
    interval = asked.interval or (_USUAL_INTERVAL if portfolio.experiences and portfolio.known_parts else None)
    is_quote = bool(portfolio.layers or portfolio.quote or asked.loadings)
    price = _section(
        basis, "Price", partial(_layers if is_quote else _premiums, basis, asked, interval), has_chart=not is_quote
    )
    found = [price if is_quote else replace(price, lead=f"{_LEADS['Premiums']} {price.lead}")]
    if terms := terms_in_words(portfolio, loadings_of(portfolio, asked.loadings)):
        found.append(Section("Terms", statements=terms))
    data = _section(basis, "Data", lambda: moments_table(basis, model_moments(basis)), has_chart=False)
    found.append(replace(data, notes=[*portfolio.notes, *data.notes]))
    others: dict[str, Callable[[], Table]] = {}
    if any(own.fit for _, own in portfolio.experiences):
        others["Fit"] = partial(_fit, basis)
    if portfolio.experiences:
        others["History"] = lambda: history_table(basis, history_of(basis))
    if is_quote:
        others["Premiums"] = partial(_premiums, basis, asked, interval=None)
    others["Percentiles"] = partial(_percentiles, basis, asked)
    for title, make in others.items():
        try:
            found.append(_section(basis, title, make, has_chart=True))
        except InputError as reason:
            found.append(Section(title, notes=[str(reason)]))
    return found


def make_report(basis: Basis, asked: Asked, files: dict[str, str]) -> Report:
    portfolio, found = basis.portfolio, _sections(basis, asked)
    warnings = [*portfolio.warnings, *(each for own in found for table in own.tables for each in table.warnings)]
    usual = engine_settings(Basis(portfolio))
    settings = {key: value for key, value in engine_settings(basis).items() if value != usual[key]}
    settings |= {key: value for key, value in vars(asked).items() if value}
    options = [
        (key, ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
        for key, value in settings.items()
    ]
    return Report(
        title=portfolio.name or "Stop-loss quote",
        sections=found,
        warnings=list(dict.fromkeys(warnings)),
        source=portfolio.source,
        text=portfolio.text or "\n".join(f"{key}: {value}" for key, value in portfolio.inputs),
        options=options,
        files=files,
    )
