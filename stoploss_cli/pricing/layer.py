"""The layer share * min(max(S - attachment, 0), limit) on a total S: its moments, its chances and its premiums."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.estimate import LEAST_ERROR, Estimate
from stoploss_cli.model.slip import Layer, Loading
from stoploss_cli.pricing.curves import Shortfalls, premium_curve
from stoploss_cli.pricing.integrals import distorted, integrate, second_moment_about
from stoploss_cli.pricing.loading import distortion, exponent

# A stretch shorter than this share of its own amounts cannot be cut into cells.
_SHORTEST_STRETCH = 1e-6
# A layer that falls short of its end by less than this share on average is nearly sure to be exhausted.
_NEARLY_SURE = 0.01
# A layer with less than this share of the second moment about its start would lose its digits in a difference.
_WORTH_SUBTRACTING = 0.05
_MOST_ASKINGS, _ROUGH = 4, 1e3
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


@dataclass(frozen=True, eq=False)
class Pricer:
    law: Distribution
    layer: Layer
    tolerance: float
    # Moments of the total from this order upwards are infinite.
    tail_index: float = inf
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
    def reach(self) -> float:
        """The first stretch of an integral is about one mean excess long; a rough sf is enough for that."""
        attach = self.law.premium_values(np.array([self.start]))["sf"][0]
        unsure = self.mean.value - (self.sure - self.start)
        excess = self.mean.value / attach - (self.sure - self.start) if attach > 0 else 0.0
        return max(excess, unsure, _SHORTEST_STRETCH * abs(self.sure), 1e-300)

    def between(self, start: float, end: float) -> Estimate:
        """The expected loss between two amounts. As a difference of premiums, it may need more of their digits."""
        if (sure := min(max(start, self.sure), end)) == end:
            return Estimate(end - start)
        x = np.array([sure, end] if end < inf else [sure])
        values = self.law.premium_values(x, _ROUGH)
        for is_last in (False, False, True):
            value = sure - start + values["premium"][0] - values["premium"][1:].sum()
            error, allowed = float(values["premium_error"].sum()), self.tolerance / 3 * abs(value)
            if is_last or error <= allowed:
                break
            values = self.law.premiums_within(x, np.full(x.size, allowed / 3))
        return Estimate(float(value), error)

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
        rule, curve = second_moment_about(self.end, 0.0), Shortfalls(self.law, error)
        second = integrate(curve, rule, self.sure, self.end, reach=width, tolerance=_OF_VARIANCE * self.tolerance)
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
        curve, rule = premium_curve(self.law), second_moment_about(start)
        below = integrate(
            curve,
            rule,
            self.law.floor,
            start,
            reach=inf,
            tolerance=share * _OF_VARIANCE * self.tolerance / 1.5,
            beside=about.value,
        )
        found = about + below * -1 + Estimate(-(self.mean.value**2), 2 * self.mean.value * self.mean.error)
        return found if found.error <= 2 * self.tolerance * found.value else None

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
        centre = min(max(mean, self.sure), self.end)
        near = _SHORTEST_STRETCH * abs(centre)
        centre = self.sure if centre - self.sure < near else self.end if self.end - centre < near else centre
        rule, tolerance = second_moment_about(centre), _OF_VARIANCE * self.tolerance
        # The larger part comes first, in case the engine's work runs out.
        above = integrate(premium_curve(self.law), rule, centre, self.end, reach=self.reach, tolerance=tolerance)
        below = integrate(
            premium_curve(self.law), rule, self.sure, centre, reach=centre - self.sure, tolerance=tolerance
        )
        off_centre = abs(mean - centre)
        return below + above + Estimate(-(off_centre**2), (2 * off_centre + self.mean.error) * self.mean.error)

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
        rest = integrate(
            premium_curve(self.law),
            distorted(distortion(loading)),
            self.sure,
            self.end,
            reach=self.reach,
            tolerance=self.tolerance / 4,
        )
        return Estimate(rest.value + (self.sure - self.start) - self.mean.value, rest.error) * share

    def premium_multiple(self) -> Estimate:
        """All premiums of the year over the first: 1, and each reinstatement pro rata to the amount."""
        line, multiple = self.layer.line, Estimate(1.0)
        for used, price in enumerate(self.layer.reinstatements or ()):
            if price:
                end = self.start + (used + 1) * line if self.end < inf else inf
                multiple += self.between(self.start + used * line, end) * (price / line)
        return multiple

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
        if not self.law.is_dear and self.sure < self.end < inf:
            self.law.premium_values(np.linspace(self.sure, self.end, 25), slack=_ROUGH)

    def price(self, loadings: Sequence[Loading]) -> Price:
        self._look_ahead()
        share, multiple = self.layer.share, self.premium_multiple()
        loss = self.mean * share
        loaded = sum(map(self.loading, loadings), loss) / multiple
        rate = loaded * (1 / (share * self.layer.line)) if self.layer.line < inf else Estimate(np.nan, np.nan)
        sd = self.variance.root() * share
        attach, exhaust = self.chances()
        return Price(
            expected_loss=loss,
            sd=sd,
            p_attach=attach,
            p_exhaust=exhaust,
            premium=loss / multiple,
            loaded=loaded,
            rate_on_line=rate,
        )
