"""HTML: a report or one table as a page that needs no network. The templates escape whatever they are given."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from stoploss_cli.tables.report.outline import PlainReport, Section
from stoploss_cli.tables.table import Column, PlainTable
from stoploss_cli.version import __version__
from stoploss_cli.writing.display import printable, texts
from stoploss_cli.writing.formats import MATPLOTLIB_ADVICE, REPORT_CHART_FORMATS, can_draw
from stoploss_cli.writing.layout import groups, laid_out, page_blocks, price_row, row_label, wraps
from stoploss_cli.writing.markup import footnotes

# So many characters fit across a printed page.
_CHARACTERS_ACROSS = 106
_ON_CARDS = ("whole_premium", "rate", "expected_premium", "expected_loss")


def _look(column: Column) -> str:
    look = "words" if column.kind == "text" else ""
    return f"{look} long" if wraps(column) else look


def _blocks(table: PlainTable) -> list[dict[str, Any]]:
    price = price_row(table)
    table = laid_out(table)
    blocks = []
    for places in page_blocks(table, _CHARACTERS_ACROSS):
        columns = [table.columns[place] for place in places]
        looks = list(map(_look, columns))
        cells = [
            [(text, f"{look} closest" if row in column.closest else look) for row, text in enumerate(texts(column))]
            for column, look in zip(columns, looks, strict=True)
        ]
        blocks.append(
            {
                "groups": groups(columns) if any(column.group for column in columns) else [],
                "headings": [(column.label, look) for column, look in zip(columns, looks, strict=True)],
                "rows": [(row, row[0][0] == price) for row in zip(*cells, strict=True)],
            }
        )
    return blocks


def _headlines(table: PlainTable) -> list[dict[str, Any]]:
    """For each of a few layers: its price, and beside that what the data leave open."""
    if not price_row(table):
        return []
    (labels, *layers), price, cards = laid_out(table).columns, price_row(table), []
    named = {column.name: column for column in table.columns if column.on_screen}
    beside = {name: row_label(named[name]) for name in _ON_CARDS if name in named}
    for layer in layers:
        # No line breaks between a figure and its error.
        unbroken = (text.replace(" ± ", "\u00a0±\u00a0") for text in texts(layer))
        figures = dict(zip(texts(labels), unbroken, strict=True))
        details = {name: figures[label] for name, label in beside.items() if label != price}
        has_later_premiums = details.get("whole_premium", "") not in ("", figures[price])
        whole = details.pop("whole_premium", "")
        lines = [
            f"{beside[name]} {text}" for name, text in details.items() if text not in ("", "n/a", "0", figures[price])
        ]
        if "low" in named and figures[f"{(group := named['low'].group)}, low"]:
            lines.append(f"Its {group}: {figures[f'{group}, low']} to {figures[f'{group}, high']}")
        cards.append(
            {
                "name": layer.label,
                "price": figures[price],
                "kind": f"{price}, paid first" if has_later_premiums else price,
                "whole": whole if has_later_premiums else "",
                "details": lines,
            }
        )
    return cards


def _chart(section: Section) -> dict[str, str]:
    """The drawing alone. Its letters are outlines, so no text of the user's is left once the comments are gone."""
    from stoploss_cli.writing.charts.figures import chart_of

    chart = chart_of(section, REPORT_CHART_FORMATS["html"])
    file = chart.content.decode()
    unwanted = r'<!--.*?-->|<metadata>.*?</metadata>| xmlns(?::\w+)?="[^"]*"| id="[\w.]+_\d+"'
    return {"content": Markup(re.sub(unwanted, "", file[file.index("<svg") :], flags=re.DOTALL)), "note": chart.note}


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("stoploss_cli.writing"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(blocks=_blocks, footnotes=footnotes, headlines=_headlines, version=__version__)
    return environment


def as_page(table: PlainTable) -> str:
    return _templates().get_template("one_table.html").render(table=table, title=table.title)


def as_report(report: PlainReport) -> str:
    files = [(Path(path).name, fingerprint) for path, fingerprint in report.files.items()]
    return (
        _templates()
        .get_template("report.html")
        .render(
            report=report,
            title=report.title,
            files=files,
            chart=_chart if can_draw() else None,
            advice=MATPLOTLIB_ADVICE.replace("`", ""),
        )
    )


def as_fragment(table: PlainTable) -> str:
    # Jupyter would typeset what stands between two dollar signs, unless an element parts them.
    return _templates().get_template("fragment.html").render(table=table).replace("$", "<span>$</span>")


def as_frame(page: str) -> str:
    """A page inside a notebook, whose styles it must not touch."""
    frame = '<iframe sandbox style="width: 100%; height: 40em; border: 0" srcdoc="{{ page|forceescape }}"></iframe>'
    return _templates().from_string(frame).render(page=page)
