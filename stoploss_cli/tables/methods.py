"""The table `methods`."""

from dataclasses import replace

from stoploss_cli.approximations.registry import METHODS, ZERO, ZERO_SOURCE
from stoploss_cli.tables.table import Column, PlainTable


def methods() -> PlainTable:
    rows = []
    for method in METHODS.values():
        only = "; percentiles only" if method.measures == ("var",) else ""
        settings = f"; takes {', '.join(method.settings)}" if method.settings else ""
        rows.append((method.name, method.needs + settings, method.holds + only, method.source, method.title))
    rows.append(
        (f"{ZERO}METHOD", "a moment method, P(no claim)", "small portfolios", ZERO_SOURCE, "with a mass at zero")
    )
    *others, titles = map(list, zip(*rows, strict=True))
    names = ("method", "needs", "holds", "source")
    columns = [Column(name, name.capitalize(), "text", words) for name, words in zip(names, others, strict=True)]
    named = [
        name if name == title.lower() else f"{name} ({title})" for name, title in zip(others[0], titles, strict=True)
    ]
    columns[0] = replace(columns[0], shown=named)
    return PlainTable("methods", "Methods", [*columns, Column("name", "Name", "text", titles, on_screen=False)])
