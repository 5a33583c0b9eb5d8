"""Maximum likelihood with truncation and censoring."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf, log

import numpy as np

from stoploss_cli.errors import StoplossError
from stoploss_cli.estimation.families import FAMILIES, Family, Pareto, Point, WeibullFamily
from stoploss_cli.estimation.sample import Sample
from stoploss_cli.estimation.simplex import maximise
from stoploss_cli.numerics.arrays import Array

# A law is a fit of its own only if its log likelihood is this much above that of every law it can tend to.
_BETTER_THAN_LIMIT = 1e-4
_DIFFERENCE_STEP = 1e-4


class NoFit(StoplossError):
    """The law has no maximum of its likelihood on these claims; the message says why."""


def log_likelihood(family: Family, point: Point, sample: Sample, *, is_exact: bool = False) -> Array:
    """In the sample's unit. Coordinates that are columns give one value for each row."""
    points = [(amounts, np.ones(amounts.size)) for amounts in (sample.exact, sample.capped)] if is_exact else sample.few
    (exact, exact_weights), (capped, capped_weights) = points
    height = (
        family.log_pdf(point, exact) @ exact_weights
        - sample.size * family.log_sf(point, np.array([family.start]))[..., 0]
    )
    if capped.size:
        height = height + family.log_sf(point, capped) @ capped_weights
    return np.where(np.isfinite(height), height, -inf)


def curvature(function: Callable[[Array], float], point: Array) -> Array:
    """Minus the matrix of second derivatives."""
    steps = _DIFFERENCE_STEP * np.maximum(np.abs(point), 1) * np.eye(point.size)

    def mixed(a: Array, b: Array) -> float:
        rise = function(point + a + b) - function(point + a - b) - function(point - a + b) + function(point - a - b)
        return -rise / (4 * a.sum() * b.sum())

    return np.array([[mixed(a, b) for a in steps] for b in steps])


@dataclass(frozen=True, eq=False)
class Fit:
    law: str
    family: Family
    point: Array
    sample: Sample

    def height(self, point: Point) -> float:
        low, high = self.family.tail_range
        return float(log_likelihood(self.family, point, self.sample)) if low <= point[0] <= high else -inf

    @cached_property
    def log_likelihood(self) -> float:
        in_unit = float(log_likelihood(self.family, self.point, self.sample, is_exact=True))
        return in_unit - self.sample.exact.size * log(self.sample.unit)

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.log_likelihood

    @cached_property
    def information(self) -> Array:
        return curvature(self.height, self.point)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.family.parameters(self.point, self.sample.unit).items()}

    @property
    def standard_errors(self) -> Array:
        def values(point: Array) -> Array:
            return np.array(list(self.family.parameters(point, self.sample.unit).values()))

        steps = 1e-6 * np.eye(self.point.size)
        slopes = np.array([(values(self.point + step) - values(self.point - step)) / 2e-6 for step in steps]).T
        return np.sqrt(np.diag(slopes @ np.linalg.solve(self.information, slopes.T)))

    @property
    def tail_index(self) -> float:
        return self.family.tail_index(self.point)

    def distances(self) -> tuple[float, float]:
        """Kolmogorov-Smirnov and Anderson-Darling. The second needs that no claim is capped."""
        log_sf, observed = self.family.log_tail(self.point, self.sample.exact), self.sample.observed_sf
        sf, n = np.exp(log_sf), log_sf.size
        ks = float(np.maximum(np.abs(sf - observed), np.abs(sf - np.append(1, observed[:-1]))).max())
        # A claim on the threshold itself would make the second infinite, so it counts at its mean rank.
        on_start = log_sf >= 0
        log_sf = np.where(on_start, np.log1p(-on_start.sum() / (2 * n)), log_sf)
        log_sf = np.sort(log_sf)[::-1]
        ad = -n - (2 * np.arange(n) + 1) @ (np.log(-np.expm1(log_sf)) + log_sf[::-1]) / n
        return ks, float(ad) if np.isfinite(ad) and not self.sample.capped.size else np.nan


def _best(law: str, family: Family, sample: Sample, *, is_rough: bool = False) -> Fit:
    guesses = family.guesses(sample)
    height = Fit(law, family, np.empty(0), sample).height
    point = np.array(guesses[0], float)
    # The guess for a law of one parameter is its maximum.
    if point.size > 1:
        rough = max((maximise(height, guess, tolerance=1e-2) for guess in guesses), key=height)
        near = maximise(height, rough, 0.1, 1e-4)
        point = near if is_rough else maximise(height, near, 1e-3)
    return Fit(law, family, point, sample)


def _limits(law: str, sample: Sample, *, is_rough: bool) -> dict[str, float]:
    """The laws that this one tends to at the edges of its parameters, with their greatest likelihood."""
    limits = {}
    if sample.start and law in ("lognormal", "weibull", "loglogistic", "burr"):
        limits["pareto1"] = _best("", Pareto(sample.start), sample)
    if law == "burr":
        least = Pareto(float(sample.all[0]))
        limits |= {
            "weibull": _best("", WeibullFamily(sample.start), sample, is_rough=is_rough),
            "pareto1 from the smallest claim": _best("", least, sample),
        }
    return {name: limit.height(limit.point) for name, limit in limits.items()}


def _edge(best: Fit, *, is_rough: bool) -> str | None:
    """The law that the fit tends to, if it runs to an edge."""
    height, (low, _) = best.height(best.point), best.family.tail_range
    limits = _limits(best.law, best.sample, is_rough=is_rough)
    if best.law == "gamma" and best.sample.start:
        rest = maximise(lambda p: best.height([low, *p]), best.point[1:])
        limits["a Pareto distribution of shape 0 with an exponential taper, density exp(-y / scale) / y"] = best.height(
            [low, *rest]
        )
    if best.law == "generalized_pareto" and best.point[0] < low + 1e-3:
        return "the uniform distribution"
    if not limits or height > max(limits.values()) + _BETTER_THAN_LIMIT:
        return None
    return next(name for name, highest in limits.items() if highest > max(limits.values()) - _BETTER_THAN_LIMIT)


def fit(law: str, sample: Sample, *, is_rough: bool = False) -> Fit:
    """A rough one has four digits, which do for a chart."""
    family = FAMILIES[law](sample.start)
    if law == "pareto1" and not sample.start:
        raise NoFit("it starts at a threshold; give threshold, or above")
    if sample.exact.size and sample.all[0] * (1 + 1e-9) >= sample.all[-1] and sample.size > 1:
        raise NoFit(f"all {sample.size:,} claims are equal")
    least = 2 * (1 if law in ("pareto1", "exponential") else 3 if law == "burr" else 2) + 1
    if sample.exact.size < least:
        uncapped = " below their cap" if sample.capped.size else ""
        raise NoFit(f"it needs at least {least} claims{uncapped}, and there are {sample.exact.size}")
    best = _best(law, family, sample, is_rough=is_rough)
    if limit := _edge(best, is_rough=is_rough):
        raise NoFit(f"its likelihood rises towards the edge of its parameters, where it tends to {limit}")
    if not (np.isfinite(best.information).all() and np.linalg.eigvalsh(best.information).min() > 0):
        raise NoFit("its likelihood has no clear maximum")
    return best
