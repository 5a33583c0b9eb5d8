"""Many models of one part's losses, on amounts that they share."""

from dataclasses import dataclass
from math import inf

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.binomial import binomial
from stoploss_cli.claims.counts.negative_binomial import NegativeBinomial
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

# The generating function (1 - growth / size)^-size is that of a single trial at this size.
ONE_OR_NONE = -1.0


@dataclass(frozen=True, kw_only=True)
class DrawnClaims:
    losses: Array
    # For each model and loss, the expected number of such claims in a year.
    rates: Array
    # For each model, the expected sum by which its claims exceed the largest loss.
    beyond: Array
    # The claim number's size; inf is Poisson, and -1 is one claim or none.
    size: float

    def model(self, number: int) -> Compound:
        mean = float(self.rates[number].sum())
        return Compound(count_of(mean, self.size), Severity.of(self.losses, self.rates[number] / mean))


def count_of(mean: float, size: float) -> ClaimNumber:
    if size == ONE_OR_NONE:
        return binomial(1, 1.0 if mean > 1 - 1e-12 else mean)
    return Poisson(mean) if size == inf else NegativeBinomial(mean, size)
