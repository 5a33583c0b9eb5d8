"""What both kinds of table share: their headings, and the columns that mark several tables in one file."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stoploss_cli.errors import InputError, some_of
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.sheets.columns import key_of
from stoploss_cli.sheets.grid import plain_text

# Under each value of such a column, a file holds the same losses again, or those of another portfolio.
_VIEWS = ("SampleType", "SampleId", "SummaryId", "PERSPCODE")
_SD_HEADING = re.compile(
    r"(?i)(\b|_)(sd|std|sdev|stdev|sigma)(\b|_)|^sd(ev)?[ic]$|std?[ ._]*dev|standard[ _]dev|^sdloss"
)


def _bare(heading: str) -> str:
    return re.sub("[ _-]", "", plain_text(heading))


class Headings:
    """Those of a file, which is found to have one of these columns of losses."""

    def __init__(self, node: Node, losses: Sequence[str], context: Context, advice: str = "") -> None:
        # This first look says nothing and keeps nothing but the file's bytes.
        bare = node.holding({key: entry for key, entry in node.mapping().items() if key not in ("where", "unit")})
        setting, errors = context.setting, list[InputError]()
        for self.loss in losses:
            quiet = Context(replace(setting, tables=dict(setting.tables)))
            try:
                self.names = DataFile(bare, [self.loss], quiet).columns.headings
                return
            except InputError as error:
                errors.append(error)
            finally:
                setting.tables |= {
                    path: quiet.setting.tables[path] for path in setting.files if path in quiet.setting.tables
                }
        raise InputError(f"{errors[0]}{advice}")

    def among(self, *wanted: str) -> list[str]:
        """Those of these that the file has, as it spells them: SampleType may be Sample Type or sample_type."""
        present = {_bare(name): name for name in reversed(self.names)}
        return [present[_bare(name)] for name in wanted if _bare(name) in present]

    @property
    def views(self) -> list[str]:
        return self.among(*_VIEWS)


def require_one_view(node: Node, file: DataFile, views: Sequence[str]) -> None:
    values = {column: file.columns.distinct(column)[0] for column in views}
    several = {
        column: [str(cell).strip().removesuffix(".0") for cell in cells]
        for column, cells in values.items()
        if len(set(map(key_of, cells))) > 1
    }
    if not several:
        return
    where = node.mapping()["where"].mapping().values() if "where" in node.mapping() else ()
    choice = {entry.key: entry.as_yaml() for entry in where if plain_text(entry.key) not in map(plain_text, several)}
    choice |= {column: cells[0] for column, cells in several.items()}
    held = " and ".join(f"{column} {some_of(cells, 8)}" for column, cells in several.items())
    example = ", ".join(f"{column}: {value}" for column, value in choice.items())
    file.file.fail(f": {file.name} holds several tables, under {held}; choose one, as in where: {{{example}}}")


def sd_heading(headings: list[str]) -> str:
    """The first that names a standard deviation, if any does."""
    return next(filter(_SD_HEADING.search, headings), "")


def note_unused_sd(node: Node, file: DataFile, context: Context) -> None:
    """For events that are given as a severity with frequencies."""
    if heading := sd_heading(file.columns.headings):
        context.note_on(
            node,
            f"takes each event's loss as certain, and does not use the standard deviations in {heading}; a high layer"
            " costs more with them, which event_losses can price",
        )


def event_numbers(file: DataFile, column: str) -> Array:
    """Whole numbers, or else texts. Either way 7 and 7.0 are equal."""
    cells = file.columns.cells(column)
    try:
        return np.array([int(cell) if isinstance(cell, str) else int(str(cell).removesuffix(".0")) for cell in cells])
    except ValueError:
        return np.array([str(cell).strip().removesuffix(".0").casefold() for cell in cells])


def first_at_odds(values: Array, groups: Array, firsts: Array) -> int | None:
    """The first place whose value differs from that of its group's first row by more than rounding."""
    is_at_odds = ~np.isclose(values, values[firsts][groups], rtol=1e-6, atol=0)
    return int(is_at_odds.argmax()) if is_at_odds.any() else None
