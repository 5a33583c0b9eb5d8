"""A catastrophe model's events: independent Poisson processes, which together are one compound Poisson part."""

from dataclasses import dataclass

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.poisson import Poisson
from stoploss_cli.claims.laws.many_events import BetaEvents, many_events
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

# A loss with a smaller coefficient of variation is its mean.
_LEAST_CV = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class EventTable:
    """One value for each event. Every rate and every mean is above 0."""

    rates: Array
    means: Array
    sds: Array
    maxima: Array

    @property
    def is_certain(self) -> Array:
        return self.sds <= _LEAST_CV * self.means

    @property
    def is_too_wide(self) -> Array:
        """No beta has such an sd. The loss is then 0 or the maximum, which is the most that it can vary."""
        return ~self.is_certain & (self.sds**2 >= (1 - 1e-9) * self.means * (self.maxima - self.means))

    def part(self) -> tuple[Compound, float]:
        """The part, and a bound on the relative error that joining the events' losses has made."""
        is_certain, is_too_wide = self.is_certain, self.is_too_wide
        # An event that brings no loss need not be counted.
        rates = self.rates * np.where(is_too_wide, self.means / self.maxima, 1.0)
        shares, is_beta = rates / rates.sum(), ~(is_certain | is_too_wide)
        amounts = np.where(is_certain, self.means, self.maxima)[~is_beta]
        betas, error = Severity(), 0.0
        if is_beta.any():
            means, maxima = self.means[is_beta], self.maxima[is_beta]
            sizes = means * (maxima - means) / self.sds[is_beta] ** 2 - 1
            shapes = sizes * means / maxima, sizes * (maxima - means) / maxima
            betas, error = many_events(
                BetaEvents(shares=shares[is_beta], shape1=shapes[0], shape2=shapes[1], maxima=maxima)
            )
        return Compound(Poisson(float(rates.sum())), Severity.of(amounts, shares[~is_beta], betas.pieces)), error
