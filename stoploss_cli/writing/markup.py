"""Markdown: the table as the terminal shows it."""

import re
from collections.abc import Callable

from stoploss_cli.tables.table import PlainTable
from stoploss_cli.writing.display import printable, texts
from stoploss_cli.writing.layout import full_heading, laid_out

CLOSEST_IN_BOLD = "The closest method is in bold."


def _markdown(text: str) -> str:
    """A backslash before whatever could start markup, HTML, mathematics, a link or a new cell."""
    return re.sub(r"([\\`*_\[\]<>|&$~#!{}@^]|:(?=//)|(?<=www)\.)", r"\\\1", printable(text))


def marked_rows(
    table: PlainTable, text: Callable[[str], str], number: Callable[[str], str], bold: str
) -> list[tuple[str, ...]]:
    """The shown cells, escaped by `text` or `number`; the closest method's stand in `bold` in place of the @."""
    before, after = bold.split("@")
    columns = []
    for column in table.columns:
        escaped = map(text if column.kind in ("text", "cells") else number, texts(column))
        columns.append([before + cell + after if row in column.closest else cell for row, cell in enumerate(escaped)])
    return list(zip(*columns, strict=True))


def footnotes(table: PlainTable) -> list[str]:
    remarks = [remark[0].upper() + remark[1:] for remark in table.remarks()] + ([table.legend] if table.legend else [])
    return [CLOSEST_IN_BOLD, *remarks] if any(column.closest for column in table.columns) else remarks


def as_markdown(table: PlainTable) -> str:
    table = laid_out(table)
    columns = table.columns
    rows = [
        [_markdown(full_heading(column)) for column in columns],
        [":--" if column.kind == "text" else "--:" for column in columns],
        *marked_rows(table, _markdown, _markdown, "**@**"),
    ]
    blocks = [
        f"**{_markdown(table.title)}**",
        _markdown(table.subtitle),
        "\n".join(f"| {' | '.join(row)} |" for row in rows),
        "\n".join(f"- {_markdown(note)}" for note in footnotes(table)),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"
