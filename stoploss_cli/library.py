"""The library: `load`, and one function for each table. The commands call these same functions.

An argument takes what the option of the same name takes, as text ("13000:21000:1000") or as Python values.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from stoploss_cli.approximations.registry import BOUNDS, PERCENTILE_METHODS, PREMIUM_METHODS
from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import InputError
from stoploss_cli.exact.engine import USUAL_TOLERANCE, EngineSettings
from stoploss_cli.exact.work import Budget
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import choose, choose_or_offer
from stoploss_cli.reading import options
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.grids import Scale
from stoploss_cli.reading.node import Node
from stoploss_cli.reading.portfolio import portfolio_from_file, read_portfolio
from stoploss_cli.remarks import warnings_of
from stoploss_cli.tables import table as plain_table
from stoploss_cli.writing.notebook import Table

if TYPE_CHECKING:
    from stoploss_cli.writing.saved_report import Report

Source = Portfolio | str | PathLike[str] | Mapping[str, Any]
Methods = str | Iterable[str] | None
Numbers = str | float | Iterable[str | float] | Mapping[str, str | float] | None

# These look at the loss run itself, so they open a file whose own law does not fit.
ON_LOSS_RUNS = ("fit", "history")

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quietly(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The formulas lean on inf and on log(0), and every result is checked, so numpy need not warn of them."""

    @wraps(function)
    def wrapper(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return wrapper


@quietly
def load(source: Source) -> Portfolio:
    """A portfolio from a YAML file, or from a dict with the same keys, whose paths start at the working folder."""
    return _load(source, Context())


def _load(source: Source, context: Context) -> Portfolio:
    if isinstance(source, Portfolio):
        return source
    if isinstance(source, str | PathLike):
        return portfolio_from_file(Path(source), context)
    return read_portfolio(Node.of(source), context)


def _basis(
    portfolio: Portfolio,
    tolerance: float | None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Basis:
    settings = EngineSettings(
        USUAL_TOLERANCE if tolerance is None else options.tolerance(tolerance),
        portfolio.engine if (chosen := options.choice(engine, "engine") or "auto") == "auto" else chosen,
        options.step(step, discretize),
        options.choice(discretize, "discretize"),
    )
    return Basis(portfolio, settings, Budget(is_patient=tolerance is not None))


def _scale(basis: Basis) -> Scale:
    """Percentages are of the expectation without the factors, as on a slip."""
    plain = basis.portfolio.plain.moments
    return Scale(plain.mean, plain.sd, premium=basis.portfolio.subject_premium)


def _shown(table: plain_table.Table, scale: Scale) -> Table:
    """The table with any doubt about the amounts in its options."""
    return Table.of(table.with_remarks([*scale.remarks, *table.said]))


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
    """Stop-loss premiums, exact and approximated, at each deductible or at the one that `budget` buys."""
    from stoploss_cli.pricing.premiums import price_premiums
    from stoploss_cli.tables.premiums import premiums_table

    if budget is not None and deductibles is not None:
        raise InputError("--budget finds the deductible; leave out --deductibles")
    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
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
    """The bounds of Kaas and Goovaerts on the premiums."""
    from stoploss_cli.pricing.premiums import price_premiums
    from stoploss_cli.tables.premiums import premiums_table

    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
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
    """VaR or TVaR of the total at each level, exact and approximated."""
    from stoploss_cli.pricing.percentiles import price_percentiles
    from stoploss_cli.tables.percentiles import percentiles_table

    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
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
    """The methods by how well they fit the exact law, best first."""
    from stoploss_cli.pricing.rank import score_methods
    from stoploss_cli.tables.rank import rank_table

    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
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
    """The law of the total at each amount: the exact one, or that of the one method named."""
    from stoploss_cli.pricing.distribution import tabulate
    from stoploss_cli.tables.distribution import distribution_table

    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
    scale = _scale(basis)
    found = tabulate(basis, options.method_names(methods), options.deductibles(deductibles, scale))
    return _shown(distribution_table(basis, found), scale)


@quietly
def layers(
    portfolio: Source,
    *,
    methods: Methods = None,
    loading: str | Mapping[str, float] | Iterable[str] | None = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The portfolio's layers, priced by the exact law or by the one method named, and loaded."""
    from stoploss_cli.pricing.programme import price_programme
    from stoploss_cli.tables.layers import layers_table

    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
    loadings = options.loadings(loading, scale := _scale(basis))
    found = price_programme(
        basis, options.method_names(methods), loadings=loadings, interval=options.interval(interval)
    )
    return _shown(layers_table(basis, found), scale)


@quietly
def moments(portfolio: Source) -> Table:
    """The moments of the claim number, of one claim and of the total."""
    from stoploss_cli.pricing.descriptions import model_moments
    from stoploss_cli.tables.descriptions import moments_table

    basis = Basis(load(portfolio))
    return Table.of(moments_table(basis, model_moments(basis)))


@quietly
def parameters(portfolio: Source, *, methods: Methods = None) -> Table:
    """The fitted parameters of each method."""
    from stoploss_cli.pricing.descriptions import fitted_parameters
    from stoploss_cli.tables.descriptions import parameters_table

    basis = Basis(load(portfolio))
    return Table.of(parameters_table(basis, fitted_parameters(basis, options.method_names(methods))))


@quietly
def fit(portfolio: Source, *, law: Methods = None, above: Numbers = None, tolerance: float | None = None) -> Table:
    """Laws fitted to the loss run at each threshold, least AIC first, with what each would charge for the layers."""
    from stoploss_cli.pricing.fits import compare_fits
    from stoploss_cli.reading.experience import read_above, read_law
    from stoploss_cli.tables.fit import fit_table

    basis = _basis(_load(portfolio, Context(needs_fit=False)), tolerance)
    basis.require_experience("fit")
    named = [read_law(item, "all") for item in options.listed(law, "law")]
    laws = FITTED_LAWS if "all" in named or not named else list(dict.fromkeys(named))
    items = options.listed(above, "above")
    thresholds = {place: [read_above(item, own.run) for item in items] for place, own in basis.portfolio.experiences}
    return Table.of(fit_table(basis, compare_fits(basis, laws, thresholds), laws))


@quietly
def history(portfolio: Source) -> Table:
    """Each observed year's claims as if they happened now, and what each layer would have paid."""
    from stoploss_cli.pricing.burning_cost import history_of
    from stoploss_cli.tables.history import history_table

    basis = Basis(_load(portfolio, Context(needs_fit=False)))
    return Table.of(history_table(basis, history_of(basis)))


@quietly
def report(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    levels: Numbers = None,
    loading: str | Mapping[str, float] | Iterable[str] | None = None,
    interval: str | float | None = None,
    tolerance: float | None = None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> "Report":
    """The price and all that lies behind it, to hand over: `report(...).save("quote.html")`, or ".xlsx"."""
    from stoploss_cli.tables.handover import Asked, make_report
    from stoploss_cli.writing.files import fingerprint
    from stoploss_cli.writing.saved_report import Report

    basis = _basis(load(portfolio), tolerance, engine, step, discretize)
    scale = _scale(basis)
    asked = Asked(
        methods=options.method_names(methods),
        deductibles=options.deductibles(deductibles, scale),
        levels=options.levels(levels),
        loadings=options.loadings(loading, scale),
        interval=options.interval(interval),
    )
    found = make_report(basis, asked, {path: fingerprint(Path(path)) for path in basis.portfolio.files})
    return Report.of(replace(found, warnings=[*warnings_of(scale.remarks), *found.warnings]))
