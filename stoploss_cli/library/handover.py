"""The report."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from stoploss_cli.errors import InputError
from stoploss_cli.library.arguments import Loadings, Methods, Numbers, load, scale_of
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.reading import options
from stoploss_cli.reading.portfolio import LoadedPortfolio as Portfolio
from stoploss_cli.reading.portfolio import with_changes
from stoploss_cli.remarks import Remarks
from stoploss_cli.sources import Source, basis_of, quietly
from stoploss_cli.writing.files import fingerprint
from stoploss_cli.writing.notebook import Report


@quietly
def report(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    levels: Numbers = None,
    loading: Loadings = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
    reader: str = "reviewer",
) -> Report:
    """The price and all that lies behind it, to hand over with `save("quote.html")` or `save("quote.xlsx")`.

    reader: "reviewer", or "client" for a report that shows only what is meant for the client.
    portfolio, methods, deductibles, interval, tolerance, engine, step, discretize: as for `premiums`.
    levels, loading: as for `net`.

    >>> list(report("sample:dufresne-10").tables)
    ['moments', 'premiums', 'percentiles']
    """
    from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
    from stoploss_cli.tables.report.for_client import SCENARIO_KEYS, changed_terms, listed_provenance
    from stoploss_cli.tables.report.results import Asked, ReportTables
    from stoploss_cli.tables.report.sections import make_report
    from stoploss_cli.what_if import price_scenarios

    is_for_client, whole = options.reader(reader) == "client", load(portfolio)

    def cleaned(loaded: Portfolio) -> Portfolio:
        return replace(loaded, provenance=listed_provenance(loaded.provenance)) if is_for_client else loaded

    def make_basis(loaded: Portfolio) -> Basis:
        return basis_of(cleaned(loaded), tolerance, engine, step, discretize)

    basis = make_basis(whole)
    scale = scale_of(basis)
    asked = Asked(
        methods=options.method_names(methods),
        deductibles=options.deductibles(deductibles, scale),
        levels=options.levels(levels),
        loadings=options.loadings(loading, scale),
        interval=options.interval(interval),
    )
    changed = [scenario for scenario in whole.origin.scenarios if not is_for_client or scenario.keys <= SCENARIO_KEYS]
    what_if = partial(
        price_scenarios,
        cleaned(whole),
        basis,
        make_basis=make_basis,
        changed=changed,
        level=USUAL_LEVEL,
        loadings=asked.loadings,
    )
    changes = [] if is_for_client else list(whole.provenance.scenarios_in_words)
    for scenario in changed if is_for_client else ():
        # One that cannot be read is named when it is priced.
        with suppress(InputError):
            changes.append((scenario.name, changed_terms(whole, with_changes(whole, scenario.changes))))
    plain = make_report(
        ReportTables(basis, asked, what_if if changed else None, changes),
        doubts=Remarks([*scale.remarks, *whole.provenance.remarks]),
        files={path: fingerprint(Path(path)) for path in whole.provenance.files},
        is_for_client=is_for_client,
    )
    return Report.of(plain)
