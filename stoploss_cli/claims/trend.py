"""What terms per claim pay when every loss is first multiplied by a factor, for many values of the factor at once."""

from collections.abc import Sequence
from functools import cached_property
from math import comb, inf
from typing import NamedTuple

import numpy as np

from stoploss_cli.claims.piece import PANEL_NODES, PANEL_WEIGHTS, Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.numerics.arrays import Array


class Clause(NamedTuple):
    """Losses above `start` and up to `end` pay offset + slope * loss."""

    start: float
    end: float
    offset: float
    slope: float

    def pay(self, losses: Array) -> Array:
        return self.offset + self.slope * losses


def clauses_of(terms: Payment | None) -> list[Clause]:
    if not terms:
        return [Clause(-inf, inf, 0.0, 1.0)]
    return [Clause(-inf, 0.0, 0.0, 0.0)] + [
        Clause(stretch.start, end, stretch.value - stretch.slope * stretch.start, stretch.slope)
        for stretch, end in terms.with_ends()
    ]


def split_at(clauses: Sequence[Clause], cap: float) -> tuple[list[Clause], list[Clause]]:
    """The clauses of min(payment, cap), and those of what the payment exceeds the cap by, where it does."""
    capped, excess = [], []
    for clause in clauses:
        if clause.slope:
            reached = min(max((cap - clause.offset) / clause.slope, clause.start), clause.end)
        else:
            reached = clause.start if clause.offset > cap else clause.end
        if clause.start < reached:
            capped.append(clause._replace(end=reached))
        if reached < clause.end:
            capped.append(Clause(reached, clause.end, cap, 0.0))
            excess.append(Clause(reached, clause.end, clause.offset - cap, clause.slope))
    return capped, excess


def _in_law(piece: Piece, low: Array, high: Array) -> tuple[Array, Array]:
    """These amounts in terms of the piece's own law, and within the piece."""
    first, last = ((end - piece.shift) / piece.scale for end in (low, high))
    first, last = (first, last) if piece.scale > 0 else (last, first)
    return first.clip(piece.low, piece.high), last.clip(piece.low, piece.high)


def mass_between(piece: Piece, low: Array, high: Array) -> Array:
    """For each pair of amounts, from the side that does not cancel."""
    ends = np.array(_in_law(piece, low, high))
    if not (ends[0] < ends[1]).any():
        return np.zeros(low.size)
    above_first, above_last = piece.law.sf(ends.ravel()).reshape(2, -1)
    masses = above_first - above_last
    if (is_low := above_first >= 0.5).any():
        below_first, below_last = piece.law.cdf(ends[:, is_low].ravel()).reshape(2, -1)
        masses[is_low] = below_last - below_first
    return piece.weight * masses


class Panels:
    """A piece's quadrature nodes. All rows share the whole panels; only the two at a row's ends are its own."""

    def __init__(self, piece: Piece, edges: Array) -> None:
        self.piece, self.edges = piece, edges
        amounts, logs = piece.log_nodes(edges)
        self.amounts, self.weights = amounts, np.exp(logs)
        # The nodes after these are the lumps beyond the panels.
        self.whole = (edges.size - 1) * PANEL_NODES.size

    def cut(self, low: Array, high: Array) -> tuple[Array, Array, Array, Array]:
        """For each row's range: the panels and the lumps within it, and the amounts and weights of its own panels."""
        piece, edges, lumps = self.piece, self.edges, self.amounts[self.whole :]
        first, last = (end.clip(edges[0], edges[-1]) for end in _in_law(piece, low, high))
        has_panel = (edges[:-1] >= first[:, None]) & (edges[1:] <= last[:, None])
        has_lump = (lumps > low[:, None]) & (lumps <= high[:, None])
        inner_first = np.minimum(edges[edges.searchsorted(first)], last)
        inner_last = np.maximum(edges[edges.searchsorted(last, "right") - 1], inner_first)
        starts, widths = np.array([first, inner_last]), np.array([inner_first - first, last - inner_last])
        is_used = widths.any(axis=1)
        starts, widths = starts[is_used].T[..., None], widths[is_used].T[..., None]
        y = starts + widths * PANEL_NODES
        weights = np.where(widths > 0, piece.weight * widths * PANEL_WEIGHTS * np.exp(piece.law.log_pdf(y)), 0.0)
        return has_panel, has_lump, piece.shift + piece.scale * y.reshape(low.size, -1), weights.reshape(low.size, -1)


