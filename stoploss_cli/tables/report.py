"""A report before it is written: sections of sentences and tables."""

from dataclasses import dataclass, field

from stoploss_cli.tables.table import Table


@dataclass(frozen=True)
class Section:
    title: str
    # What the reader should know before the tables.
    lead: str = ""
    # Pairs of a heading and a sentence.
    statements: list[tuple[str, str]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_chart: bool = False


@dataclass(frozen=True)
class Report:
    title: str
    sections: list[Section]
    warnings: list[str]
    # The portfolio file's name and text, and the options that were given.
    source: str
    text: str
    options: list[tuple[str, str]]
    # The path of each file that was read, with its SHA-256.
    files: dict[str, str]

    @property
    def tables(self) -> dict[str, Table]:
        return {table.command: table for section in self.sections for table in section.tables}

    def remarks(self) -> list[str]:
        return [f"warning: {warning}" for warning in self.warnings]
