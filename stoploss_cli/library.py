"""The library: `load`, and one function for each table. The commands call these same functions.

An argument takes what the option of the same name takes, as text ("13000:21000:1000") or as Python values.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from stoploss_cli.choices import FITTED_LAWS
from stoploss_cli.errors import InputError
from stoploss_cli.exact.engine import EngineSettings
from stoploss_cli.model.portfolio import Portfolio
from stoploss_cli.reading import options
from stoploss_cli.reading.context import Context
from stoploss_cli.reading.grids import Scale
from stoploss_cli.reading.node import Node
from stoploss_cli.reading.portfolio import portfolio_from_file, read_portfolio
from stoploss_cli.tables.report import Report
from stoploss_cli.writing.notebook import Table

if TYPE_CHECKING:
    from stoploss_cli.writing.saved_report import Document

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


def _report(source: Source, tolerance: float, engine: str, step: float | None, discretize: str | None) -> Report:
    settings = EngineSettings(
        options.tolerance(tolerance),
        options.choice(engine, "engine") or "auto",
        options.step(step, discretize),
        options.choice(discretize, "discretize"),
    )
    return Report(load(source), settings)


def _scale(report: Report) -> Scale:
    """Percentages are of the expectation without the factors, as on a slip."""
    plain = report.portfolio.plain.moments
    return Scale(plain.mean, plain.sd, report.warnings, report.portfolio.subject_premium)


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
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """Stop-loss premiums, exact and approximated, at each deductible or at the one that `budget` buys."""
    from stoploss_cli.tables.premiums import premiums

    if budget is not None and deductibles is not None:
        raise InputError("--budget finds the deductible; leave out --deductibles")
    report = _report(portfolio, tolerance, engine, step, discretize)
    amounts, budgets = options.deductibles(deductibles, _scale(report)), options.budgets(budget, _scale(report))
    return Table.of(
        premiums(
            report,
            options.method_names(methods),
            amounts,
            budgets,
            options.choice(show, "show"),
            relative_to,
            options.interval(interval),
        )
    )


@quietly
def bounds(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    show: str | None = None,
    relative_to: str | None = None,
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The bounds of Kaas and Goovaerts on the premiums."""
    from stoploss_cli.tables.premiums import bounds

    report = _report(portfolio, tolerance, engine, step, discretize)
    amounts = options.deductibles(deductibles, _scale(report))
    return Table.of(bounds(report, options.method_names(methods), amounts, options.choice(show, "show"), relative_to))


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
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """VaR or TVaR of the total at each level, exact and approximated."""
    from stoploss_cli.tables.percentiles import percentiles

    table = percentiles(
        _report(portfolio, tolerance, engine, step, discretize),
        options.method_names(methods),
        options.levels(levels),
        options.choice(measure, "measure") or "var",
        standardized,
        options.choice(show, "show"),
        relative_to,
        options.interval(interval),
    )
    return Table.of(table)


@quietly
def rank(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    by: str = "sld",
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The methods by how well they fit the exact law, best first."""
    from stoploss_cli.tables.rank import rank

    report = _report(portfolio, tolerance, engine, step, discretize)
    amounts = options.deductibles(deductibles, _scale(report))
    return Table.of(rank(report, options.method_names(methods), amounts, options.choice(by, "by") or "sld"))


@quietly
def distribution(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The law of the total at each amount: the exact one, or that of the one method named."""
    from stoploss_cli.tables.distribution import distribution

    report = _report(portfolio, tolerance, engine, step, discretize)
    table = distribution(report, options.method_names(methods), options.deductibles(deductibles, _scale(report)))
    return Table.of(table)


@quietly
def layers(
    portfolio: Source,
    *,
    methods: Methods = None,
    loading: str | Mapping[str, float] | Iterable[str] | None = None,
    interval: str | float | None = None,
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Table:
    """The portfolio's layers, priced by the exact law or by the one method named, and loaded."""
    from stoploss_cli.tables.layers import layers

    report = _report(portfolio, tolerance, engine, step, discretize)
    return Table.of(
        layers(report, options.method_names(methods), options.loadings(loading), options.interval(interval))
    )


@quietly
def moments(portfolio: Source) -> Table:
    """The moments of the claim number, of one claim and of the total."""
    from stoploss_cli.tables.descriptions import moments

    return Table.of(moments(Report(load(portfolio))))


@quietly
def parameters(portfolio: Source, *, methods: Methods = None) -> Table:
    """The fitted parameters of each method."""
    from stoploss_cli.tables.descriptions import parameters

    return Table.of(parameters(Report(load(portfolio)), options.method_names(methods)))


@quietly
def fit(portfolio: Source, *, law: Methods = None, above: Numbers = None, tolerance: float = 1e-6) -> Table:
    """Laws fitted to the loss run at each threshold, least AIC first, with what each would charge for the layers."""
    from stoploss_cli.reading.experience import read_above, read_law
    from stoploss_cli.tables.fit import fit

    report = Report(_load(portfolio, Context(needs_fit=False)), EngineSettings(options.tolerance(tolerance)))
    report.require_experience("fit")
    laws = [read_law(item, "all") for item in options.listed(law, "law")]
    items = options.listed(above, "above")
    thresholds = {place: [read_above(item, own.run) for item in items] for place, own in report.portfolio.experiences}
    return Table.of(fit(report, FITTED_LAWS if "all" in laws or not laws else list(dict.fromkeys(laws)), thresholds))


@quietly
def history(portfolio: Source) -> Table:
    """Each observed year's claims as if they happened now, and what each layer would have paid."""
    from stoploss_cli.tables.history import history

    return Table.of(history(Report(_load(portfolio, Context(needs_fit=False)))))


@quietly
def report(
    portfolio: Source,
    *,
    methods: Methods = None,
    deductibles: Numbers = None,
    levels: Numbers = None,
    loading: str | Mapping[str, float] | Iterable[str] | None = None,
    interval: str | float | None = None,
    tolerance: float = 1e-6,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> "Document":
    """The price and all that lies behind it, to hand over: `report(...).save("quote.html")`, or ".xlsx"."""
    from stoploss_cli.tables.handover import Asked, document
    from stoploss_cli.writing.files import fingerprint
    from stoploss_cli.writing.saved_report import Document

    own = _report(portfolio, tolerance, engine, step, discretize)
    asked = Asked(
        options.method_names(methods),
        options.deductibles(deductibles, _scale(own)),
        options.levels(levels),
        options.loadings(loading),
        options.interval(interval),
    )
    return Document.of(document(own, asked, {path: fingerprint(Path(path)) for path in own.portfolio.files}))
