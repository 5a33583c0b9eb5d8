"""The layer share * min(max(S - attachment, 0), limit), priced and loaded."""

from collections.abc import Sequence
from functools import partial
from math import inf, sqrt

import numpy as np

from stoploss_cli.exact.values import Exact
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import Layer
from stoploss_cli.pricing.integrals import distorted, integrate, second_moment_about
from stoploss_cli.pricing.law_values import law_values
from stoploss_cli.pricing.loading import Loading


class Pricer:
    """Each method returns a value and its error, as an array of two."""

    def __init__(
        self, law: Distribution, layer: Layer, tolerance: float, tail_index: float = inf, slack: float = 1
    ) -> None:
        """Moments of the total from the order `tail_index` upwards are infinite."""
        self.premiums = partial(law_values, law, needs_sf=False, slack=slack)
        self.law, self.layer, self.tolerance, self.tail_index = law, layer, tolerance, tail_index
        self.start, self.end = layer.attachment, layer.attachment + layer.limit
        # Up to here the layer is sure to be hit.
        self.sure = min(max(self.start, law.floor), self.end) if isinstance(law, Exact) else self.start
        self.mean = self.expected(self.start, self.end)
        # The first stretch of an integral is about one mean excess long; a rough sf is enough for that.
        attach = law_values(law, np.array([self.start]), needs_sf=not isinstance(law, Exact))["sf"][0]
        excess = self.mean[0] / attach - (self.sure - self.start) if attach > 0 else 0.0
        self.reach = max(excess, self.mean[0] - (self.sure - self.start), 1e-6 * abs(self.sure), 1e-300)

    def expected(self, start: float, end: float) -> Array:
        if (sure := min(max(start, self.sure), end)) == end:
            return np.array([end - start, 0.0])
        values = law_values(self.law, np.array([sure, end] if end < inf else [sure]), needs_sf=False)
        premiums = values["premium"]
        return np.array([sure - start + premiums[0] - premiums[1:].sum(), values["premium_error"].sum()])

    def variance(self) -> Array:
        if self.end == inf and self.tail_index <= 2:
            return np.array([inf, 0.0])
        if self.mean[0] <= 0 or self.sure >= self.end:
            return np.zeros(2)
        centre = min(max(self.start + self.mean[0], self.sure), self.end)
        rule = second_moment_about(centre)
        below = integrate(self.premiums, rule, self.sure, centre, centre - self.sure, self.tolerance / 2)
        return np.add(below, integrate(self.premiums, rule, centre, self.end, self.reach, self.tolerance / 2))

    def loaded(self, loading: Loading | None, variance: Array, sd: Array) -> Array:
        share = self.layer.share
        if loading is None or not loading.constant or self.mean[0] <= 0:
            return share * self.mean
        if loading.principle == "ph" and self.end == inf and self.tail_index * loading.exponent <= 1:
            return np.array([inf, 0.0])
        if loading.principle in ("wang", "ph"):
            rest = integrate(
                self.premiums, distorted(loading.distortion()), self.sure, self.end, self.reach, self.tolerance / 2
            )
            return share * np.add(rest, [self.sure - self.start, 0])
        added = {"expected": share * self.mean, "sd": sd, "variance": share**2 * variance}[loading.principle]
        return share * self.mean + loading.constant * added

    def premium_multiple(self) -> Array:
        """All premiums of the year over the first: 1, and each reinstatement pro rata to the amount."""
        line, multiple = self.layer.line, np.array([1.0, 0.0])
        for used, price in enumerate(self.layer.reinstatements or ()):
            multiple += price / line * self.expected(self.start + used * line, self.start + (used + 1) * line)
        return multiple

    def row(self, loading: Loading | None) -> dict[str, Array]:
        share, variance, multiple = self.layer.share, np.maximum(self.variance(), 0), self.premium_multiple()
        sd = sqrt(variance[0])
        sd_pair = share * np.array([sd, min(sqrt(variance[1]), variance[1] / (1.9 * sd)) if sd else sqrt(variance[1])])
        premium, loaded = (
            np.array([loss[0], loss[1] + np.nan_to_num(loss[0] * multiple[1] / multiple[0])]) / multiple[0]
            for loss in (share * self.mean, self.loaded(loading, variance, sd_pair))
        )
        rate = loaded / (share * self.layer.line) if self.end < inf else np.full(2, np.nan)
        return {
            "expected_loss": share * self.mean,
            "sd": sd_pair,
            "premium": premium,
            "loaded": loaded,
            "rate_on_line": rate,
        }


def chances(law: Distribution, covers: Sequence[Layer]) -> dict[str, Array]:
    """Rows of values and errors. A layer is exhausted at its end too, so an atom there counts."""
    starts = np.array([layer.attachment for layer in covers])
    ends = starts + [layer.limit for layer in covers]
    is_limited = ends < inf
    values = law_values(law, np.append(starts, ends[is_limited] - np.maximum(1e-11 * np.abs(ends[is_limited]), 1e-300)))
    pairs, exhaust = np.array([values["sf"], values["sf_error"]]), np.zeros((2, starts.size))
    exhaust[:, is_limited] = pairs[:, starts.size :]
    return {"p_attach": pairs[:, : starts.size], "p_exhaust": exhaust}
