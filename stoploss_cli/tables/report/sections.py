"""The command `report`: the whole piece of work in sections, for someone who will never run the tool."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from stoploss_cli.amounts import plural
from stoploss_cli.errors import InputError, some_of
from stoploss_cli.pricing.commands.programme import loadings_of
from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
from stoploss_cli.progress import tell
from stoploss_cli.remarks import Remarks, notes_of, warnings_of
from stoploss_cli.tables.data_summary import data_tables
from stoploss_cli.tables.fit import fit_table
from stoploss_cli.tables.net import net_in_brief
from stoploss_cli.tables.report.for_client import for_anyone, without_margins
from stoploss_cli.tables.report.model_in_words import assumptions
from stoploss_cli.tables.report.outline import PlainReport, Section
from stoploss_cli.tables.report.results import ReportTables
from stoploss_cli.tables.slip_words import quote_in_words, terms_in_words
from stoploss_cli.tables.table import PlainTable

_PREMIUMS = "The net premium is the expected payment of unlimited cover on the year's total above each deductible."
_KEEPS = (
    "The gross is the year's claims before the layers, the ceded is what the layers pay, and the net is what is left."
    " Each amount at 1 in 200 is exceeded once in 200 years. They come from different years, so they need not add up."
)
_BAD_YEARS = "The value at risk (VaR) is exceeded once in so many years. The TVaR is the mean of those worst years."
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
    "fit": {"law": "Distribution"},
}


def _in_words(table: PlainTable) -> PlainTable:
    headings = _HEADINGS.get(table.command, {})
    return replace(table, columns=[replace(own, label=headings.get(own.name, own.label)) for own in table.columns])


class _Sections:
    """Each remark stands once, and what was said of the input stands under Data."""

    def __init__(self, made: ReportTables, *, is_for_client: bool) -> None:
        self.made, self.portfolio, self.is_for_client = made, made.basis.portfolio, is_for_client
        self.said = Remarks(self.portfolio.provenance.remarks)

    def _of(self, title: str, lead: str, table: PlainTable, *, has_chart: bool = True) -> Section:
        earlier = set(self.said)
        new = [own for own in table.said if own not in earlier]
        self.said.add(new)
        notes = notes_of(for_anyone(new) if self.is_for_client else new)
        return Section(title, lead, tables=[_in_words(table)], notes=notes, chart=table if has_chart else None)

    def _price(self) -> Section:
        if not self.made.is_quote:
            return self._of("Price", _PREMIUMS, self.made.premiums)
        section = self._of("Price", "", self.made.layers, has_chart=bool(self.portfolio.contract.layers))
        return replace(section, tables=[without_margins(section.tables[0])]) if self.is_for_client else section

    def _keeps(self) -> Section:
        table = net_in_brief(self.made.basis, self.made.positions, USUAL_LEVEL)
        return replace(self._of("What the client keeps", _KEEPS, self.made.net, has_chart=False), tables=[table])

    def _terms(self) -> Section:
        statements = terms_in_words(self.portfolio)
        if not self.is_for_client:
            statements += quote_in_words(self.portfolio, loadings_of(self.portfolio, self.made.asked.loadings))
        return Section("Terms", statements=statements)

    def _scenarios(self) -> Section:
        table = self.made.compare
        # A chart would compare nets that hold different claims.
        changes_of_net = next(own for own in table.columns if own.name == "net_var_change").values
        section = self._of("Scenarios", "", table, has_chart=sum(own is not None for own in changes_of_net) > 1)
        if self.is_for_client:
            return section
        changes = list(self.portfolio.provenance.scenarios_in_words)
        return replace(section, statements=changes, notes=[*table.failures, *section.notes])

    def _fit(self) -> Section:
        fits = self.made.fits
        fitted = tuple(own for own in fits.candidates if not own.failure)
        table = fit_table(self.made.basis, replace(fits, candidates=fitted, remarks=()), self.made.laws)
        lead = f"{_FIT} Each is fitted to the {table.subtitle}." if table.subtitle else _FIT
        failed = list(dict.fromkeys(own.law for own in fits.candidates if own.failure))
        notes = [f"there is no fit for {some_of(failed, 8)}"] if failed and not self.is_for_client else []
        return replace(self._of("Fit", lead, table), notes=notes)

    def _history(self) -> Section:
        table = self.made.history
        if self.is_for_client:
            table = replace(table, columns=[own for own in table.columns if not (own.group and own.label == "Result")])
        return self._of("History", "Each observed year at the level of the priced one.", table)

    def _tried(self, title: str, make: Callable[[], Section]) -> Section:
        """The price must be there. Another table that cannot be made says why."""
        tell(title)
        try:
            return make()
        except InputError as reason:
            return Section(title, notes=[] if self.is_for_client else [str(reason)])

    def _first_page(self) -> list[Section]:
        tell("Price")
        price = self._price()
        return [price, self._tried("What the client keeps", self._keeps)] if self.portfolio.contract.layers else [price]

    def _later_pages(self, *, has_net: bool) -> list[Section]:
        made, portfolio, asked = self.made, self.portfolio, self.made.asked
        sections = [self._terms(), Section("Assumptions", statements=assumptions(portfolio))]
        if made.what_if:
            sections.append(self._tried("Scenarios", self._scenarios))
        sections.append(
            Section("Data", tables=data_tables(portfolio), notes=list(notes_of(portfolio.provenance.remarks)))
        )
        if made.has_fit:
            sections.append(self._tried("Fit", self._fit))
        if portfolio.experiences:
            sections.append(self._tried("History", self._history))
        if has_net:
            sections.append(self._of("Bad years", _BAD_YEARS, made.net))
        is_on_total = any(not layer.per_claim for layer in portfolio.contract.layers)
        if made.is_quote and (is_on_total or asked.methods or (asked.deductibles and portfolio.contract.layers)):
            sections.append(self._tried("Premiums", lambda: self._of("Premiums", _PREMIUMS, made.premiums)))
        if not has_net or asked.methods:
            lead = "The year's total stays within each amount with the chance that is given as its level."
            sections.append(self._tried("Percentiles", lambda: self._of("Percentiles", lead, made.percentiles)))
        return sections

    def all(self) -> list[Section]:
        first = self._first_page()
        sections = [*first, *self._later_pages(has_net=bool(first[1:] and first[1].tables))]
        sections = [own for own in sections if own.tables or own.statements or own.notes]
        return [replace(own, is_on_first_page=any(own is each for each in first)) for own in sections]


def _warnings_for_client(of_author: list[str], said: Remarks) -> list[str]:
    """A doubt about the typing is the author's to settle, but the client must not take the price for settled."""
    found = warnings_of(for_anyone(said))
    if (count := len(of_author) - len(found)) > 0:
        found.append(f"{count} {plural('figure', count)} of the input must still be checked; the price may change")
    return found


