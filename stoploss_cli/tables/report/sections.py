"""The command `report`: the whole piece of work in sections, for someone who will never run the tool."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from stoploss_cli.amounts import brief, percentage, plural
from stoploss_cli.errors import InputError, some_of
from stoploss_cli.pricing.assumptions import assumptions_of, note_on
from stoploss_cli.pricing.commands.net import NET
from stoploss_cli.pricing.commands.programme import loadings_of
from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
from stoploss_cli.progress import tell
from stoploss_cli.remarks import Remark, Remarks, notes_of, warnings_of
from stoploss_cli.tables.data.data_summary import data_tables
from stoploss_cli.tables.data.fit import fit_table
from stoploss_cli.tables.net import net_in_brief
from stoploss_cli.tables.report.for_client import listed_remarks, listed_sections
from stoploss_cli.tables.report.model_in_words import (
    average_annual_losses,
    dependence_in_words,
    model_in_words,
    years_tables,
)
from stoploss_cli.tables.report.outline import PlainReport, Section
from stoploss_cli.tables.report.price import price_table
from stoploss_cli.tables.report.results import ReportTables
from stoploss_cli.tables.slip_words import quote_in_words, terms_in_words
from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.wording import distribution_name, parameter_name

# With more, the first page has only their sum.
_MOST_LAYERS_IN_BRIEF = 3
_PREMIUMS = "The net premium is the expected payment of unlimited cover on the aggregate claims above each deductible."
_KEEPS = (
    "The gross is the year's claims before the layers, the ceded is what the layers pay, and the net is what is left."
    " Each amount at 1 in 200 is exceeded once in 200 years. They come from different years, so they need not add up."
)
_BAD_YEARS = "The value at risk (VaR) is exceeded once in so many years. The TVaR is the mean of those worst years."
_PERCENTILES = "The aggregate claims of a year stay within each amount with the chance that is given as its level."
_HISTORY = "Each observed year is shown at the level of the priced one."
_DEVELOPMENT = (
    "Age 1 is the end of a claim's own year. Each factor is the growth from that age to the next: of the amounts of the"
    " claims that were already known, or of the number of claims. The triangle has each year's known claims by age."
)
_OEP = (
    "The occurrence exceedance (OEP) is the amount that the year's largest loss exceeds once in so many years. The"
    " aggregate exceedance (AEP) is the same for the sum of the year's losses. The chart is of the first table."
)
_DEPENDENCE = (
    "The TVaR is the mean of the worst 0.5% of years. Each table gives a part's own TVaR, and what the part contributes"
    " to that of the whole. The contributions add up to the TVaR of the whole. The chart is of the gross."
)
_RESERVE_OF_SCENARIOS = "The reserve is the least capital with which the fund survives its horizon with 99.5%."
_RESERVE = (
    "Each year the fund takes in its income, and pays the claims that it keeps and the premiums of any layers. It is"
    " ruined if its capital falls below 0. The first table gives the least capital with which it survives with each"
    " probability. The second gives the probability of ruin for each capital. Every year has the same portfolio:"
    " nobody ages, and whoever leaves is replaced."
)
_FIT = (
    "A lower AIC is a better fit, and a gap below 2 means little. KS and AD are the distances of Kolmogorov-Smirnov"
    " and of Anderson-Darling. Where distributions that fit about equally well charge different prices, the data do"
    " not settle the price."
)
_HEADINGS = {
    "premiums": {
        "deductible": "Deductible",
        "cdf": "Chance to stay within it",
        "sf": "Chance to exceed it",
        "exact": "Net premium",
    },
    "percentiles": {"exact": "Aggregate claims"},
    "layers": {
        "sd": "Standard deviation",
        "p_attach": "Chance of a payment",
        "p_exhaust": "Chance that the limit is used up",
        "premium": "Pure first premium",
        "loaded": "With loading",
        "gross": "Gross premium",
    },
    "reserve": {"level": "Probability to survive", "exact": "Least capital"},
    "ruin": {"exact": "Probability of ruin"},
    "fit": {"law": "Distribution"},
}


def _in_words(table: PlainTable) -> PlainTable:
    headings = {} if table.settings.get("oep") else _HEADINGS.get(table.command, {})
    columns = [replace(column, label=headings.get(column.name, column.label)) for column in table.columns]
    return replace(table, columns=columns)


def _with_rows(table: PlainTable, rows: list[int]) -> PlainTable:
    def picked(column: Column) -> Column:
        errors = column.errors and [column.errors[row] for row in rows]
        return replace(column, values=[column.values[row] for row in rows], errors=errors, sums=())

    return replace(table, columns=list(map(picked, table.columns)))


def _without_keys(column: Column) -> Column:
    """A column of the table `fit`, with distributions and parameters under the names that the books use."""
    if column.name not in ("law", "parameters"):
        return column
    name_of = distribution_name if column.name == "law" else parameter_name
    texts = column.shown or [str(text or "") for text in column.values]
    return replace(column, shown=[re.sub(r"[a-z]\w+", lambda key: name_of(key[0]), text) for text in texts])


def _as_sentence(note: str) -> str:
    """One that starts with the name of a file or a key keeps its small letter."""
    note = note[0].upper() + note[1:] if re.match("[a-z]+ ", note) else note
    return note if note.endswith((".", "?")) else f"{note}."


def _for_the_reader(remark: Remark) -> Remark:
    """A numerical error is no doubt about the price. It stands beside its figure."""
    return replace(remark, is_warning=False) if remark.is_numerical else remark


class _Sections:
    """Each remark stands once, and what was said of the input stands under Data."""

    def __init__(self, results: ReportTables, *, is_for_client: bool) -> None:
        self.results, self.portfolio, self.is_for_client = results, results.basis.portfolio, is_for_client
        self.said = Remarks(self.portfolio.provenance.remarks)

    def _of(self, title: str, lead: str, table: PlainTable, *, has_chart: bool = True) -> Section:
        # The first page gives the assumptions in sentences.
        earlier = {*self.said, note_on(assumptions_of(self.portfolio, table.said))}
        new = [remark for remark in table.said if remark not in earlier]
        self.said.add(new)
        notes = notes_of(map(_for_the_reader, listed_remarks(new) if self.is_for_client else new))
        is_one_point = len(table) == 1 and table.command in ("premiums", "percentiles")
        chart = table if has_chart and not is_one_point else None
        return Section(title, lead, tables=[_in_words(table)], notes=notes, chart=chart)

    def _of_several(
        self, title: str, lead: str, statements: list[tuple[str, str]], tables: list[PlainTable], drawn: int = 0
    ) -> Section:
        """`drawn` is the place of the table that has a chart."""
        notes = [note for table in tables for note in self._of(title, lead, table).notes]
        return Section(title, lead, statements, list(map(_in_words, tables)), notes, chart=tables[drawn])

    def _price(self) -> Section:
        results = self.results
        if not results.is_quote:
            return self._of("Price", _PREMIUMS, results.premiums)
        table = price_table(results.basis, results.programme, results.layers, is_for_client=self.is_for_client)
        return self._of("Price", "", table, has_chart=bool(self.portfolio.contract.layers))

    def _keeps(self) -> Section:
        net = self.results.positions
        table = net_in_brief(self.results.basis, net, USUAL_LEVEL)
        if len(self.portfolio.contract.layers) > _MOST_LAYERS_IN_BRIEF:
            table = _with_rows(table, [place for place, position in enumerate(net.positions) if not position.is_layer])
        return Section("What the client keeps", _KEEPS, tables=[table])

    def _assumes(self) -> Section:
        assumptions = assumptions_of(self.portfolio, self.said)
        statements = [(assumption.topic, assumption.for_client) for assumption in assumptions]
        return Section("What the price assumes", statements=statements)

    def _terms(self) -> Section:
        statements = terms_in_words(self.portfolio)
        if not self.is_for_client:
            statements += quote_in_words(self.portfolio, loadings_of(self.portfolio, self.results.asked.loadings))
        return Section("Terms", statements=statements)

    def _model(self) -> Section:
        statements, tables = model_in_words(self.portfolio), list(years_tables(self.portfolio))
        return Section("Assumptions", statements=statements, tables=tables, has_table_titles=True)

    def _scenarios(self) -> Section:
        table = self.results.compare
        # A chart would compare nets that hold different claims.
        changes_of_net = next(column for column in table.columns if column.name == "net_var_change").values
        section = self._of("Scenarios", "", table, has_chart=sum(change is not None for change in changes_of_net) > 1)
        notes = section.notes if self.is_for_client else [*table.failures, *section.notes]
        if self.portfolio.contract.reserve:
            notes = [*notes, _RESERVE_OF_SCENARIOS]
        return replace(section, statements=self.results.changes, notes=notes)

    def _data(self) -> Section:
        tables = data_tables(self.portfolio, names_claims=not self.is_for_client)
        return Section("Data", tables=tables, notes=notes_of(self.portfolio.provenance.remarks), has_table_titles=True)

    def _fit(self) -> Section:
        fits = self.results.fits
        fitted = tuple(candidate for candidate in fits.candidates if not candidate.failure)
        table = fit_table(self.results.basis, replace(fits, candidates=fitted, remarks=()), self.results.laws)
        table = replace(table, columns=list(map(_without_keys, table.columns)))
        lead = f"{_FIT} Each is fitted to the {table.subtitle}." if table.subtitle else _FIT
        failed = list(dict.fromkeys(candidate.law for candidate in fits.candidates if candidate.failure))
        notes = [f"there is no fit for {some_of(failed, 8)}"] if failed and not self.is_for_client else []
        return replace(self._of("Fit", lead, table), notes=notes)

    def _reserve(self) -> Section:
        fund = self.portfolio.contract.reserve
        assert fund
        horizon = f"{fund.years} {plural('year', fund.years)}" if fund.years else "For ever, in continuous time"
        statements = [("Income a year", brief(fund.income, 6)), ("Horizon", horizon)]
        if fund.interest:
            statements.append(("Interest on the capital", percentage(fund.interest)))
        return self._of_several("Reserve", _RESERVE, statements, [self.results.reserve, self.results.ruin], drawn=1)

    def _dependence(self) -> Section:
        tables = [replace(self.results.allocate, title="The gross")]
        if self.portfolio.contract.layers:
            tables.append(replace(self.results.allocation(NET), title="The net"))
        statements = list(dependence_in_words(self.portfolio))
        return replace(self._of_several("Dependence", _DEPENDENCE, statements, tables), has_table_titles=True)

    def _catastrophes(self) -> Section:
        tables = [replace(table, title=f"{name} alone") for name, table in self.results.oep_of_each_table.items()]
        tables.append(replace(self.results.oep, title="The gross of all parts" if tables else "The gross"))
        if self.portfolio.contract.layers:
            tables.append(replace(self.results.oep_of_net, title="Before and after the layers"))
        statements = list(average_annual_losses(self.portfolio))
        return replace(self._of_several("Catastrophe losses", _OEP, statements, tables), has_table_titles=True)

    def _tried(self, title: str, make: Callable[[], Section]) -> Section:
        """The price must be there. Another table that cannot be made says why."""
        tell(title)
        try:
            return make()
        except InputError as reason:
            return Section(title, notes=[] if self.is_for_client else [str(reason)])

    def _plain(self, title: str, lead: str, command: str) -> Section:
        """The table of a command as it is."""
        return self._tried(title, lambda: self._of(title, lead, getattr(self.results, command)))

    def _later_pages(self, *, has_net: bool) -> Iterator[Section]:
        results, layers, asked = self.results, self.portfolio.contract.layers, self.results.asked
        yield self._terms()
        yield self._model()
        if results.what_if:
            yield self._tried("Scenarios", self._scenarios)
        yield self._data()
        if results.has_development:
            yield self._plain("Development", _DEVELOPMENT, "development")
        if results.has_fit:
            yield self._tried("Fit", self._fit)
        if self.portfolio.experiences:
            yield self._plain("History", _HISTORY, "history")
        if has_net:
            yield self._plain("Bad years", _BAD_YEARS, "net")
        if self.portfolio.provenance.catastrophe_parts:
            yield self._tried("Catastrophe losses", self._catastrophes)
        if results.has_dependence:
            yield self._tried("Dependence", self._dependence)
        if self.portfolio.contract.reserve:
            yield self._tried("Reserve", self._reserve)
        is_on_total = any(
            not (layer.words or layer.proportional or layer.net_of or layer.applies_to) for layer in layers
        )
        if results.is_quote and (is_on_total or asked.methods or (asked.deductibles and layers)):
            yield self._plain("Premiums", _PREMIUMS, "premiums")
        if not has_net or asked.methods:
            yield self._plain("Percentiles", _PERCENTILES, "percentiles")

    def all(self) -> list[Section]:
        tell("Price")
        price = self._price()
        keeps = [self._tried("What the client keeps", self._keeps)] if self.portfolio.contract.layers else []
        sections = [replace(section, is_on_first_page=True) for section in (price, self._assumes(), *keeps)]
        sections += self._later_pages(has_net=any(section.tables for section in keeps))
        sections = listed_sections(sections) if self.is_for_client else sections
        sections = [replace(section, notes=list(map(_as_sentence, section.notes))) for section in sections]
        return [section for section in sections if section.tables or section.statements or section.notes]


def _warnings_for_client(said: Iterable[Remark], of_author: Iterable[Remark], failures: int) -> list[str]:
    """The other warnings are the author's to settle, but the client must not take the price for settled."""
    warnings = warnings_of(listed_remarks(said))
    if count := failures + len(warnings_of(remark for remark in of_author if not remark.for_client)):
        warnings.append(f"{count} {plural('point', count)} must still be checked by the author; the price may change")
    return warnings


