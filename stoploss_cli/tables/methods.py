"""The table `methods`."""

from stoploss_cli.approximations.registry import METHODS, ZERO, ZERO_SOURCE
from stoploss_cli.tables.table import Column, Table


def methods() -> Table:
    rows = []
    for method in METHODS.values():
        only = "; percentiles only" if "premium" not in method.measures else ""
        settings = f"; takes {', '.join(method.settings)}" if method.settings else ""
        rows.append((method.name, method.needs + settings, method.holds + only, method.source))
    rows.append((f"{ZERO}METHOD", "a moment method, P(no claim)", "small portfolios", ZERO_SOURCE))
    columns = zip(("method", "needs", "holds", "source"), zip(*rows, strict=True), strict=True)
    return Table("methods", "Methods", [Column(name, name.capitalize(), "text", list(own)) for name, own in columns])