def make_report(made: ReportTables, *, doubts: Remarks, files: dict[str, str], is_for_client: bool) -> PlainReport:
    """`doubts` are what the author is told beside the sections' own warnings."""
    portfolio, sections = made.basis.portfolio, _Sections(made, is_for_client=is_for_client)
    if not is_for_client:
        sections.said.add(doubts)
    found = sections.all()
    failures = made.compare.failures if any(own.title == "Scenarios" and own.tables for own in found) else ()
    warnings = warnings_of([*doubts, *(own for own in sections.said if own not in portfolio.provenance.remarks)])
    return PlainReport(
        title=portfolio.provenance.name or "Stop-loss quote",
        sections=found,
        warnings=[*failures, *warnings],
        source=portfolio.provenance.source,
        text=portfolio.provenance.text or "\n".join(f"{key}: {value}" for key, value in portfolio.provenance.inputs),
        options=made.options,
        files=files,
        about=[
            *portfolio.provenance.about,
            *([("Currency", portfolio.provenance.currency)] if portfolio.provenance.currency else []),
        ],
        shown_warnings=_warnings_for_client(warnings, sections.said) if is_for_client else warnings_of(sections.said),
        failures=failures,
        is_for_client=is_for_client,
        all_tables=made.all,
        workings=partial(made.workings, has_quote=not is_for_client),
    )
