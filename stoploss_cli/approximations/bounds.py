"""Bounds on the premium (Kaas and Goovaerts 1986): the exact premium with each claim replaced by an extremal one."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isinf

import numpy as np

from stoploss_cli.approximations import extremal_claims
from stoploss_cli.approximations.extremal_claims import Claim
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.part import Part
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.choice import EngineSettings, exact_engine
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution


@dataclass(frozen=True)
class Bound(Distribution):
    """Each value is moved outwards by its error, so that rounding cannot put it on the wrong side."""

    engine: Distribution
    side: int
    # The mean of the claims that have no largest amount. In the limit, all of it lies beyond every deductible.
    mean_at_infinity: float = 0.0
    # A wider bound, which this one must not pass where the two are equal but for their errors.
    wider: "Bound | None" = None
    # The extremal claim of each collective part.
    severities: tuple[Severity, ...] = ()

    def parameters(self) -> dict[str, float]:
        parameters: dict[str, float] = {}
        for place, claim in enumerate(self.severities, 1):
            part = f"part{place}_" if len(self.severities) > 1 else ""
            for number, (amount, chance) in enumerate(zip(claim.amounts, claim.probabilities, strict=True), 1):
                parameters |= {f"{part}x{number}": float(amount), f"{part}p{number}": float(chance)}
            for number, piece in enumerate(claim.pieces, 1):
                figures = zip(("from", "to", "mass"), (*piece.ends, piece.mass), strict=True)
                parameters |= {f"{part}density{number}_{name}": float(value) for name, value in figures}
        return parameters

    def _inside_wider(self, values: Array, wider: Array) -> Array:
        return np.minimum(values, wider) if self.side > 0 else np.maximum(values, wider)

    def sf(self, x: Array) -> Array:
        return self.engine.sf(x)

    def isf(self, tail: Array) -> Array:
        return self.engine.isf(tail)

    def premium(self, x: Array) -> Array:
        values = self.engine.values(x, Accuracy.of_premiums(self.engine.tolerance))
        premiums = np.maximum(values["premium"] + self.side * values["premium_error"], 0)
        premiums += self.mean_at_infinity * (1 + 1e-11)
        return self._inside_wider(premiums, self.wider.premium(x)) if self.wider else premiums

    def tvar(self, levels: Array) -> Array:
        tvar = self.engine.tail_value_at_risk(levels)
        values = tvar.value + self.side * tvar.error + self.mean_at_infinity * (1 + 1e-9) / (1 - levels)
        return self._inside_wider(values, self.wider.tvar(levels)) if self.wider else values

    def notes(self, asked: Array, measure: str) -> list[str]:
        limit = "with no largest claim, the bound is the expected total; if claims have a max or a limit, add it"
        return [limit] if self.mean_at_infinity else []

    def warnings(self, asked: Array, measure: str) -> list[str]:
        if measure != "premium":
            return []
        values = self.engine.values(asked, Accuracy.of_premiums(self.engine.tolerance))
        is_loose = (values["premium_error"] > 10 * self.engine.tolerance * values["premium"]) & (
            values["premium"] > 1e-200
        )
        return ["holds, but is wider than it need be by more than the tolerance"] if is_loose.any() else []


def _bound(
    claims: Claims, tolerance: float, extremal: Callable[[Claim], Severity], side: int, wider: Bound | None = None
) -> Bound:
    if all(part.is_known and not part.count_distribution for part in claims.parts):
        raise NotApplicable(
            "needs a claim number and a severity. With model: collective the policies have them, but the exact"
            " premiums and the bounds are then those of that model, which is a little dearer"
        )
    parts, severities, mean_at_infinity = list[Part](), list[Severity](), 0.0
    for part in claims.parts:
        if not (count := part.count_distribution):
            # It has no one claim to replace, and stays as it is.
            parts.append(part)
            continue
        claim = Claim(part.claim_moments.mean, part.claim_moments.variance, part.largest_claim)
        if claim.mean < 0 or part.may_be_negative:
            raise NotApplicable("needs claims that are never negative")
        if isinf(claim.mean) or (wider and isinf(claim.variance)):
            raise NotApplicable(f"needs the claim's {'mean' if isinf(claim.mean) else 'variance'}, which is infinite")
        if not claim.mean or (extremal is extremal_claims.upper_range and claim.largest == inf):
            mean_at_infinity += part.moments.mean
            severities.append(Severity(np.zeros(1), np.ones(1)))
        else:
            severities.append(extremal(claim))
        parts.append(Compound(count, severities[-1]))
    if not (known := Claims(tuple(parts)).known_parts):
        raise NotApplicable("needs the distribution of the claim number, and the moments of one claim")
    # Half the tolerance for the error, and half for the move outwards.
    engine = exact_engine(known, EngineSettings(max(tolerance / 2, 1e-10)))
    return Bound(engine, side, mean_at_infinity, wider, tuple(severities))


def upper_range(claims: Claims, tolerance: float) -> Bound:
    return _bound(claims, tolerance, extremal_claims.upper_range, 1)


def lower_range(claims: Claims, tolerance: float) -> Bound:
    return _bound(claims, tolerance, extremal_claims.lower_range, -1)


def upper_variance(claims: Claims, tolerance: float) -> Bound:
    return _bound(claims, tolerance, extremal_claims.upper_variance, 1, upper_range(claims, tolerance))


def lower_variance(claims: Claims, tolerance: float) -> Bound:
    return _bound(claims, tolerance, extremal_claims.lower_variance, -1, lower_range(claims, tolerance))
