"""The table `layers`: the layer share * min(max(S - attachment, 0), limit), priced and loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isinf, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from stoploss_cli.exact.engine import exact_engine
from stoploss_cli.exact.fft.total import Total
from stoploss_cli.exact.values import Exact
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.numerics import Array
from stoploss_cli.model.portfolio import Layer
from stoploss_cli.pricing.integrals import distorted, integrate, second_moment_about
from stoploss_cli.pricing.law_values import law_values
from stoploss_cli.tables.grid import deductibles_of
from stoploss_cli.tables.report import Report
from stoploss_cli.tables.table import Column, Table, cells

_LABELS = {
    "expected_loss": "Expected loss",
    "sd": "SD",
    "p_attach": "P(attach)",
    "p_exhaust": "P(exhaust)",
    "premium": "Premium",
    "loaded": "Loaded",
    "rate_on_line": "Rate on line",
}
_PROBABILITIES = ("p_attach", "p_exhaust")


@dataclass(frozen=True)
class Loading:
    principle: str
    constant: float

    @property
    def exponent(self) -> float:
        """Books write the proportional hazard as sf^(1 / rho) or as sf^r; only one of the two is a loading."""
        return min(self.constant, 1 / self.constant)

    def distortion(self) -> Callable[[Array], Array]:
        if self.principle == "wang":
            return lambda sf: ndtr(ndtri(sf) + self.constant)
        return lambda sf: sf**self.exponent


class _Pricer:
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


def _exact_row(report: Report, layer: Layer, loading: Loading | None) -> dict[str, Array]:
    parts, settings = report.portfolio.known_parts or (), report.engine
    tail_index = min((piece.tail_index for piece in Total(parts).pieces), default=inf)
    if tail_index <= 1:
        if isinf(layer.limit) or any(part.support[0] < 0 for part in parts):
            report.require_finite_mean("the premium of an unlimited layer")
        # A claim beyond the end of the layer exhausts it, whatever its size.
        parts = tuple(part.limited(4 * (abs(layer.attachment) + layer.limit)) for part in parts)
    # A layer is a difference of premiums, so it may need more of their digits than a first try gives.
    # The premiums near a kink are slow, and weigh little in an integral, so that first try lets them be rough.
    tolerance, slack = settings.tolerance / 2, 300
    while True:
        law = exact_engine(parts, replace(settings, tolerance=tolerance))
        row = _Pricer(law, layer, settings.tolerance, tail_index, slack).row(loading)
        miss = np.nanmax([0.0, *(error / abs(value) for value, error in row.values())]) / settings.tolerance
        if miss <= 1 or slack == 1:
            report.hear("", law, np.array([layer.attachment]), "premium")
            return row
        tolerance, slack = max(tolerance / (3 * miss), min(1e-10, tolerance)), 1


def _chances(law: Distribution, covers: Sequence[Layer]) -> dict[str, Array]:
    """Rows of values and errors. A layer is exhausted at its end too, so an atom there counts."""
    starts = np.array([layer.attachment for layer in covers])
    ends = starts + [layer.limit for layer in covers]
    is_limited = ends < inf
    values = law_values(law, np.append(starts, ends[is_limited] - np.maximum(1e-11 * np.abs(ends[is_limited]), 1e-300)))
    pairs, exhaust = np.array([values["sf"], values["sf_error"]]), np.zeros((2, starts.size))
    exhaust[:, is_limited] = pairs[:, starts.size :]
    return {"p_attach": pairs[:, : starts.size], "p_exhaust": exhaust}


def layers(report: Report, methods: Sequence[str], loading: Loading | None) -> Table:
    label, law = report.only_model(methods)
    report.settings["loading"] = f"{loading.principle}={loading.constant:.12g}" if loading else None
    if not (covers := report.portfolio.layers):
        report.notes.append("the file has no layers, so each deductible is priced as an unlimited layer")
        covers = tuple(Layer(float(attachment)) for attachment in deductibles_of(report, ()))
    attachments = np.array([layer.attachment for layer in covers])
    rows = [
        _Pricer(law, layer, report.engine.tolerance).row(loading) if label else _exact_row(report, layer, loading)
        for layer in covers
    ]
    found = {name: np.array([row[name] for row in rows]).T for name in rows[0]} | _chances(law, covers)
    report.hear(label, law, attachments, "premium")
    columns = [
        Column("attachment", "Attachment", "given", cells(attachments)),
        Column("limit", "Limit", "given", [layer.limit for layer in covers]),
        Column(
            "share", "Share", "given", [layer.share for layer in covers], on_screen=any(c.share < 1 for c in covers)
        ),
    ]
    has_prices = any(layer.reinstatements for layer in covers)
    for name, heading in _LABELS.items():
        values, errors = found[name]
        if not label and name != "rate_on_line":
            report.check_tolerance(name, attachments, values, errors, name in _PROBABILITIES)
        kind = "probability" if name in (*_PROBABILITIES, "rate_on_line") else "number"
        column = report.measured(name, heading, values, None if label else errors, kind)
        columns.append(replace(column, on_screen={"premium": has_prices, "loaded": bool(loading)}.get(name, True)))
    if label and (found["expected_loss"][0] < 0).any():
        report.warnings.append(f"{label}: gives a negative expected loss; do not use it")
    if has_prices:
        report.notes.append("premium is the first premium, before reinstatements; rate on line is per limit per claim")
    title = "layers" + (f" ({label} approximation)" if label else "")
    return report.table(
        "layers", title + (f", loading {report.settings['loading']}" if loading else ""), columns, keys=2
    )
