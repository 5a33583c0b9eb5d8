"""The library: `load`, and one function for each table. The commands call these same functions.

An argument takes what the option of the same name takes, as text ("13000:21000:1000") or as Python values.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stoploss_cli.approximations.registry import BOUNDS, PERCENTILE_METHODS, PREMIUM_METHODS
from stoploss_cli.choices import ANNUAL_LAWS, FITTED_LAWS
from stoploss_cli.errors import InputError, flag
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import choose, choose_or_offer
from stoploss_cli.reading import options
from stoploss_cli.reading.document.grids import Scale
from stoploss_cli.reading.portfolio import LoadedPortfolio as Portfolio
from stoploss_cli.remarks import Remarks
from stoploss_cli.sources import Changes, Source, basis_of, portfolio_of, quietly
from stoploss_cli.tables import table as plain_table
from stoploss_cli.writing.notebook import Table

if TYPE_CHECKING:
    from stoploss_cli.aggregate_claims import Aggregate
    from stoploss_cli.writing.saved_report import Report

Methods = str | Iterable[str] | None
Numbers = str | float | Iterable[str | float] | Mapping[str, str | float] | None
Loadings = str | Mapping[str, float] | Iterable[str] | None


@quietly
def load(source: Source, *, set: Changes = None) -> Portfolio:
    """Read a portfolio once, for many tables.

    source: a YAML file, "sample:NAME", or a dict with the same keys, whose paths start at the working folder.
    set: changes for this reading, from paths to values.

    >>> load("sample:dufresne-10", set={"claim_number.mean": 20}).moments.mean
    20000.0
    """
    return portfolio_of(source, set)


@quietly
def aggregate(
    portfolio: Source,
    *,
    method: str | None = None,
    of: str = "gross",
    tolerance: float | None = None,
    engine: str = "auto",
) -> "Aggregate":
    """The distribution of a year's claims, with `cdf`, `ppf`, `premium`, `rvs` and so on.

    portfolio: what `load` takes or returns.
    method: an approximation in place of the exact distribution, such as "tg".
    of: "gross", "ceded", "net", "cost", or the name of a layer.
    tolerance, engine: as for `premiums`.

    >>> round(float(aggregate("sample:dufresne-10").premium(13000)), 2)
    556.29
    """
    from stoploss_cli.aggregate_claims import Aggregate

    return Aggregate(basis_of(load(portfolio), tolerance, engine), options.method_names(method), of.strip().casefold())


def _scale(basis: Basis) -> Scale:
    """Percentages are of the expectation without the factors, as on a slip."""
    plain = basis.claims.plain.moments
    return Scale(plain.mean, plain.sd, premium=basis.contract.subject_premium)


def _shown(table: plain_table.Table, scale: Scale) -> Table:
    """The table with any doubt about the amounts in its options."""
    doubts = list(scale.remarks)
    return Table.of(table.with_remarks([*doubts, *table.said]) if doubts else table)


@quietly
def premiums(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    budget: Numbers = None,
    show: str | None = None,
    relative_to: str | None = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """Stop-loss premiums, exact and approximated.

    portfolio: what `load` takes or returns.
    methods: such as "tg,tig", "all" or "none".
    deductibles: amounts, "125%" of the mean, or "13000:21000:1000".
    budget: premiums whose deductibles are to be found, in place of `deductibles`.
    show: "pct", "value" or "deviation".
    relative_to: a method that stands for 100%.
    interval: such as "90%", for a loss run or annual results.
    tolerance: the relative error to reach even if it is slow.
    engine: "auto", "panjer" or "fft".
    step, discretize: a lattice of your own, and its rule.

    >>> premiums("sample:dufresne-10", methods="tg", deductibles=13000)["exact"].round(2).tolist()
    [556.29]
    """
    from stoploss_cli.pricing.commands.premiums import price_premiums
    from stoploss_cli.tables.premiums import premiums_table

    if budget is not None and deductibles is not None:
        raise InputError(f"{flag('budget')} finds the deductible; leave out {flag('deductibles')}")
    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale, show = _scale(basis), options.choice(show, "show")
    amounts, budgets = options.deductibles(deductibles, scale), options.budgets(budget, scale)
    found = price_premiums(
        basis,
        choose_or_offer(basis, options.method_names(methods), PREMIUM_METHODS, "premium"),
        deductibles=amounts,
        budgets=budgets,
        relative_to=relative_to,
        interval=options.interval(interval),
    )
    return _shown(premiums_table(basis, found, budgets=budgets, show=show, relative_to=relative_to), scale)


@quietly
def bounds(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    show: str | None = None,
    relative_to: str | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The bounds of Kaas and Goovaerts on the premiums.

    portfolio, methods, deductibles, show, relative_to, tolerance, engine, step, discretize: as for `premiums`.

    >>> table = bounds("sample:kaas-10", methods="upper-variance", show="value")
    >>> bool((table["upper-variance"] >= table["exact"]).all())
    True
    """
    from stoploss_cli.pricing.commands.premiums import price_premiums
    from stoploss_cli.tables.premiums import premiums_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale, show = _scale(basis), options.choice(show, "show")
    choices = choose(basis, options.method_names(methods) or BOUNDS, BOUNDS, "premium")
    found = price_premiums(basis, choices, deductibles=options.deductibles(deductibles, scale), relative_to=relative_to)
    return _shown(premiums_table(basis, found, command="bounds", show=show, relative_to=relative_to), scale)


