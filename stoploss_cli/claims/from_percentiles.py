"""The two parameters of a law from two of its percentiles."""

from collections.abc import Callable
from math import exp, log

import numpy as np
from scipy import special

from stoploss_cli.amounts import in_full
from stoploss_cli.claims.catalogue import SEVERITIES
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array, solve

Parameters = dict[str, float]
# The laws that take percentiles, each with the key that may stand beside them.
LAWS = dict.fromkeys(
    (
        "gamma",
        "lognormal",
        "weibull",
        "uniform",
        "inverse_gaussian",
        "lomax",
        "pareto1",
        "loglogistic",
        "normal",
        "inverse_gamma",
        "loggamma",
    ),
    "",
) | {"generalized_pareto": "threshold", "beta": "max"}


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a monotone function is 0."""
    ends = function(low), function(high)
    if not min(ends) < 0 < max(ends):
        raise InputError(
            "no distribution of this kind has these two percentiles; they lie too close or too far apart for it"
        )
    return solve(lambda x: (function(x) > 0) == (ends[1] > 0), low, high)


def _line(standard: Array, amounts: Array) -> tuple[float, float]:
    """The shift and the scale that take two standard percentiles to these amounts."""
    scale = float(np.diff(amounts)[0] / np.diff(standard)[0])
    return float(amounts[0] - scale * standard[0]), scale


def _shape_and_scale(name: str, levels: Array, amounts: Array) -> tuple[float, float]:
    """The ratio of the percentiles gives the shape."""

    def standard(shape: float) -> Array:
        values = (
            (1, shape) if name == "inverse_gaussian" else (shape, 1, 0) if name == "generalized_pareto" else (shape, 1)
        )
        (piece,) = SEVERITIES[name][0].build(*values).pieces
        return piece.shift + piece.law.ppf(levels)

    to_shape, low, high = (float, -2.0, 20.0) if name == "generalized_pareto" else (exp, log(0.05), log(1e4))
    shape = to_shape(_root(lambda u: float(np.diff(np.log(standard(to_shape(u)) / amounts))[0]), low, high))
    return shape, float(amounts[0] / standard(shape)[0])


def _beta(levels: Array, shares: Array) -> Parameters:
    def second(first: float) -> float:
        return exp(solve(lambda u: special.betainc(first, exp(u), shares[0]) > levels[0], -30, 30))

    first = exp(
        _root(lambda u: float(special.betainc(exp(u), second(exp(u)), shares[1]) - levels[1]), log(0.01), log(1e5))
    )
    return {"shape1": first, "shape2": second(first)}


def parameters_from(name: str, levels: Array, amounts: Array, other: Parameters) -> Parameters:
    """Both `levels` and `amounts` rise. `other` may hold the law's `threshold` or `max`."""
    if name in ("normal", "uniform"):
        shift, scale = _line(special.ndtri(levels) if name == "normal" else levels, amounts)
        return {"mean": shift, "sd": scale} if name == "normal" else {"low": shift, "high": shift + scale}
    least, most = (
        1.0 if name == "loggamma" else other.get("threshold", 0.0),
        other.get("max", 1.0) if name == "beta" else np.inf,
    )
    if not least < amounts[0] < amounts[1] < most:
        top = f" and below max, {in_full(most)}" if name == "beta" else ""
        raise InputError(f"the percentiles of this distribution must lie above {in_full(least)}{top}")
    if name == "lognormal":
        return dict(zip(("meanlog", "sdlog"), _line(special.ndtri(levels), np.log(amounts)), strict=True))
    if name == "beta":
        return _beta(levels, amounts / most) | other
    if name == "loggamma":
        shape, scale = _shape_and_scale("gamma", levels, np.log(amounts))
        return {"shapelog": shape, "ratelog": 1 / scale}
    shape, scale = _shape_and_scale(name, levels, amounts - least)
    if name == "inverse_gaussian":
        return {"mean": scale, "shape": shape * scale}
    return dict(zip(SEVERITIES[name][0].parameters, (shape, scale), strict=False)) | other
