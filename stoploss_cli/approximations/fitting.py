"""Fit a chosen method to the claims, or say why not and what would work."""

from importlib import import_module
from itertools import islice
from math import isinf, isnan

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.approximations.registry import METHODS, Choice
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.moments import Moments
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.distribution import Distribution

_NAMES = ("mean", "variance", "skewness", "excess_kurtosis")
# In the order in which `benchmarks/methods.py` ranks them.
_STAND_INS = ("matched", "tg-tig", "tg", "gamma", "normal")


def require_moments(total: Moments, count: int) -> None:
    for name, value in zip(_NAMES[:count], total.cumulants, strict=False):
        if isinf(value):
            raise NotApplicable(f"needs the {name.replace('_', ' ')}, which is infinite here")
        if isnan(value):
            raise NotApplicable(f"needs the {name.replace('_', ' ')}; add {name} to the moments")
    if not total.sd > 1e-12 * abs(total.mean):
        raise NotApplicable(f"needs a total that varies, and this one is always {in_full(total.mean)}")


def _fit(choice: Choice, claims: Claims, tolerance: float) -> Distribution:
    name = choice.method.name
    file, function = choice.method.fitter.split(":")
    fitter = getattr(import_module(f"stoploss_cli.approximations.{file}"), function)
    if choice.method.is_matched:
        return fitter(claims, tolerance, **choice.settings)
    tie = "correlation" if claims.dependence else "uncertainty" if claims.uncertainty else ""
    if tie and not choice.method.moments and name not in ("gauss-exp", "gauss-pareto", "monte-carlo"):
        raise NotApplicable(f"works on independent claims, which under {tie} they are not")
    if not choice.method.moments:
        return fitter(claims, *([tolerance] if choice.method.side or name == "panjer" else []), **choice.settings)
    is_beyond_reach = name == "nl-nearest" and isinf(claims.moments.excess_kurtosis)
    count = 3 if choice.settings.get("order") == "1" or is_beyond_reach else choice.method.moments
    require_moments(claims.moments, count)
    if not choice.zero:
        return fitter(claims.moments, **choice.settings)
    from stoploss_cli.approximations.zero import fit_given_a_claim

    return fit_given_a_claim(claims.moments, lambda given: fitter(given, **choice.settings))


def _works(name: str, claims: Claims) -> bool:
    try:
        _fit(Choice(name, METHODS[name]), claims, 1e-6)
    except (NotApplicable, OverflowError, ZeroDivisionError):
        return False
    return True


def fit(choice: Choice, claims: Claims, measure: str, tolerance: float) -> Distribution:
    if "ruin" in choice.method.measures:
        raise NotApplicable("is for the commands ruin and reserve, where the reserve's years are forever")
    try:
        if measure not in choice.method.measures:
            raise NotApplicable("bounds premiums and TVaR, not VaR" if choice.method.side else "gives percentiles only")
        return _fit(choice, claims, tolerance)
    except (NotApplicable, OverflowError, ZeroDivisionError) as error:
        reason = error if isinstance(error, NotApplicable) else "these moments are beyond the range of floating point"
        others = list(islice((name for name in _STAND_INS if _works(name, claims)), 2))
        fallback = "use the exact value" if claims.known_parts else "no other method fits"
        if isinf(claims.moments.variance):
            fallback += ". If the cover has a limit per claim, add it, and all moments are finite"
        raise NotApplicable(f"{reason}; {'try ' + ' or '.join(others) if others else fallback}") from None


def require_positive(name: str, value: float) -> None:
    if not value > 0:
        raise NotApplicable(f"needs a positive {name}, found {brief(value, 3)}")


def skewness_warnings(skewness: float) -> list[str]:
    """The limits that Kauppi and Ojantakanen (1969, section 6) found for their formulas."""
    if abs(skewness) > 2.5:
        return [
            f"is not to be trusted at skewness {brief(skewness, 3)}: above 2.5 no formula of this kind is known to hold"
        ]
    return [f"is doubtful at skewness {brief(skewness, 3)}, which is above 1.5"] if abs(skewness) > 1.5 else []
