"""The moment generating function of the aggregate claims, with their parameter risk."""

from collections.abc import Sequence
from math import inf, log1p

import numpy as np
from scipy import special

from stoploss_cli.claims.model import Claims, KnownPart
from stoploss_cli.numerics.arrays import Array, normal_density

# The factor on the total is summed by the trapezoid rule at these normal scores.
_SCORES = np.linspace(-8.4, 8.4, 43)
# A count whose generating function ends somewhere has passed that end at this frequency.
_VERY_OFTEN = 1e9


def _of_parts(parts: Sequence[KnownPart], t: float) -> float:
    return sum(inf if t >= part.mgf_limit and t > 0 else part.tilter()(t)[0] for part in parts if part.log_p0 < 0)


def _log_mean(logs: Sequence[float], weights: Array) -> float:
    """log E[exp(logs)], which keeps its digits near 0."""
    if max(map(abs, logs)) < 1:
        return log1p(float(np.expm1(logs) @ weights))
    return inf if inf in logs else float(special.logsumexp(logs, b=weights))


def _under_frequency(claims: Claims, parts: Sequence[KnownPart], t: float) -> float:
    """The Poisson parts have a closed form, and leave a gamma factor of another scale to the others."""
    if not (variance := claims.uncertainty.frequency):
        return _of_parts(parts, t)
    of_poisson, others = (
        _of_parts([part for part in parts if part.is_poisson], t),
        [p for p in parts if not p.is_poisson],
    )
    if variance * of_poisson >= 1 or _of_parts([part.more_often(_VERY_OFTEN) for part in others], t) == inf:
        return inf
    factors = claims.mixing.frequencies / (1 - variance * of_poisson)
    logs = [_of_parts([part.more_often(factor) for part in others], t) for factor in factors.tolist()]
    return _log_mean(logs, claims.mixing.frequency_weights) - log1p(-variance * of_poisson) / variance


def _grows_with_t(part: KnownPart, t: float) -> bool:
    return part.support[1] > 0 if t > 0 else part.support[0] < 0


def _under_trend(claims: Claims, parts: Sequence[KnownPart], t: float) -> float:
    if not claims.uncertainty.severity:
        return _under_frequency(claims, parts, t)
    if any(_grows_with_t(part, t) and not (part.terms and part.terms.largest < inf) for part in parts):
        return inf
    weights = claims.mixing.trend_weights
    trends = claims.mixing.trends[weights > 0].tolist()
    logs = [_under_frequency(claims, [part.trended(trend) for part in parts], t) for trend in trends]
    return _log_mean(logs, weights[weights > 0])


def log_mgf(claims: Claims, t: float) -> float:
    """log E[exp(t S)] of claims whose parts are known and independent; inf where it does not exist."""
    parts, risk = claims.known_parts, claims.uncertainty
    assert parts
    if not t:
        return 0.0
    with np.errstate(all="ignore"):
        if not risk.total:
            return _under_trend(claims, parts, t)
        if any(_grows_with_t(part, t) for part in parts):
            return inf
        shape, tails, weights = risk.total_shape, special.ndtr(-np.abs(_SCORES)), normal_density(_SCORES)
        gammas = np.where(_SCORES > 0, special.gammainccinv(shape, tails), special.gammaincinv(shape, tails))
        logs = [_under_trend(claims, parts, t * (shape - 1) / gamma) for gamma in gammas.tolist()]
        return _log_mean(logs, weights / weights.sum())
