"""Simulated years (Kauppi and Ojantakanen, section 3). The result is the sample's distribution."""

from math import isinf

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.claims.model import Claims
from stoploss_cli.engines.years.simulation import Simulation, every_claim
from stoploss_cli.errors import NotApplicable
from stoploss_cli.numerics.arrays import Array, complement
from stoploss_cli.numerics.distribution import Distribution

DEFAULT_YEARS = 100_000
MOST_YEARS = 10_000_000
# Without `years`, fewer are simulated if they would hold more claims than this.
DEFAULT_CLAIMS = 2e7
MOST_CLAIMS = 1e9
_FEWEST_YEARS = 100
_MOST_CLAIMS_A_YEAR = 1e7
_LISTED_ERRORS = 12


class SimulatedTotals(Distribution):
    def __init__(self, totals: Array, seed: int, *, has_variance: bool) -> None:
        self.totals, self.years, self.seed, self.has_variance = np.sort(totals), totals.size, seed, has_variance
        self.sums = np.append(np.cumsum(self.totals[::-1])[::-1], 0.0)

    def _first_above(self, x: Array) -> Array:
        return np.searchsorted(self.totals, x + 1e-12 * np.abs(x), side="right")

    def sf(self, x: Array) -> Array:
        return 1 - self._first_above(x) / self.years

    def premium(self, x: Array) -> Array:
        first = self._first_above(x)
        return np.maximum(self.sums[first] - x * (self.years - first), 0) / self.years

    def isf(self, tail: Array) -> Array:
        return self.totals[np.clip(self.years - 1 - np.floor(tail * self.years + 1e-6), 0, self.years - 1).astype(int)]

    def parameters(self) -> dict[str, float]:
        return {"years": self.years, "seed": self.seed}

    def standard_errors(self, asked: Array, measure: str) -> Array:
        if measure == "premium":
            return np.array([np.maximum(self.totals - x, 0).std(ddof=1) for x in asked]) / np.sqrt(self.years)
        tail = complement(asked)
        if measure == "tvar":
            return self.standard_errors(self.isf(tail), "premium") / tail
        spread = np.sqrt(tail * asked / self.years)
        return (self.isf(np.maximum(tail - spread, 0)) - self.isf(np.minimum(tail + spread, 1))) / 2

    def notes(self, asked: Array, measure: str) -> list[str]:
        shown = asked[np.unique(np.linspace(0, asked.size - 1, _LISTED_ERRORS).astype(int))]
        pairs = zip(shown, self.standard_errors(shown, measure), strict=True)
        errors = ", ".join(f"{brief(error, 2)} at {brief(row, 10)}" for row, error in pairs)
        return [f"{self.years:,} years, seed {self.seed}; standard error {errors}"]

    def warnings(self, asked: Array, measure: str) -> list[str]:
        beyond = round(self.years * float((self.sf(asked) if measure == "premium" else complement(asked)).min()))
        warnings = []
        if beyond < 10:
            warnings.append(
                f"only {beyond} of the {self.years:,} years lie beyond the highest row, too few to trust; raise years"
            )
        if measure != "var" and not self.has_variance:
            warnings.append(
                "the variance is infinite, so the value tends to be too low and its standard error means little"
            )
        return warnings


def monte_carlo(claims: Claims, years: str = "", seed: str = "1") -> Distribution:
    if claims.known_parts is None:
        raise NotApplicable("needs the whole distribution of the claims, not their moments alone")
    simulation = Simulation(claims, every_claim(claims))
    draws = 1 + simulation.claims_a_year
    count = int(float(years)) if years else min(DEFAULT_YEARS, int(float(f"{DEFAULT_CLAIMS / draws:.1g}")))
    if draws > _MOST_CLAIMS_A_YEAR:
        raise NotApplicable(f"takes at most {_MOST_CLAIMS_A_YEAR:,.0f} claims a year, not {draws:,.0f}")
    if not years and count < _FEWEST_YEARS:
        raise NotApplicable(f"at {draws:,.0f} claims a year it is slow; ask for it with monte-carlo:years=100")
    if not 2 <= count <= MOST_YEARS or count * draws > MOST_CLAIMS:
        limits = f"2 to {MOST_YEARS:,} years and at most {MOST_CLAIMS:,.0f} claims"
        raise NotApplicable(f"takes {limits}, not {count:,} years of {draws:,.0f}")
    random = np.random.default_rng(int(seed))
    if claims.dependence:
        totals = claims.dependence.plain_totals(random, count)
    else:
        totals = np.concatenate([block.sum_of(None) for block in simulation.plain_years(random, count)])
    return SimulatedTotals(totals, int(seed), has_variance=not isinf(claims.moments.variance))
