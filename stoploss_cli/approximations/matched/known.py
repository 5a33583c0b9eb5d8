"""What is known of a variable that is never negative: a few moments, and perhaps its maximum."""

from dataclasses import dataclass
from math import inf, isfinite, isnan

import numpy as np

from stoploss_cli.amounts import brief, in_full
from stoploss_cli.approximations.fitting import require_moments
from stoploss_cli.approximations.zero import given_a_claim
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.model import Claims
from stoploss_cli.claims.moments import ON_THE_EDGE, Moments
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Known:
    """`powers` are E[Z^k] from k = 0, for the standardized variable Z, which lies from `low` to `high`."""

    mean: float
    sd: float
    powers: Array
    largest: float = inf

    @property
    def count(self) -> int:
        return self.powers.size - 1

    @property
    def low(self) -> float:
        return -self.mean / self.sd

    @property
    def high(self) -> float:
        return (self.largest - self.mean) / self.sd

    def amounts(self, z: Array) -> Array:
        return np.where(z >= self.high, self.largest, np.where(z <= self.low, 0.0, self.mean + self.sd * z))

    def first(self, count: int) -> "Known":
        return Known(self.mean, self.sd, self.powers[: count + 1], self.largest)

    def limits(self, order: int) -> tuple[float, float]:
        """The least and the greatest E[Z^order] that the lower moments and the range allow."""
        low, high = self.low, self.high
        if order == 2:
            return 0.0, -low * high
        if order == 3:
            return low - 1 / low, high - 1 / high
        g = float(self.powers[3])
        if high == inf:
            return g * g + 1, inf
        return g * g + 1, (low + high) * g - low * high - (low + high - g) ** 2 / (-low * high - 1)

    def edge(self) -> "Known | None":
        """The moments up to one that only a single law has, if there is one. Moments that none has are refused."""
        for order in range(2, self.count + 1):
            (least, most), power = self.limits(order), float(self.powers[order])
            slack = ON_THE_EDGE * (1 + abs(power))
            if not least - slack <= power <= most + slack:
                raise NotApplicable(self._broken(order, is_too_low=power < least))
            if order > 2 and power <= least + slack / 4 or power >= most - slack / 4:
                powers = np.append(
                    self.powers[:order], power if order == 2 else min(least, most, key=lambda e: abs(e - power))
                )
                self._check_higher(edge := Known(self.mean, self.sd, powers, self.largest))
                return edge
        return None

    def _check_higher(self, edge: "Known") -> None:
        """Moments on an edge below the fourth are those of two amounts, which settle the higher ones."""
        g = edge.limits(3)[0] if edge.count == 2 else float(edge.powers[3])
        for order, only in ((3, g), (4, g * g + 1)):
            if edge.count < order <= self.count and abs(self.powers[order] - only) > 1e-3 * (1 + abs(only)):
                name, shift = ("skewness", 0) if order == 3 else ("excess kurtosis", 3)
                raise NotApplicable(
                    f"no claim has these moments: the lower ones allow only two amounts, whose {name} is"
                    f" {brief(only - shift, 6)}, not {brief(self.powers[order] - shift, 6)}"
                )

    def _broken(self, order: int, *, is_too_low: bool) -> str:
        name, unit, shift = [("variance", self.sd**2, 0), ("skewness", 1, 0), ("excess kurtosis", 1, 3)][order - 2]
        formulas = {
            (2, False): "mean (max - mean)",
            (3, True): "cv - 1/cv",
            (3, False): "b - 1/b with b = (max - mean) / sd",
            (4, True): "skewness² - 2",
            (4, False): "that of a claim of 0, max and one amount between",
        }
        scope = f"between 0 and {in_full(self.largest)}" if not is_too_low else "that is never negative"
        limit, given = (unit * power - shift for power in (self.limits(order)[not is_too_low], self.powers[order]))
        return (
            f"no claim {scope} has these moments: the {name} must be at {'least' if is_too_low else 'most'}"
            f" {formulas[order, is_too_low]}, which is {brief(limit, 7)}, and it is {brief(given, 7)}"
        )


@dataclass(frozen=True)
class MatchedPart:
    """One part of the total. Of a part without a law for its claim number, the total counts as a single claim."""

    claim_number: ClaimNumber
    # None for a claim that is always `mean`.
    known: Known | None
    mean: float
    # The mass at zero, which `known` leaves out.
    p0: float = 0.0


def _matched_part(count: ClaimNumber | None, moments: Moments, largest: float, wanted: int | None) -> MatchedPart:
    p0 = moments.p0 if count is None and not isnan(moments.p0) else 0.0
    if moments.mean > 0 and p0:
        moments = given_a_claim(moments)
    if moments.mean < 0 or (not moments.mean and moments.variance):
        raise NotApplicable(f"needs a positive mean, found {brief(moments.mean, 3)}")
    if isfinite(moments.mean) and moments.sd <= 1e-7 * moments.mean and moments.variance >= -1e-7 * moments.mean**2:
        return MatchedPart(count or Fixed(1), None, moments.mean, p0)
    if moments.variance < 0:
        raise NotApplicable(f"with p0 {brief(p0, 6)} no variance is left for the total given a claim")
    require_moments(moments, wanted or 2)
    powers = [1.0, 0.0, 1.0, moments.skewness, moments.excess_kurtosis + 3]
    usable = wanted or next((order - 1 for order in (3, 4) if not isfinite(powers[order])), 4)
    known = Known(moments.mean, moments.sd, np.array(powers[: usable + 1]), largest)
    try:
        known.edge()
    except NotApplicable as reason:
        whose = "claim" if count else "total, given a claim," if p0 else "total"
        raise NotApplicable(str(reason).replace("no claim", f"no {whose}", 1)) from None
    return MatchedPart(count or Fixed(1), known, moments.mean, p0)


def matched_parts(claims: Claims, wanted: int | None = None) -> list[MatchedPart]:
    """Parameter risk or a copula ties the claims together, so then only the total's moments are matched."""
    if any(part.may_be_negative for part in claims.parts):
        raise NotApplicable("needs claims that are never negative")
    if claims.uncertainty or claims.dependence:
        return [_matched_part(None, claims.moments, inf, wanted)]
    return [
        _matched_part(part.count_distribution, part.claim_moments, part.largest_claim, wanted)
        if part.count_distribution
        else _matched_part(None, part.moments, part.largest_total, wanted)
        for part in claims.parts
    ]
