"""A stretch of a continuous law, moved and scaled: the continuous part of every severity is a few of these."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from stoploss_cli.claims.laws.base import Law, subdivide, within_ratio
from stoploss_cli.numerics.arrays import Array, distinct


def gauss_legendre(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. Importing numpy.polynomial for them would slow every start."""
    x = -np.cos(np.pi * (np.arange(order) + 0.75) / (order + 0.5))
    for _ in range(5):
        previous, value = np.ones(order), x
        for n in range(2, order + 1):
            previous, value = value, ((2 * n - 1) * x * value - (n - 1) * previous) / n
        slope = order * (previous - x * value) / (1 - x * x)
        x = x - value / slope
    weights = 1 / ((1 - x * x) * slope * slope)
    return (x + 1) / 2, weights / weights.sum()


PANEL_NODES, PANEL_WEIGHTS = gauss_legendre(16)
_LOG_WEIGHTS = np.log(PANEL_WEIGHTS)
_GRADING = 64.0 ** -np.arange(1, 4)
# A lump at a piece's start is lost in rounding if it has this little mass, or its width times the tilt is this small.
_LIGHT_LUMP, _SHORT_LUMP = 1e-19, 1e-6


@dataclass(frozen=True)
class Piece:
    """The amount shift + scale * Y while low < Y < high, with `weight` times the probabilities of Y."""

    law: Law
    low: float
    high: float
    shift: float = 0.0
    scale: float = 1.0
    weight: float = 1.0

    @cached_property
    def mass(self) -> float:
        return self.weight * self.law.mass(self.low, self.high) if self.low < self.high else 0.0

    @property
    def ends(self) -> tuple[float, float]:
        first, second = self.shift + self.scale * self.low, self.shift + self.scale * self.high
        # After a deductible the start is zero, and rounding must not make it a negative claim.
        first = 0.0 if abs(first) < 1e-14 * abs(self.shift) else first
        return min(first, second), max(first, second)

    def between(self, lowest: float, highest: float) -> "Piece":
        """The part of this piece whose amounts lie between the two."""
        ends = (lowest - self.shift) / self.scale, (highest - self.shift) / self.scale
        low, high = max(self.low, min(ends)), min(self.high, max(ends))
        if (low, high) == (self.low, self.high):
            return self  # It keeps its nodes.
        return Piece(self.law, low, high, shift=self.shift, scale=self.scale, weight=self.weight)

    def beyond(self, chance: float) -> float:
        """An amount that is exceeded with at most this chance under the piece's own law."""
        far = self.shift + self.scale * float(self.law.isf(np.array([chance]))[0])
        return min(far, self.ends[1]) if self.scale > 0 and far == far else self.ends[1]

    def moved(self, scale: float, shift: float) -> "Piece":
        return replace(self, shift=shift + scale * self.shift, scale=scale * self.scale)

    def _into_lump(self, edges: Array, start: float) -> Array:
        """The edges, carried down to `start` if the lump below them has mass enough to show."""
        start = max(self.low, start)
        if start < edges[0] and self.law.cdf(edges[:1])[0] > _LIGHT_LUMP:
            return np.concatenate([within_ratio(np.array([start, edges[0]]))[:-1], edges])
        return edges

    @cached_property
    def edges(self) -> Array:
        """Ends of the quadrature panels, in terms of Y. What lies outside them is lumped into one node a side."""
        edges = self.law.edges
        if self.high < 1e5 * edges[0] or 0 < self.low < edges[0]:
            # The piece is so short, or starts so close to zero, that a lump at its start would show.
            edges = self._into_lump(edges, 1e-8 * min(self.high, edges[0]))
        low, high = max(self.low, float(edges[0])), min(self.high, float(edges[-1]))
        if low >= high:
            return np.array([min(low, self.high)])
        if low > self.low and high < self.high:
            return edges
        edges = np.concatenate([[low], edges[edges.searchsorted(low, "right") : edges.searchsorted(high)], [high]])
        # A strong tilt presses the law against a sharp end, so the panels shrink towards one.
        graded = [edges]
        if low == self.low:
            graded.append(low + (edges[1] - low) * _GRADING)
        if high == self.high:
            graded.append(high - (high - edges[-2]) * _GRADING)
        return distinct(np.concatenate(graded))

    def _panel_nodes(self, edges: Array) -> tuple[Array, Array]:
        widths = (edges[1:] - edges[:-1])[:, None]
        y = (edges[:-1, None] + widths * PANEL_NODES).ravel()
        return y, self.law.log_pdf(y) + (np.log(widths) + _LOG_WEIGHTS).ravel()

    def log_nodes(self, edges: Array) -> tuple[Array, Array]:
        """Amounts and log probabilities that stand for this piece in any integral smooth over these panels."""
        y, logs = self._panel_nodes(edges)
        first, last = float(edges[0]), float(edges[-1])
        lumps = []
        if self.low < first and (lump := self.law.lump(self.low, first))[1] > 0:
            lumps.append(lump)
        if last < self.high and (mass := self.law.mass(last, self.high)) > 0:
            # This place keeps the mean of a power tail.
            place = last * self.law.tail_power(last, 1) if self.law.tail_index > 1 else last
            lumps.append((min(place, self.high), mass))
        if lumps:
            places, masses = zip(*lumps, strict=True)
            y, logs = np.concatenate([y, places]), np.concatenate([logs, np.log(masses)])
        return self.shift + self.scale * y, logs + np.log(self.weight)

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        amounts, logs = self.log_nodes(self.edges)
        return amounts, np.exp(logs)

    def fine_edges(self, width: float, tilt: float) -> Array:
        """`edges`, cut to this width in amounts wherever the density times exp(tilt * amount) is not negligible."""
        edges = self._into_lump(self.edges, _SHORT_LUMP / abs(tilt * self.scale))
        # The first cut lets the tilt show where the law matters, and the second is made only there.
        for widest in (12 / abs(tilt), width):
            widths = (edges[1:] - edges[:-1]) * abs(self.scale)
            if not np.count_nonzero(widths > widest):
                continue
            y, logs = self._panel_nodes(edges)
            heights = (logs + tilt * self.scale * y).reshape(widths.size, -1).max(axis=1)
            matters = heights + PANEL_NODES[0] * abs(tilt) * widths > heights.max() - 70
            edges = subdivide(edges, np.where(matters, widths / widest, 1))
        return edges

    @property
    def tail_index(self) -> float:
        return self.law.tail_index if self.high == inf else inf

    @property
    def mgf_limit(self) -> float:
        return self.law.mgf_limit / self.scale if self.high == inf else inf

    @property
    def first_moment(self) -> float:
        """E[amount; in this piece]."""
        amounts, masses = self.nodes
        return inf if self.tail_index <= 1 else float(masses @ amounts)

    def beyond_edges(self, order: int) -> float:
        """What the last lump misses of E[amount^order] in a power tail."""
        index, last = self.tail_index, self.edges[-1]
        if not order < index < inf:
            return 0.0
        missed = self.law.tail_power(last, order) - self.law.tail_power(last, 1) ** order
        return float(self.weight * missed * np.exp(np.log(self.law.sf(last)) + order * np.log(self.scale * last)))