def _powers(amounts: Array, weights: Array, highest: int) -> Array:
    """weights * amounts^k for k from 0, along a new first axis. A narrow layer takes differences of these."""
    terms = np.empty((highest + 1, *np.shape(amounts)), np.longdouble)
    terms[0], terms[1:] = weights, amounts
    return np.cumprod(terms, axis=0, out=terms)


class PartialMoments:
    """E[Y^k; low < Y <= high] of a loss Y, for many ranges at once and for k up to `highest`."""

    def __init__(self, losses: Severity, highest: int) -> None:
        self.losses, self.highest = losses, highest

    @cached_property
    def _running(self) -> tuple[Array, Array]:
        """Over the listed amounts, from below and from above."""
        terms = _powers(self.losses.amounts, self.losses.probabilities, self.highest)
        return np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0))), np.pad(
            terms[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1))
        )

    @cached_property
    def _panels(self) -> list[tuple[Panels, Array, Array]]:
        """Each piece, with the sums over each of its panels and lumps."""
        of_pieces = []
        for piece in self.losses.pieces:
            panels = Panels(piece, piece.edges)
            terms = _powers(panels.amounts, panels.weights, self.highest)
            by_panel = terms[:, : panels.whole].reshape(len(terms), -1, PANEL_NODES.size).sum(axis=2)
            of_pieces.append((panels, by_panel, terms[:, panels.whole :]))
        return of_pieces

    def _listed(self, low: Array, high: Array) -> Array:
        if not (amounts := self.losses.amounts).size:
            return np.zeros((self.highest + 1, low.size), np.longdouble)
        below, above = self._running
        first, last = amounts.searchsorted(low, "right"), amounts.searchsorted(high, "right")
        is_low = np.abs(below[:, last]) < np.abs(above[:, first])
        return np.where(is_low, below[:, last] - below[:, first], above[:, first] - above[:, last])

    def masses(self, low: Array, high: Array) -> Array:
        return sum(
            (mass_between(piece, low, high) for piece in self.losses.pieces), self._listed(low, high)[0].astype(float)
        )

    def _of_sloped(self, clause: Clause, factors: Array) -> Array:
        """Whole panels give the loss's own moments. Only the two that the clause cuts are summed for each factor."""
        low, high = clause.start / factors, clause.end / factors
        sums, payments = self._listed(low, high), np.zeros((self.highest + 1, factors.size), np.longdouble)
        for panels, by_panel, by_lump in self._panels:
            has_panel, has_lump, amounts, weights = panels.cut(low, high)
            sums += by_panel @ has_panel.T + by_lump @ has_lump.T
            for order in range(2, self.highest + 1) if clause.end == inf else ():
                sums[order] += panels.piece.beyond_edges(order)
            paid = clause.pay(factors[:, None] * amounts)
            for row in payments:
                row += weights.sum(axis=1)
                weights = weights * paid
        offset, scale = np.longdouble(clause.offset), clause.slope * factors.astype(np.longdouble)
        scaled = sums * _powers(scale, np.ones(scale.size), self.highest)
        for k, row in enumerate(payments):
            row += sum(comb(k, j) * offset ** (k - j) * scaled[j] for j in range(k + 1))
        return payments

    def of_payment(self, clauses: Sequence[Clause], factors: Array) -> Array:
        """For each factor s: the chance that something is paid on s Y, then E[payment^k] from k = 1."""
        payments = np.zeros((self.highest + 1, factors.size), np.longdouble)
        for clause in clauses:
            if clause.slope:
                payments += self._of_sloped(clause, factors)
            elif clause.offset:
                masses = self.masses(clause.start / factors, clause.end / factors)
                payments += np.outer(np.longdouble(clause.offset) ** np.arange(self.highest + 1), masses)
        return payments


def trended_payment(losses: Severity, terms: Payment | None, factors: Array) -> tuple[Array, Array]:
    """For each factor, the four cumulants of the payment, and the chance that something is paid."""
    paid, m1, m2, m3, m4 = PartialMoments(losses, 4).of_payment(clauses_of(terms), factors)
    fourth = m4 - 4 * m1 * m3 - 3 * m2**2 + 12 * m1**2 * m2 - 6 * m1**4
    return np.array([m1, m2 - m1**2, m3 - 3 * m1 * m2 + 2 * m1**3, fourth], float), np.minimum(paid.astype(float), 1)
