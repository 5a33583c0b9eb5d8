"""The list of what a report for the client may show. A section, a column or a remark that is not on it stays out."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

from stoploss_cli.portfolio import Portfolio
from stoploss_cli.provenance import Provenance
from stoploss_cli.remarks import Assumption, Remark
from stoploss_cli.tables.report.outline import Section
from stoploss_cli.tables.slip_words import terms_in_words
from stoploss_cli.tables.table import Column, PlainTable

_SECTIONS = (
    "Price",
    "What the client keeps",
    "What the price assumes",
    "Terms",
    "Assumptions",
    "Scenarios",
    "Data",
    "Development",
    "Fit",
    "History",
    "Bad years",
    "Catastrophe losses",
    "Dependence",
    "Reserve",
    "Premiums",
    "Percentiles",
)
# For each table, patterns of a column's name. One that the user has named is known by its group and its label.
_COLUMNS = {
    "layers": (
        *("layer", "name", "basis", "terms", "attachment", "limit", "corridor", "reinstatements", "share"),
        *("parts", "net_of", "treaty", "subject_premium", "nominal_loss", "index_factor"),
        *("discount_factor", "present_value"),
        *("claims", "expected_loss", "low", "high", "burning_cost", "sd", "p_attach", "p_exhaust"),
        *("price", "gross", "gross_rate_on_line", "reinstatement_premium", "whole_premium", "rate"),
        *("expected_premium", "expected_commission"),
    ),
    "net": ("position", "mean", "sd", "level", "var", "tvar", "VaR *", "TVaR *", "OEP *", "AEP *"),
    "compare": (
        "scenario",
        "change",
        "expected_loss*",
        "gross",
        "net_*",
        "cost_*",
        "capital*",
        "economic_cost*",
        "reserve*",
    ),
    "premiums": ("deductible", "loss_ratio", "cdf", "sf", "exact", "low", "high"),
    "percentiles": ("level", "period", "loss_ratio", "exact", "aep", "low", "high"),
    "allocate": ("part", "mean", "tvar_alone", "contribution", "share"),
    "reserve": ("level", "exact"),
    "ruin": ("capital", "exact"),
    "fit": ("law", "part", "above", "claims", "aic", "ks", "ad", "parameters", "expected loss: *"),
    "history": (
        *("year", "exposure", "claims", "total", "premium", "losses", "loss_ratio"),
        *("paid by the layer: *", "at the priced exposure: *", "offer on *: Premium", "offer on *: Commission"),
    ),
    "years": ("year", "exposure", "index", "development", "factor", "reported"),
    "development": ("age", "part", "claims", "*factor", "to_ultimate", "reported", "year_*"),
    "largest": ("rank", "year", "reported", "adjusted"),
    "sizes": ("top", "weight", "loss"),
}
# A file of claim amounts may be a manual's or another client's.
_DATA_SETS = ("census", "profile")
# A scenario on any other key would tell of the author's doubts or margins.
SCENARIO_KEYS = {"layers"}


def _is_listed(column: Column, command: str) -> bool:
    names = (column.name, f"{column.group}: {column.label}")
    is_of_a_method = column.absolute is not None
    return is_of_a_method or any(fnmatchcase(name, pattern) for name in names for pattern in _COLUMNS.get(command, ()))


def _listed_columns(table: PlainTable) -> PlainTable:
    return replace(
        table,
        columns=[column for column in table.columns if _is_listed(column, table.command)],
        for_people=table.for_people and _listed_columns(table.for_people),
    )


def listed_sections(sections: Iterable[Section]) -> list[Section]:
    return [
        replace(section, tables=[_listed_columns(table) for table in section.tables if table.command in _COLUMNS])
        for section in sections
        if section.title in _SECTIONS
    ]


def listed_remarks(remarks: Iterable[Remark]) -> list[Remark]:
    """Those that have words for the client, in those words."""
    return [
        remark if isinstance(remark, Assumption) else replace(remark, text=remark.for_client)
        for remark in remarks
        if remark.for_client
    ]


def listed_provenance(provenance: Provenance) -> Provenance:
    """The place of a remark on the input is a file and its line."""
    return Provenance(
        name=provenance.name,
        currency=provenance.currency,
        about=provenance.about,
        terms_in_words=provenance.terms_in_words,
        model_in_words=provenance.model_in_words,
        catastrophe_parts=provenance.catastrophe_parts,
        data_sets=tuple(data for data in provenance.data_sets if data.kind in _DATA_SETS),
        remarks=tuple(replace(remark, place="") for remark in listed_remarks(provenance.remarks)),
    )


def changed_terms(base: Portfolio, scenario: Portfolio) -> str:
    """What a scenario changes, in the words of a slip and not by the file's keys."""
    before, after = dict(terms_in_words(base)), dict(terms_in_words(scenario))
    clauses = [f"{name}: {words}" for name, words in after.items() if before.get(name) != words]
    clauses += [f"Without {name}." for name in before if name not in after]
    return " ".join(clauses) or "The same terms as the base."
