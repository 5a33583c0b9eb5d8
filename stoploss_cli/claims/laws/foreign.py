"""A law from another library, known by its functions alone.

Its sf checks the quadrature of its density, panel by panel.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.claims.laws.base import Law, within_ratio
from stoploss_cli.claims.piece import PANEL_NODES, PANEL_WEIGHTS, Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array, bisect, distinct

# A panel is halved, up to so often, while its mass differs from the sf's by more than this share and this rounding.
_HALVINGS, _AGREEMENT, _ROUNDING, _MOST_PANELS = 30, 1e-10, 1e-14, 4000
# The tail is followed down to this chance, or as far as the law's own functions hold.
_DEPTHS = np.concatenate([[1.0, 1.8, 3.5, 6, 10], np.arange(14.0, 240, 6)])
# A tail whose index differs by less than this share between two far stretches is a power.
_STEADY = 0.02
# Up to here a difference between the density and the sf can change no sixth digit.
_HARMLESS = 1e-8


@dataclass(frozen=True, eq=False)
class Foreign(Law):
    """The distance from `origin`, upwards or downwards, of the amounts on that side. Its mass is at most 1."""

    frozen: Any
    origin: float
    side: int
    end: float

    def _call(self, name: str, x: Array) -> Array:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(getattr(self.frozen, name)(x), float)

    def log_pdf(self, y: Array) -> Array:
        return np.nan_to_num(self._call("logpdf", self.origin + self.side * y), nan=-inf, neginf=-inf, posinf=700)

    def sf(self, y: Array) -> Array:
        return self._call("sf" if self.side > 0 else "cdf", self.origin + self.side * y)

    def cdf(self, y: Array) -> Array:
        near = self._call("cdf" if self.side > 0 else "sf", self.origin + self.side * np.append(0.0, y))
        return (near[1:] - near[0]).reshape(np.shape(y))

    def _where(self, is_past: Callable[[Array], Array], size: tuple[int, ...]) -> Array:
        typical = np.log(self._spread) + np.zeros(size)
        return np.minimum(np.exp(bisect(lambda logs: is_past(np.exp(logs)), typical - 60, typical + 140, 48)), self.end)

    @cached_property
    def _spread(self) -> float:
        return float(np.diff(self._call("ppf", np.array([0.25, 0.75])))[0])

    def isf(self, tail: Array) -> Array:
        return self._where(lambda y: ~(self.sf(y) > tail), np.shape(tail))

    def ppf(self, level: Array) -> Array:
        return self._where(lambda y: self.cdf(y) >= level, np.shape(level))

    @property
    def highest(self) -> float:
        return self.end

    @cached_property
    def _far(self) -> Array:
        """Amounts ever further out, as long as the sf still follows the density. Many are only 1 - cdf."""
        amounts = self.isf(np.exp(-_DEPTHS))
        is_sound = np.abs(np.log(self.sf(amounts)) + _DEPTHS) < 1e-4
        return amounts[: max(int(np.append(is_sound, False).argmin()), 1)]

    @cached_property
    def tail_index(self) -> float:
        if self.end < inf or self._far.size < 4:
            return inf
        # The density holds further out than the sf does.
        y = self._far[-1] * np.array([1e2, 1e4, 1e6])
        near, far = -np.diff(self.log_pdf(y)) / np.log(100) - 1
        return round(float(far), 6) if abs(far - near) < _STEADY * far < inf else inf

    @cached_property
    def _checked(self) -> tuple[Array, float]:
        lowest = max(self._spread * 1e-14, 1e-13 * abs(self.origin))
        edges = np.concatenate([[lowest], self.ppf(np.exp(-_DEPTHS[:5])), self._far])
        if self.end < inf:
            edges = np.concatenate([edges, self.end * (1 - 0.25 ** np.arange(1, 22))])
        else:
            further = edges.max() * np.exp(np.arange(1, 120) * (1.0 if self.tail_index < inf else 0.15))
            edges = np.concatenate([edges, further[self.log_pdf(further) + np.log(further) > -600]])
        edges = within_ratio(distinct(edges[(edges >= lowest) & (edges < self.end)]))
        for _ in range(_HALVINGS):
            widths, beyond = np.diff(edges), self.sf(edges)
            masses = np.exp(self.log_pdf(edges[:-1, None] + widths[:, None] * PANEL_NODES)) @ PANEL_WEIGHTS * widths
            gaps = np.nan_to_num(np.abs(masses + np.diff(beyond)))
            if not (is_rough := gaps > _AGREEMENT * masses + _ROUNDING).any() or edges.size > _MOST_PANELS:
                break
            edges = distinct(np.concatenate([edges, (edges[:-1] + widths / 2)[is_rough]]))
        return edges, float(gaps.sum())

    @cached_property
    def edges(self) -> Array:
        return self._checked[0]

    def mass(self, low: float, high: float) -> float:
        beyond = np.nan_to_num(self.sf(np.array([low, high])))
        return (
            max(float(beyond[0] - beyond[1]), 0.0)
            if beyond[0] < 0.4
            else float(np.diff(self.cdf(np.array([low, high])))[0])
        )


def foreign_severity(frozen: Any) -> Severity:
    low, high = map(float, frozen.support())
    origin = low if low > -inf else float(frozen.ppf(0.5))
    laws = [Foreign(frozen, origin, 1, high - origin), *([] if low > -inf else [Foreign(frozen, origin, -1, inf)])]
    if laws[1:] and laws[1].tail_index < inf:
        raise InputError("its negative claims have a power tail, which the engine cannot follow; cut it off")
    if (gap := sum(law._checked[1] for law in laws)) > _HARMLESS:
        raise InputError(f"its pdf and its sf differ by {brief(gap, 1)} in probability; give an array of its claims")
    # The engines need a lowest claim. No mass that a float could hold lies below the last panel.
    ends = [law.end if law.side > 0 else float(law.edges[-1]) for law in laws]
    return Severity(
        pieces=tuple(Piece(law, 0.0, end, shift=origin, scale=law.side) for law, end in zip(laws, ends, strict=True))
    )
