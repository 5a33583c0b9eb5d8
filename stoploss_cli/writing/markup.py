"""Markdown and HTML: the table as the terminal shows it."""

import re
from collections.abc import Callable
from html import escape

from stoploss_cli.tables.table import Column, Table
from stoploss_cli.writing.display import printable, shown_columns, texts

CLOSEST_IN_BOLD = "The closest method is in bold."


def _markdown(text: str) -> str:
    """A backslash before whatever could start markup, HTML, mathematics, a link or a new cell."""
    return re.sub(r"([\\`*_\[\]<>|&$~#!{}@^]|:(?=//)|(?<=www)\.)", r"\\\1", printable(text))


def _heading(column: Column) -> str:
    return f"{column.label} ({column.group})" if column.group else column.label


def marked_rows(
    table: Table, text: Callable[[str], str], number: Callable[[str], str], bold: str
) -> list[tuple[str, ...]]:
    """The shown cells, escaped by `text` or `number`; the closest method's stand in `bold` in place of the @."""
    before, after = bold.split("@")
    columns = []
    for column in shown_columns(table):
        escaped = map(text if column.kind == "text" else number, texts(column))
        columns.append([before + cell + after if row in column.closest else cell for row, cell in enumerate(escaped)])
    return list(zip(*columns, strict=True))


def footnotes(table: Table) -> list[str]:
    remarks = [remark[0].upper() + remark[1:] for remark in table.remarks()]
    return [CLOSEST_IN_BOLD] * any(column.closest for column in table.columns) + remarks


def as_markdown(table: Table) -> str:
    columns = shown_columns(table)
    rows = [
        [_markdown(_heading(column)) for column in columns],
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


def _html(text: str) -> str:
    # Jupyter would typeset what stands between two dollar signs, unless an element parts them.
    return escape(printable(text)).replace("$", "<span>$</span>")


def as_html(table: Table) -> str:
    head = "".join(f"<th>{_html(_heading(column))}</th>" for column in shown_columns(table))
    rows = marked_rows(table, _html, _html, "<b>@</b>")
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    notes = "".join(f"<p><small>{_html(note)}</small></p>" for note in footnotes(table))
    caption = f"<caption><b>{_html(table.title)}</b><br>{_html(table.subtitle)}</caption>"
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}"
