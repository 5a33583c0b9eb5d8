"""From what a Python caller or a command gives, to a portfolio and the basis of its price."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from math import nan
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from stoploss_cli.claims.dependence import Copula, Dependence
from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.slip import Layer
from stoploss_cli.engines.choice import USUAL_TOLERANCE, EngineSettings
from stoploss_cli.engines.work import PATIENT, USUAL
from stoploss_cli.errors import InputError
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.reading import options
from stoploss_cli.reading.document.context import Setting
from stoploss_cli.reading.portfolio import LoadedPortfolio, portfolio_from_file, read_portfolio, with_changes

if TYPE_CHECKING:
    from stoploss_cli.reading.document.changes import Change

Source = LoadedPortfolio | str | PathLike[str] | Mapping[str, Any]
Changes = Mapping[str, Any] | str | Iterable[str] | None

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quietly(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The formulas lean on inf and on log(0), and every result is checked, so numpy need not warn of them."""

    @wraps(function)
    def wrapper(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return wrapper


def _join(claims: Claims, copula: Copula) -> Dependence:
    from stoploss_cli.engines.dependent.joined_parts import JoinedParts

    return JoinedParts(claims, copula)


def _expected_loss(portfolio: Portfolio, layer: Layer) -> float:
    from stoploss_cli.pricing.measures.pricers import expected_losses

    basis = Basis(replace(portfolio, contract=replace(portfolio.contract, layers=(layer,))))
    return expected_losses(basis, (), [layer])[0]


def value_at_risk(basis: Basis, level: float) -> float:
    """Nan if only moments are known."""
    return (
        float(basis.exact.value_at_risk(np.array([level])).value[0])
        if basis.exact and basis.claims.known_parts
        else nan
    )


def _value_at_risk_of(portfolio: Portfolio, level: float) -> float:
    return value_at_risk(Basis(portfolio), level)


def new_setting(*, needs_fit: bool = True) -> Setting:
    return Setting(expected_loss=_expected_loss, join=_join, value_at_risk=_value_at_risk_of, needs_fit=needs_fit)


def changes_of(given: Changes) -> Sequence["Change"]:
    if not given:
        return ()
    from stoploss_cli.reading.document.changes import read_changes

    return read_changes(given)


def portfolio_of(source: Source, given: Changes = None, *, needs_fit: bool = True) -> LoadedPortfolio:
    changes = changes_of(given)
    if isinstance(source, LoadedPortfolio):
        return with_changes(source, changes) if changes else source
    if isinstance(source, str | PathLike):
        return portfolio_from_file(Path(source), new_setting(needs_fit=needs_fit), changes)
    if not isinstance(source, Mapping):
        raise InputError(f"a portfolio is a path or a dict, not a {type(source).__name__}")
    from stoploss_cli.reading.document.python_data import node_of

    return read_portfolio(node_of(source), new_setting(needs_fit=needs_fit), changes)


def basis_of(
    portfolio: Portfolio,
    tolerance: float | None,
    engine: str = "auto",
    step: float | None = None,
    discretize: str | None = None,
) -> Basis:
    settings = EngineSettings(
        USUAL_TOLERANCE if tolerance is None else options.tolerance(tolerance),
        portfolio.options.engine if (chosen := options.choice(engine, "engine") or "auto") == "auto" else chosen,
        options.step(step, discretize),
        options.choice(discretize, "discretize"),
        USUAL if tolerance is None else PATIENT,
    )
    return Basis(portfolio, settings)