def make_report(results: ReportTables, *, doubts: Remarks, files: dict[str, str], is_for_client: bool) -> PlainReport:
    """`doubts` are all that was said of the input. The client's portfolio has lost most of those."""
    provenance, maker = results.basis.portfolio.provenance, _Sections(results, is_for_client=is_for_client)
    sections = maker.all()
    has_scenarios = any(section.title == "Scenarios" and section.tables for section in sections)
    failures = results.compare.failures if has_scenarios else ()
    of_author = [*doubts, *(remark for remark in maker.said if remark not in provenance.remarks)]
    opening = list(map(_for_the_reader, of_author))
    return PlainReport(
        title=provenance.name or "Stop-loss quote",
        sections=sections,
        warnings=[*failures, *warnings_of(of_author)],
        source=provenance.source,
        text=provenance.text or "\n".join(f"{key}: {value}" for key, value in provenance.inputs),
        options=results.options,
        files=files,
        about=[*provenance.about, *([("Currency", provenance.currency)] if provenance.currency else [])],
        shown_warnings=(
            _warnings_for_client(map(_for_the_reader, maker.said), opening, len(failures))
            if is_for_client
            else warnings_of(opening)
        ),
        failures=failures,
        is_for_client=is_for_client,
        all_tables=results.all,
        workings=partial(results.workings, is_for_client=is_for_client),
    )
