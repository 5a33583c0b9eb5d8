"""The layer share * min(max(S - attachment, 0), limit) on a total S: its moments, its chances and its premiums."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf

import numpy as np

from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.estimate import LEAST_ERROR, LEEWAY, PROBABILITY_SLACK, Estimate
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.slip import Layer, Loading
from stoploss_cli.pricing.curve import Curve, Rule, distorted, second_moment_about
from stoploss_cli.pricing.loading import distortion, exponent

# A stretch shorter than this share of its own amounts cannot be cut into cells.
_SHORTEST_STRETCH = 1e-6
# A layer that falls short of its end by less than this share on average is nearly sure to be exhausted.
_NEARLY_SURE = 0.01
# A layer with less than this share of the second moment about its start would lose its digits in a difference.
_WORTH_SUBTRACTING = 0.05
_MOST_ASKINGS = 4
# The share of the tolerance that a variance is asked for. Its integral may take 1.8 times that; the root halves it.
_OF_VARIANCE = 0.65


@dataclass(frozen=True, kw_only=True)
class Price:
    """One layer's figures, after its share."""

    expected_loss: Estimate
    sd: Estimate
    p_attach: Estimate
    p_exhaust: Estimate
    premium: Estimate
    loaded: Estimate
    rate_on_line: Estimate
    # The expected reinstatement premiums, as a multiple of the first premium.
    later_premiums: Estimate


