"""`@varied` gives a table's function the arguments `vary` and `cross`, and so its command `--vary` and `--cross`."""

from collections.abc import Callable, Mapping
from functools import partial, wraps
from inspect import Parameter, cleandoc, signature
from typing import Any

from stoploss_cli.errors import SeveralFaults
from stoploss_cli.library.arguments import Vary
from stoploss_cli.reading.portfolio import LoadedPortfolio, with_changes
from stoploss_cli.sources import Source, portfolio_of, quietly
from stoploss_cli.tables.joined.book import Entry, by_scenario, portable
from stoploss_cli.writing.notebook import Table

_ABOUT = """
vary: one table, with rows for each value of a path, as in {"claim_number.mean": [1, 10]} or "severity.cv=1:3:0.5".
cross: whether several paths take every combination of their values, and not one at a time.

>>>"""


def _in_each_scenario(
    table_of: Callable[..., Table], base: LoadedPortfolio, options: Mapping[str, Any], vary: Vary, *, cross: bool
) -> Table:
    from stoploss_cli.reading.document.changes import Scenario, refuse_overridden
    from stoploss_cli.reading.document.variations import read_variations, scenarios_of, varied_values
    from stoploss_cli.what_if import attempt, attempt_all, failures_of, note_files

    def entry_of(scenario: Scenario) -> Entry:
        table = table_of(with_changes(base, scenario.changes), **options)
        return Entry(scenario.name, base.provenance.source, portable(table), varied_values(scenario))

    variations = read_variations(vary)
    first, *others = scenarios = scenarios_of(variations, cross=cross)
    refuse_overridden(changes := [change for variation in variations for change in variation.values], options)
    note_files(base, changes)
    # The first loads all that the others need, before they are dealt out.
    outcomes = [attempt(entry_of, first), *attempt_all(entry_of, others, "Scenarios")]
    failures = failures_of((scenario.name for scenario in scenarios), outcomes)
    if not (entries := [outcome for outcome in outcomes if isinstance(outcome, Entry)]):
        raise SeveralFaults(*failures)
    return Table.of(by_scenario(entries, base.provenance, failures))


def varied(table_of: Callable[..., Table], *, needs_fit: bool = True) -> Callable[..., Table]:
    """It does what `quietly` does, too."""

    @quietly
    @wraps(table_of)
    def table(portfolio: Source, *, vary: Vary = None, cross: bool = False, **options: Any) -> Table:
        if not (vary or cross):
            return table_of(portfolio, **options)
        signature(table_of).bind(portfolio, **options)
        return _in_each_scenario(table_of, portfolio_of(portfolio, needs_fit=needs_fit), options, vary, cross=cross)

    added = [
        Parameter("vary", Parameter.KEYWORD_ONLY, default=None, annotation=Vary),
        Parameter("cross", Parameter.KEYWORD_ONLY, default=False, annotation=bool),
    ]
    plain = signature(table_of)
    table.__signature__ = plain.replace(parameters=[*plain.parameters.values(), *added])  # type: ignore[attr-defined]
    table.__doc__ = cleandoc(table_of.__doc__ or "").replace("\n\n>>>", _ABOUT, 1)
    return table


# For a look at the loss run itself, a distribution that does not fit it is no reason to refuse the file.
varied_without_fit = partial(varied, needs_fit=False)
