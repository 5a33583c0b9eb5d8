"""A SciPy distribution as a severity: one of ours where there is one, and otherwise by its own functions."""

from collections.abc import Callable
from math import log
from typing import Any

import numpy as np

from stoploss_cli.claims.laws.foreign import foreign_severity
from stoploss_cli.errors import InputError
from stoploss_cli.reading.document.node import Node

# From SciPy's shapes and then its scale. Its loc is our shift.
_OURS: dict[str, Callable[..., dict[str, Any]]] = {
    "gamma": lambda a, scale: {"law": "gamma", "shape": a, "scale": scale},
    "erlang": lambda a, scale: {"law": "gamma", "shape": a, "scale": scale},
    "chi2": lambda df, scale: {"law": "gamma", "shape": df / 2, "scale": 2 * scale},
    "expon": lambda scale: {"law": "exponential", "scale": scale},
    "lognorm": lambda s, scale: {"law": "lognormal", "meanlog": log(scale), "sdlog": s},
    "weibull_min": lambda c, scale: {"law": "weibull", "shape": c, "scale": scale},
    "uniform": lambda scale: {"law": "uniform", "low": 0, "high": scale},
    "invgauss": lambda mu, scale: {"law": "inverse_gaussian", "mean": mu * scale, "shape": scale},
    "lomax": lambda c, scale: {"law": "lomax", "shape": c, "scale": scale},
    "pareto": lambda b, scale: {"law": "pareto1", "shape": b, "min": scale},
    "genpareto": lambda c, scale: {"law": "generalized_pareto", "xi": c, "scale": scale},
    "burr12": lambda c, d, scale: {"law": "burr", "shape1": d, "shape2": c, "scale": scale},
    "fisk": lambda c, scale: {"law": "loglogistic", "shape": c, "scale": scale},
    "beta": lambda a, b, scale: {"law": "beta", "shape1": a, "shape2": b, "max": scale},
    "invgamma": lambda a, scale: {"law": "inverse_gamma", "shape": a, "scale": scale},
    "norm": lambda scale: {"law": "normal", "mean": 0, "sd": scale},
}


class _WithOldNames:
    """One of SciPy's newer random variables, under the names of a frozen distribution."""

    def __init__(self, variable: Any) -> None:
        self.name, self.support = type(variable).__name__, variable.support
        self.cdf, self.sf, self.logpdf = variable.cdf, variable.ccdf, variable.logpdf
        self.ppf, self.isf = variable.icdf, variable.iccdf


def _as_frozen(distribution: Any) -> Any:
    is_newer = hasattr(distribution, "iccdf") and not isinstance(distribution, type)
    return _WithOldNames(distribution) if is_newer and not _has_atom(distribution) else distribution


def _has_atom(variable: Any) -> bool:
    """The newer variables all have the same methods, whether they are discrete or not."""
    return hasattr(variable, "pmf") and bool(np.any(variable.pmf(variable.median()) > 0))


def from_scipy(distribution: Any, path: str) -> dict[str, Any] | Node:
    frozen = _as_frozen(distribution)
    family = getattr(frozen, "dist", None)
    is_continuous = all(hasattr(frozen, name) for name in ("sf", "isf", "ppf", "logpdf", "support"))
    if not is_continuous or getattr(frozen, "shapes", None):
        raise InputError(
            f"{path} must be a frozen continuous distribution of scipy.stats, such as stats.gamma(2, scale=500); for a"
            " discrete one, give amounts and probabilities"
        )
    if np.ndim(median := frozen.ppf(0.5)) or np.isnan(median):
        raise InputError(f"{path} has parameters that SciPy refuses, or arrays of them; give one valid number for each")
    if family is not None and family.name in _OURS and type(family).__module__.startswith("scipy."):
        shapes = family.shapes.replace(",", " ").split() if family.shapes else []
        given = (
            {"loc": 0.0, "scale": 1.0} | dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
        )
        keys = _OURS[family.name](*(float(given[name]) for name in (*shapes, "scale")))
        return keys | {"shift": float(given["loc"])} if given["loc"] else keys
    try:
        return Node(
            f"SciPy's {getattr(family or frozen, 'name', None) or 'distribution'}", data=foreign_severity(frozen)
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
