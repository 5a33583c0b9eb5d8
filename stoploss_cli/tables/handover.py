"""The command `report`: the whole piece of work, for someone who will never run the tool."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

from stoploss_cli.approximations.registry import MATCHED
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import InputError
from stoploss_cli.exact.engine import EngineSettings
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.model.slip import Loading
from stoploss_cli.progress import tell
from stoploss_cli.tables.descriptions import moments
from stoploss_cli.tables.document import Document, Section
from stoploss_cli.tables.layers import layers, loadings_of
from stoploss_cli.tables.percentiles import percentiles
from stoploss_cli.tables.premiums import premiums
from stoploss_cli.tables.report import Report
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


@dataclass(frozen=True)
class Asked:
    methods: Sequence[str]
    deductibles: Sequence[float]
    levels: Sequence[float]
    loadings: Sequence[Loading] | None
    interval: float | None


def _section(title: str, table: Table, has_chart: bool = False) -> Section:
    lead = _LEADS[title] + f" Here they are the {table.subtitle}." * (title == "Fit" and bool(table.subtitle))
    return Section(title, lead, tables=[table], notes=table.notes, has_chart=has_chart)


def _loss_run_tables(portfolio: Portfolio) -> dict[str, Callable[[Report], Table]]:
    if not portfolio.experiences:
        return {}
    from stoploss_cli.tables.fit import fit
    from stoploss_cli.tables.history import history

    fitted: dict[int, list[float]] = {place: [] for place, own in portfolio.experiences if own.fit}
    return ({"Fit": lambda report: fit(report, FITTED_LAWS, fitted)} if fitted else {}) | {"History": history}


def _sections(portfolio: Portfolio, engine: EngineSettings, asked: Asked) -> list[Section]:
    """Only the parts that the file has. The price must be there; another table that cannot be says why."""
    quiet = replace(portfolio, notes=(), warnings=())
    interval = asked.interval or (_USUAL_INTERVAL if portfolio.experiences and portfolio.known_parts else None)
    is_quote = bool(portfolio.layers or portfolio.quote or asked.loadings)

    def made(title: str, make: Callable[[Report], Table]) -> Table:
        tell(title)
        report = Report(quiet, engine)
        # A reviewer needs the exact values, not the textbook's approximations of them.
        report.usual_methods = () if portfolio.known_parts else MATCHED
        report.is_for_author = False
        return make(report)

    def premium_table(report: Report) -> Table:
        return premiums(report, asked.methods, asked.deductibles, (), None, None, None if is_quote else interval)

    def layer_table(report: Report) -> Table:
        report.portfolio = replace(quiet, deductibles=tuple(asked.deductibles) or quiet.deductibles)
        one = () if portfolio.known_parts else (asked.methods or portfolio.methods or MATCHED)[0].split(",")[:1]
        return layers(report, one, asked.loadings, interval)

    price = _section("Price", made("Price", layer_table if is_quote else premium_table), has_chart=not is_quote)
    found = [price if is_quote else replace(price, lead=f"{_LEADS['Premiums']} {price.lead}")]
    if terms := terms_in_words(portfolio, loadings_of(portfolio, asked.loadings)):
        found.append(Section("Terms", statements=terms))
    data = _section("Data", made("Data", moments))
    found.append(replace(data, notes=[*portfolio.notes, *data.notes]))
    others = _loss_run_tables(portfolio) | ({"Premiums": premium_table} if is_quote else {})
    others["Percentiles"] = lambda report: percentiles(
        report, asked.methods, asked.levels, "var", False, None, None, None
    )
    for title, make in others.items():
        try:
            found.append(_section(title, made(title, make), has_chart=True))
        except InputError as reason:
            found.append(Section(title, notes=[str(reason)]))
    return found


def document(report: Report, asked: Asked, files: dict[str, str]) -> Document:
    portfolio, found = report.portfolio, _sections(report.portfolio, report.engine, asked)
    warnings = [*report.warnings, *(warning for own in found for table in own.tables for warning in table.warnings)]
    usual = asdict(EngineSettings())
    settings = {key: value for key, value in asdict(report.engine).items() if value != usual[key]}
    settings |= {key: value for key, value in vars(asked).items() if value}
    options = [
        (key, ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
        for key, value in settings.items()
    ]
    text = portfolio.text or "\n".join(f"{key}: {value}" for key, value in portfolio.inputs)
    title = portfolio.name or "Stop-loss quote"
    return Document(title, found, list(dict.fromkeys(warnings)), portfolio.source, text, options, files)