@quietly
def percentiles(
    portfolio: Source,
    *,
    methods: Methods = None,
    levels: Numbers = None,
    measure: str = "var",
    standardized: bool = False,
    show: str | None = None,
    relative_to: str | None = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """VaR or TVaR of the total at each level, exact and approximated.

    levels: such as [0.95, 0.995] or "99.5%".
    measure: "var" or "tvar".
    standardized: whether to give (x - mean) / sd.
    portfolio, methods, show, relative_to, interval, tolerance, engine, step, discretize: as for `premiums`.

    >>> percentiles("sample:dufresne-10", levels=0.99)["exact"].round(-2).tolist()
    [20400.0]
    """
    from stoploss_cli.pricing.commands.percentiles import price_percentiles
    from stoploss_cli.tables.percentiles import percentiles_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    measure, show = options.choice(measure, "measure") or "var", options.choice(show, "show")
    found = price_percentiles(
        basis,
        choose_or_offer(basis, options.method_names(methods), PERCENTILE_METHODS, measure),
        levels=options.levels(levels),
        measure=measure,
        standardized=standardized,
        relative_to=relative_to,
        interval=options.interval(interval),
    )
    return Table.of(percentiles_table(basis, found, standardized=standardized, show=show, relative_to=relative_to))


@quietly
def rank(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    by: str = "sld",
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The methods by how well they fit the exact law, best first.

    by: "sld", "chi2", "cvm", "led", "med" or "worst_dev".
    portfolio, methods, deductibles, tolerance, engine, step, discretize: as for `premiums`.

    >>> rank("sample:dufresne-10", methods="normal,tg")["method"].tolist()
    ['tg', 'normal']
    """
    from stoploss_cli.pricing.commands.rank import score_methods
    from stoploss_cli.tables.rank import rank_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale, by = _scale(basis), options.choice(by, "by") or "sld"
    found = score_methods(basis, options.method_names(methods), options.deductibles(deductibles, scale))
    return _shown(rank_table(basis, found, by), scale)


@quietly
def distribution(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The distribution of the total at each amount.

    methods: one approximation, in place of the exact distribution.
    deductibles: the amounts.
    portfolio, tolerance, engine, step, discretize: as for `premiums`.

    >>> distribution("sample:dufresne-10", deductibles=13000)["cdf"].round(2).tolist()
    [0.79]
    """
    from stoploss_cli.pricing.commands.distribution import tabulate
    from stoploss_cli.tables.distribution import distribution_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    scale = _scale(basis)
    found = tabulate(basis, options.method_names(methods), options.deductibles(deductibles, scale))
    return _shown(distribution_table(basis, found), scale)


@quietly
def layers(
    portfolio: Source,
    *,
    methods: Methods = None,
    loading: Loadings = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The portfolio's layers, from their expected loss to the quote.

    methods: one approximation, in place of the exact distribution.
    loading: such as "sd=0.15", in place of the file's.
    portfolio, interval, tolerance, engine, step, discretize: as for `premiums`.

    >>> layers("sample:programme")["name"].tolist()
    ['First', 'Second', 'Third', 'Stop loss']
    """
    from stoploss_cli.pricing.commands.programme import price_programme
    from stoploss_cli.tables.layers import layers_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    loadings = options.loadings(loading, scale := _scale(basis))
    found = price_programme(
        basis, options.method_names(methods), loadings=loadings, interval=options.interval(interval)
    )
    return _shown(layers_table(basis, found), scale)


@quietly
def net(
    portfolio: Source,
    *,
    methods: Methods = None,
    levels: Numbers = None,
    loading: Loadings = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """What the client keeps: the gross, each layer, the ceded, the net and the cost.

    levels: those of the VaR and the TVaR.
    portfolio, methods, loading, tolerance, engine, step, discretize: as for `layers`.

    >>> net("sample:crop", levels=0.995)["position"].tolist()
    ['gross', 'First', 'Second', 'ceded', 'net', 'cost']
    """
    from stoploss_cli.pricing.commands.net import price_net
    from stoploss_cli.tables.net import net_table

    basis = basis_of(load(portfolio), tolerance, engine, step, discretize)
    loadings = options.loadings(loading, scale := _scale(basis))
    found = price_net(basis, options.method_names(methods), levels=options.levels(levels), loadings=loadings)
    return _shown(net_table(basis, found), scale)


@quietly
def compare(
    portfolio: Source | Sequence[Source],
    *,
    vary: Mapping[str, Any] | str | Iterable[str] | None = None,
    methods: Methods = None,
    levels: Numbers = None,
    loading: Loadings = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """Scenarios side by side. One that cannot be priced is left out, and named in `failures` and `warnings`.

    portfolio: the base with its `scenarios`; or a list, whose first is the base.
    vary: a scenario for each value of a path.
    levels: the one level of the VaR.
    methods, loading, tolerance, engine, step, discretize: as for `layers`.

    >>> compare("sample:crop", vary={"annual.fit.law": ["gamma"]})["scenario"].tolist()
    ['base', 'annual.fit.law=gamma']
    """
    from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
    from stoploss_cli.reading.document.changes import read_variations
    from stoploss_cli.tables.scenarios import scenarios_table
    from stoploss_cli.what_if import price_scenarios

    sources: Sequence[Any] = portfolio if isinstance(portfolio, list | tuple) else [portfolio]
    if not sources:
        raise InputError("there is no portfolio to compare")
    if len(asked := options.levels(levels) or (USUAL_LEVEL,)) > 1:
        raise InputError(f"{flag('levels')} has {len(asked)} levels, and scenarios are compared at one; keep one")
    (base, *others), names = map(load, sources), options.method_names(methods)
    make_basis = partial(basis_of, tolerance=tolerance, engine=engine, step=step, discretize=discretize)
    loadings = options.loadings(loading, scale := _scale(basis := make_basis(base)))
    changed = [*base.origin.scenarios, *read_variations(vary)]
    found = price_scenarios(
        base, basis, names, make_basis=make_basis, changed=changed, others=others, level=asked[0], loadings=loadings
    )
    return _shown(scenarios_table(basis, found, names), scale)


@quietly
def moments(portfolio: Source) -> Table:
    """The moments of the claim number, of one claim and of the total.

    portfolio: what `load` takes or returns.

    >>> moments("sample:dufresne-10")["mean"].round().tolist()
    [10.0, 1000.0, 10000.0]
    """
    from stoploss_cli.pricing.commands.descriptions import model_moments
    from stoploss_cli.tables.descriptions import moments_table

    basis = Basis(load(portfolio))
    return Table.of(moments_table(basis, model_moments(basis)))


@quietly
def parameters(portfolio: Source, *, methods: Methods = None) -> Table:
    """The fitted parameters of each method.

    portfolio, methods: as for `premiums`.

    >>> parameters("sample:dufresne-10", methods="normal")["parameter"].tolist()
    ['mean', 'variance']
    """
    from stoploss_cli.pricing.commands.descriptions import fitted_parameters
    from stoploss_cli.tables.descriptions import parameters_table

    basis = Basis(load(portfolio))
    return Table.of(parameters_table(basis, fitted_parameters(basis, options.method_names(methods))))


@quietly
def fit(portfolio: Source, *, law: Methods = None, above: Numbers = None, tolerance: float | None = None) -> Table:
    """Laws fitted to the loss run or the annual results, least AIC first, with what each would charge for the layers.

    law: the laws to try; all by default.
    above: thresholds above which a loss run's claims are fitted.
    portfolio, tolerance: as for `premiums`.

    >>> sorted(fit("sample:crop", law="gamma,lognormal")["law"])
    ['gamma', 'lognormal']
    """
    from stoploss_cli.pricing.commands.fits import compare_fits
    from stoploss_cli.reading.claims.experience import read_above, read_law
    from stoploss_cli.tables.fit import fit_table

    basis = basis_of(portfolio_of(portfolio, needs_fit=False), tolerance)
    basis.require_experience("fit")
    named = [read_law(item, "all") for item in options.listed(law, "law")]
    items, annual = options.listed(above, "above"), [bool(own.results) for _, own in basis.portfolio.experiences]
    if items and any(annual):
        raise basis.refusal(f"{flag('above')} is a threshold for claims, and annual results have none; leave it out")
    usual = ANNUAL_LAWS if all(annual) else FITTED_LAWS
    laws = usual if "all" in named or not named else list(dict.fromkeys(named))
    thresholds = {place: [read_above(item, own.run) for item in items] for place, own in basis.portfolio.experiences}
    return Table.of(fit_table(basis, compare_fits(basis, laws, thresholds), laws))


@quietly
def history(portfolio: Source) -> Table:
    """Each observed year as if it happened now, and what each layer would have paid.

    portfolio: what `load` takes or returns.

    >>> history("sample:loss-run")["year"][[0, -1]].tolist()
    [2016, 2025]
    """
    from stoploss_cli.pricing.commands.burning_cost import history_of
    from stoploss_cli.tables.history import history_table

    basis = Basis(portfolio_of(portfolio, needs_fit=False))
    return Table.of(history_table(basis, history_of(basis)))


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
) -> "Report":
    """The price and all that lies behind it, to hand over with `save("quote.html")` or `save("quote.xlsx")`.

    reader: "reviewer", or "client" for a report without the loadings, the expenses and the input file.
    portfolio, methods, deductibles, interval, tolerance, engine, step, discretize: as for `premiums`.
    levels, loading: as for `net`.

    >>> list(report("sample:dufresne-10").tables)
    ['moments', 'premiums', 'percentiles']
    """
    from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
    from stoploss_cli.tables.for_client import without_sources
    from stoploss_cli.tables.handover import make_report
    from stoploss_cli.tables.report_tables import Asked, ReportTables
    from stoploss_cli.what_if import price_scenarios
    from stoploss_cli.writing.files import fingerprint
    from stoploss_cli.writing.saved_report import Report

    is_for_client, whole = options.reader(reader) == "client", load(portfolio)

    def cleaned(loaded: Portfolio) -> Portfolio:
        return replace(loaded, provenance=without_sources(loaded.provenance)) if is_for_client else loaded

    def make_basis(own: Portfolio) -> Basis:
        return basis_of(cleaned(own), tolerance, engine, step, discretize)

    basis = make_basis(whole)
    scale = _scale(basis)
    asked = Asked(
        methods=options.method_names(methods),
        deductibles=options.deductibles(deductibles, scale),
        levels=options.levels(levels),
        loadings=options.loadings(loading, scale),
        interval=options.interval(interval),
    )
    changed = [own for own in whole.origin.scenarios if not (is_for_client and own.keys & {"quote", "loading"})]
    what_if = partial(
        price_scenarios,
        cleaned(whole),
        basis,
        make_basis=make_basis,
        changed=changed,
        level=USUAL_LEVEL,
        loadings=asked.loadings,
    )
    found = make_report(
        ReportTables(basis, asked, what_if if changed else None),
        doubts=Remarks([*scale.remarks, *whole.provenance.remarks]),
        files={path: fingerprint(Path(path)) for path in whole.provenance.files},
        is_for_client=is_for_client,
    )
    return Report.of(found)