@dataclass(frozen=True, eq=False)
class Pricer:
    law: Distribution
    layer: Layer
    tolerance: float
    # Moments of the total from this order upwards are infinite.
    tail_index: float = inf
    loadings: Sequence[Loading] = ()
    # The whole total's mean and variance, if they are known apart from `law`.
    whole: tuple[Estimate, Estimate] | None = None

    @property
    def start(self) -> float:
        return self.layer.attachment

    @property
    def end(self) -> float:
        return self.layer.attachment + self.layer.limit

    @cached_property
    def sure(self) -> float:
        """Up to here the layer is sure to be hit."""
        return min(max(self.start, self.law.floor), self.end)

    @cached_property
    def mean(self) -> Estimate:
        return self.between(self.start, self.end)

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.law.premiums_within)

    def _roughly(self, x: Array) -> Array:
        return self.law.premiums_within(x, np.full(x.size, inf))

    @cached_property
    def centre(self) -> float:
        """The amount at which the layer pays its mean, or an end of the layer if that is next to it."""
        centre = min(max(self.start + self.mean.value, self.sure), self.end)
        near = _SHORTEST_STRETCH * abs(centre)
        if centre - self.sure < near:
            return self.sure
        return self.end if self.end - centre < near else centre

    @cached_property
    def reach(self) -> float:
        """The first stretch of an integral is about one mean excess long."""
        unsure = self.mean.value - (self.sure - self.start)
        attach = self.chances[0].value
        excess = self.mean.value / attach - (self.sure - self.start) if attach > 0 else 0.0
        return max(excess, unsure, _SHORTEST_STRETCH * abs(self.sure), 1e-300)

    def _integral(self, rule: Rule, tolerance: float, leeway: float) -> Estimate:
        """Over the part of the layer that is not sure. The larger part comes first, in case the work runs out."""
        integral = partial(self.curve.integral, rule, leeway=leeway)
        above = integral(self.centre, self.end, reach=self.reach, tolerance=tolerance)
        beside = abs(above.value) / 2 if np.isfinite(above.value) else 0.0
        return above + integral(self.sure, self.centre, reach=inf, tolerance=tolerance / 2, beside=beside)

    def between(self, start: float, end: float) -> Estimate:
        """The expected loss between two amounts. As a difference of premiums, it may need more of their digits."""
        if (sure := min(max(start, self.sure), end)) == end:
            return Estimate(end - start)
        x = np.array([sure, end] if end < inf else [sure])
        values = self._roughly(x)
        for slack in (1, 1, 1, 2 * LEEWAY, 2 * LEEWAY, None):
            value = sure - start + values["premium"][0] - values["premium"][1:].sum()
            error = float(values["premium_error"].sum())
            # A later reinstatement is a small part of the price, and needs no more digits than the whole layer has.
            allowed = self.tolerance / 3 * abs(value if start == self.start else max(value, self.mean.value / 4))
            if slack is None or error <= slack * allowed:
                break
            wanted = slack * max(allowed, self.tolerance * error / 1000) / 2.5
            values = self.law.premiums_within(x, np.full(x.size, wanted), is_needed=slack > 1)
        return Estimate(float(value), error)

    @property
    def _variance_leeway(self) -> float:
        """An sd that enters no price needs fewer digits."""
        is_priced = any(loading.principle in ("sd", "variance") for loading in self.loadings)
        return LEEWAY if is_priced else LEEWAY * PROBABILITY_SLACK

    def _variance_from_the_end(self) -> Estimate | None:
        """Of a layer that is nearly always exhausted, only what it falls short by has digits."""
        ends, width = np.array([self.sure, self.end]), self.end - self.sure
        error = self.tolerance * width
        for _ in range(_MOST_ASKINGS):
            if (found := self.law.shortfalls_within(ends, np.full(2, error))) is None:
                return None
            short = Estimate(float(np.diff(found["premium"])[0]), float(found["premium_error"].sum()))
            error = self.tolerance / 10 * max(abs(short.value), short.error / 1000)
            if short.error <= 3 * error:
                break

        def shortfalls(x: Array, errors: Array, *, is_needed: bool = False) -> Array:
            """Their fall gives sf - 1."""
            values = self.law.shortfalls_within(x, errors)
            assert values is not None
            return values

        second = Curve(shortfalls).integral(
            second_moment_about(self.end, 0.0),
            self.sure,
            self.end,
            reach=width,
            leeway=self._variance_leeway,
            tolerance=_OF_VARIANCE * self.tolerance,
        )
        return second + Estimate(-(short.value**2), 2 * abs(short.value) * short.error)

    def _variance_from_below(self) -> Estimate | None:
        """E[(S - a)+^2] is E[(S - a)^2] less what lies below a, which needs no integral over the whole tail."""
        if not (self.whole and self.law.floor > -inf):
            return None
        (mean, variance), start = self.whole, self.start
        if start <= self.law.floor:
            return variance
        about = variance + Estimate((mean.value - start) ** 2, 2 * abs(mean.value - start) * mean.error)
        if (share := min(self.mean.value * self.reach, variance.value) / about.value) < _WORTH_SUBTRACTING:
            return None
        below = self.curve.integral(
            second_moment_about(start),
            self.law.floor,
            start,
            reach=inf,
            leeway=self._variance_leeway,
            tolerance=share * _OF_VARIANCE * self.tolerance / 1.5,
            beside=about.value,
        )
        found = about + below * -1 + Estimate(-(self.mean.value**2), 2 * self.mean.value * self.mean.error)
        # Where the engine has fallen short of the tolerance in the mean, it would do no better over the whole tail.
        reached = max(self.tolerance, self.mean.error / self.mean.value / _WORTH_SUBTRACTING, below.error / about.value)
        return found if found.error <= 2 * reached / _WORTH_SUBTRACTING * found.value else None

    @cached_property
    def variance(self) -> Estimate:
        if self.end == inf and self.tail_index <= 2:
            return Estimate(inf)
        if self.mean.value <= 0 or self.sure >= self.end:
            return Estimate(0.0)
        if self.end == inf and (found := self._variance_from_below()):
            return found
        mean = self.start + self.mean.value
        if self.end - mean < _NEARLY_SURE * (self.end - self.sure) < inf and (found := self._variance_from_the_end()):
            return found
        about = self._integral(second_moment_about(self.centre), _OF_VARIANCE * self.tolerance, self._variance_leeway)
        off_centre = abs(mean - self.centre)
        return about + Estimate(-(off_centre**2), (2 * off_centre + self.mean.error) * self.mean.error)

    def loading(self, loading: Loading) -> Estimate:
        """What one loading adds to the expected loss, after the share."""
        share = self.layer.share
        if not loading.constant or self.mean.value <= 0:
            return Estimate(0.0)
        if loading.principle == "expected":
            return self.mean * (share * loading.constant)
        if loading.principle == "sd":
            return self.variance.root() * (share * loading.constant)
        if loading.principle == "variance":
            return self.variance * (share**2 * loading.constant)
        if loading.principle == "ph" and self.end == inf and self.tail_index * exponent(loading) <= 1:
            return Estimate(inf)
        rest = self._integral(distorted(distortion(loading)), self.tolerance / 4, 2 * LEEWAY)
        return Estimate(rest.value + (self.sure - self.start) - self.mean.value, rest.error) * share

    def premium_multiple(self) -> Estimate:
        """All premiums of the year over the first: 1, and each reinstatement pro rata to the amount."""
        line, multiple = self.layer.line, Estimate(1.0)
        for used, price in enumerate(self.layer.reinstatements or ()):
            if price:
                end = self.start + (used + 1) * line if self.end < inf else inf
                multiple += self.between(self.start + used * line, end) * (price / line)
        return multiple

    @cached_property
    def chances(self) -> tuple[Estimate, Estimate]:
        """P(S > attachment) and P(S >= end). An atom at the end counts, so sf is read just below it."""
        nudge = max(LEAST_ERROR * abs(self.end), 1e-300)
        x = np.array([self.start, self.end - nudge] if self.end < inf else [self.start])
        values = self.law.sf_values(x)
        attach, exhaust = (Estimate(float(row["sf"]), float(row["sf_error"])) for row in values[[0, -1]])
        if self.end == inf:
            return attach, Estimate(0.0)
        return attach, exhaust + Estimate(0.0, 2 * nudge * float(np.nan_to_num(abs(values["density"][1]))))

    def _look_ahead(self) -> None:
        """Asked for the whole layer at once, the engine plans passes that serve all later questions."""
        if self.sure < self.end < inf:
            self._roughly(np.linspace(self.sure, self.end + 1e-3 * (self.end - self.sure), 25))

    def price(self) -> Price:
        self._look_ahead()
        share = self.layer.share
        loss, multiple = self.mean * share, self.premium_multiple()
        loaded = sum(map(self.loading, self.loadings), loss) / multiple
        rate = loaded * (1 / (share * self.layer.line)) if self.layer.line < inf else Estimate(np.nan, np.nan)
        attach, exhaust = self.chances
        sd = self.variance.root() * share
        return Price(
            expected_loss=loss,
            sd=sd,
            p_attach=attach,
            p_exhaust=exhaust,
            premium=loss / multiple,
            loaded=loaded,
            rate_on_line=rate,
            later_premiums=multiple + Estimate(-1.0),
        )
