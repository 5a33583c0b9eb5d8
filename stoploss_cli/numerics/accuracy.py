"""The accuracy that a caller asks of a distribution's values."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_ERROR

# Probabilities are promised to this many times the tolerance of premiums. Where it is cheap they get the tolerance.
PROBABILITY_SLACK = 100
# Short of work, errors are still brought within this many times the tolerance: half of where a warning begins.
LEEWAY = 50
# An error this small in a probability is always good enough.
LEAST_PROBABILITY_ERROR = 1e-21
# The share of the tolerance that is asked for. The rest is for what is added to an error afterwards.
_OF_TOLERANCE = 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class Allowed:
    """An error of up to `absolute`, or `share` of the value's distance from `centre` if that is more.

    An array has one number for each amount.
    """

    share: float = 0.0
    absolute: Array | float = 0.0
    centre: Array | float = 0.0

    def errors(self, values: Array) -> Array:
        return np.fmax(self.share * np.abs(values - self.centre), self.absolute)

    def at(self, places: Array) -> "Allowed":
        absolute, centre = (x[places] if isinstance(x, np.ndarray) else x for x in (self.absolute, self.centre))
        return Allowed(share=self.share, absolute=absolute, centre=centre)

    def times(self, factor: float) -> "Allowed":
        return replace(self, share=factor * self.share, absolute=factor * self.absolute)


@dataclass(frozen=True, eq=False, kw_only=True)
class Accuracy:
    """The errors allowed in the premium E[(S - x)+] and in P(S > x). None is for a figure that is not wanted."""

    premium: Allowed | None = None
    sf: Allowed | None = None
    # What sf gets in its place, where that is cheap.
    cheap_sf: Allowed | None = None
    # Whether E[(x - S)+] is to stand in the premium's place, for a distribution that `gives_shortfalls`.
    is_shortfall: bool = False
    # Whether larger errors would spoil a price, so that these are worth the reserve of work.
    is_needed: bool = False
    # If the usual work runs out, errors this many times as large are still needed.
    leeway: float = 1.0

    @classmethod
    def of_all(cls, tolerance: float) -> Self:
        return replace(cls.of_chances(tolerance), premium=Allowed(share=_OF_TOLERANCE * tolerance))

    @classmethod
    def of_premiums(cls, tolerance: float) -> Self:
        return cls(premium=Allowed(share=_OF_TOLERANCE * tolerance), leeway=LEEWAY)

    @classmethod
    def of_chances(cls, tolerance: float, negligible: float = 0.0) -> Self:
        """An error that is `negligible` is worth none of the reserve."""
        share = _OF_TOLERANCE * tolerance
        promised = Allowed(share=PROBABILITY_SLACK * share, absolute=max(negligible, LEAST_PROBABILITY_ERROR) / LEEWAY)
        return cls(sf=promised, cheap_sf=Allowed(share=share), leeway=LEEWAY)

    @classmethod
    def of_cdf(cls, tolerance: float) -> Self:
        """A small sf then gets no more digits than 1 - sf has."""
        error = _OF_TOLERANCE * tolerance
        return cls(sf=Allowed(absolute=error * PROBABILITY_SLACK / 2), cheap_sf=Allowed(absolute=error / 10))

    @classmethod
    def within(cls, errors: Array | float, *, is_needed: bool = False, is_shortfall: bool = False) -> Self:
        """Premiums with these absolute errors, as a difference or an integral of them needs."""
        return cls(premium=Allowed(share=LEAST_ERROR, absolute=errors), is_needed=is_needed, is_shortfall=is_shortfall)

    @property
    def is_for_differences(self) -> bool:
        """Whether it was made by `within`."""
        return self.premium is not None and self.premium.share <= LEAST_ERROR

    @property
    def absolute_premium_errors(self) -> Array | float:
        return self.premium.absolute if self.premium and self.is_for_differences else np.inf

    def allowed(self, values: Array, *, is_cheap: bool = False) -> Array:
        """For records of type VALUES, a row of the errors allowed in the premium and one of those in sf."""
        errors = np.full((2, values.size), np.inf)
        if self.premium:
            errors[0] = self.premium.errors(values["premium"])
        if sf := self.cheap_sf if is_cheap and self.cheap_sf else self.sf:
            errors[1] = sf.errors(values["sf"])
        return errors

    def at(self, places: Array) -> "Accuracy":
        """For some of the amounts alone, as one engine asks another. Only the first of them has the leeway."""
        premium, sf = (allowed and allowed.at(places) for allowed in (self.premium, self.sf))
        return replace(self, premium=premium, sf=sf, leeway=1.0)

    def times(self, factor: float) -> "Accuracy":
        premium, sf, cheap_sf = (x and x.times(factor) for x in (self.premium, self.sf, self.cheap_sf))
        return replace(self, premium=premium, sf=sf, cheap_sf=cheap_sf)

    def at_the_least(self) -> "Accuracy":
        """What is still needed once the usual work has run out."""
        return replace(self.times(self.leeway), cheap_sf=None, is_needed=True, leeway=1.0)
