"""A report before it is written: sections of sentences and tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from stoploss_cli.tables.table import PlainTable

if TYPE_CHECKING:
    from stoploss_cli.pricing.commands.workings import Workings


@dataclass(frozen=True)
class Section:
    title: str
    # What the reader should know before the tables.
    lead: str = ""
    # Pairs of a heading and a sentence.
    statements: list[tuple[str, str]] = field(default_factory=list)
    tables: list[PlainTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The table that is drawn.
    chart: PlainTable | None = None
    # Its picture and a note on that, if it has been drawn ahead of the writing.
    drawn: tuple[bytes, str] | None = None
    is_on_first_page: bool = False
    # Whether each table stands under its own title.
    has_table_titles: bool = False


@dataclass(frozen=True)
class PlainReport:
    title: str
    sections: list[Section]
    # For the author, with their places.
    warnings: list[str]
    # The portfolio file's name and text, and the options that were given.
    source: str
    text: str
    options: list[tuple[str, str]]
    # The path of each file that was read, with its SHA-256.
    files: dict[str, str]
    about: list[tuple[str, str]] = field(default_factory=list)
    # The warnings as its reader gets them.
    shown_warnings: list[str] = field(default_factory=list)
    # The warnings that say why a scenario is missing.
    failures: tuple[str, ...] = ()
    is_for_client: bool = False
    # Only the library needs the first, and only a workbook the second.
    all_tables: Callable[[], dict[str, PlainTable]] = field(default=dict, compare=False)
    workings: "Callable[[], Workings] | None" = field(default=None, compare=False)

    @property
    def tables(self) -> dict[str, PlainTable]:
        return self.all_tables()

    def remarks(self) -> list[str]:
        return [f"{'error' if text in self.failures else 'warning'}: {text}" for text in self.warnings]
