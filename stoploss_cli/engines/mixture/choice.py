"""The engine for a portfolio under parameter risk. Each factor goes the cheapest way that it can."""

from collections.abc import Sequence
from dataclasses import replace
from math import exp, inf

import numpy as np

from stoploss_cli.claims.mixing import MixedTotal, Mixing
from stoploss_cli.claims.model import Claims, KnownPart
from stoploss_cli.claims.moments import independent_sum
from stoploss_cli.claims.uncertainty import Uncertainty, as_negative_binomial
from stoploss_cli.engines.fft.engine import FftEngine
from stoploss_cli.engines.mixture.engine import GridEngine
from stoploss_cli.engines.mixture.log_factor import LogFactor
from stoploss_cli.engines.mixture.models import Models
from stoploss_cli.engines.mixture.scaled import ScaledEngine
from stoploss_cli.engines.mixture.smoothed import SmoothedEngine, is_smoothing
from stoploss_cli.engines.mixture.total import UncertainTotal
from stoploss_cli.engines.refining import RefiningEngine
from stoploss_cli.engines.work import Work

# No factor is taken to lie beyond this fall in the logarithm of its density, where a floor of the total is sought.
_EXTREME_DEPTH = 45.0


def one_model_on_a_grid(parts: Sequence[KnownPart], tolerance: float, work: Work) -> GridEngine:
    return GridEngine(
        parts, Uncertainty(), MixedTotal(independent_sum([part.moments for part in parts])), tolerance, work
    )


def scales_of(claims: Claims) -> tuple[Uncertainty, list[LogFactor]]:
    """The factors that change the model, and those that only scale its total.

    Without terms that bend, a factor on each loss is a factor on the total.
    """
    risk = claims.uncertainty
    is_scale = not any(part.bends for part in claims.parts)
    scales = [LogFactor.lognormal(risk.severity_sdlog)] if risk.severity and is_scale else []
    if risk.total:
        scales.append(LogFactor.inverse_gamma(risk.total_shape))
    return Uncertainty(risk.frequency, 0.0 if is_scale else risk.severity), scales


def _unscaled(
    claims: Claims, parts: Sequence[KnownPart], risk: Uncertainty, tolerance: float, work: Work
) -> RefiningEngine:
    joined: Sequence[KnownPart] | None = None if risk else parts
    if risk.frequency and not risk.severity:
        joined = as_negative_binomial(parts, risk.frequency)
    if joined:
        return FftEngine(joined, tolerance, work, make_helper=lambda: one_model_on_a_grid(joined, tolerance, work))
    is_whole = risk == replace(claims.mixing.risk, total=0.0)
    return GridEngine(parts, risk, (claims.mixing if is_whole else Mixing(parts, risk)).total, tolerance, work)


def mixed_engine(claims: Claims, parts: Sequence[KnownPart], tolerance: float, work: Work) -> RefiningEngine:
    with np.errstate(all="ignore"):
        risk, scales = scales_of(claims)
        engine = _unscaled(claims, parts, risk, tolerance, work)
        if not (scales and engine.total.parts):
            return engine
        mixed = replace(claims.mixing.total, moments=claims.moments)
        stretch = exp(sum(scale.reach(1, _EXTREME_DEPTH) for scale in scales))
        total = UncertainTotal(parts, claims.mixing.risk, mixed, stretch)
        general = ScaledEngine(engine, scales[0], total)
        for scale in scales[1:]:
            general = ScaledEngine(general, scale, total)
        if is_smoothing(scales) and total.least_claim >= 0 and total.moments.mean < inf:
            return SmoothedEngine(Models(parts, risk, tolerance), scales, general)
        return general
