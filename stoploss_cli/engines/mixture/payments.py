"""A part's payments as weighted amounts, with a row for each value of the factor on severity."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from stoploss_cli.claims.piece import PANEL_NODES, Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.trend import Clause, Panels, PartialMoments
from stoploss_cli.engines.fft.kept import widest_cell_of
from stoploss_cli.numerics.arrays import Array

# A panel of 16 nodes follows every wave of a pass over this many cells.
_PANEL_CELLS = 12
# A panel that lies below the heaviest by this logarithm, with the tilt and without, is left out.
_NEGLIGIBLE = 55
# A longer list is condensed under trend risk.
_LONG_LIST = 2000


class Points(NamedTuple):
    amounts: Array
    weights: Array
    # For a density's quadrature nodes, the widest cell that keeps it in plain view. None for atoms.
    widest_cell: float | None = None


def condensed(losses: Severity, width: float) -> Severity:
    """The listed losses whose logarithms lie within this width become two, with the same first three moments."""
    start = int(losses.amounts.searchsorted(0, "right"))
    amounts, chances = losses.amounts[start:], losses.probabilities[start:]
    if amounts.size < _LONG_LIST:
        return losses
    firsts = np.flatnonzero(np.diff(np.floor(np.log(amounts) / width), prepend=-inf))
    masses = np.add.reduceat(chances, firsts)
    means = np.add.reduceat(chances * amounts, firsts) / masses
    gaps = amounts - np.repeat(means, np.diff(firsts, append=amounts.size))
    variances, thirds = (np.add.reduceat(chances * gaps**power, firsts) / masses for power in (2, 3))
    is_spread = variances > (1e-12 * means) ** 2
    lean = np.where(is_spread, thirds / variances / 2, 0.0)
    half = np.where(is_spread, np.sqrt(variances + lean * lean), 0.0)
    upper = masses * np.where(is_spread, (1 - lean / half) / 2, 1.0)
    return Severity.of(
        np.concatenate([losses.amounts[:start], means + lean - half, means + lean + half]),
        np.concatenate([losses.probabilities[:start], masses - upper, upper]),
        losses.pieces,
    )


@dataclass(frozen=True)
class Resolution:
    """What a pass needs of a density's panels. A plan takes the law's own."""

    cell: float
    tilt: float


def _edges(piece: Piece, scales: tuple[float, float], resolution: Resolution | None) -> Array:
    """Panels that serve every scale between the two, by which a loss is multiplied to give its payment."""
    if not resolution:
        return piece.edges
    (least, most), tilt = scales, resolution.tilt
    leading = most if tilt > 0 else least
    edges = piece.fine_edges(_PANEL_CELLS * resolution.cell / most, tilt * leading)
    if edges.size < 3:
        return edges
    amounts, logs = (column[: (edges.size - 1) * PANEL_NODES.size] for column in piece.log_nodes(edges))
    heights = np.array([logs, logs + tilt * leading * amounts]).reshape(2, edges.size - 1, -1).max(axis=2)
    matters = np.flatnonzero((heights > heights.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
    return edges[: matters[-1] + 2] if matters.size else edges


class Payments:
    """For factors from `least` to `most`, which share their quadrature nodes."""

    def __init__(
        self, losses: PartialMoments, clauses: list[Clause], factors: Array, resolution: Resolution | None = None
    ) -> None:
        self.losses, self.clauses = losses, clauses
        least, most = float(factors.min()), float(factors.max())
        self.panels: list[tuple[Clause, Panels, float]] = []
        for clause in (clause for clause in clauses if clause.slope):
            low, high = min(clause.start / least, clause.start / most), max(clause.end / least, clause.end / most)
            for piece in (piece.between(low, high) for piece in losses.losses.pieces):
                if piece.mass > 0:
                    edges = _edges(piece, (clause.slope * least, clause.slope * most), resolution)
                    widest = widest_cell_of(piece.moved(clause.slope * least, clause.offset)) if resolution else inf
                    # A negligible far end stays out of the lump beyond the last panel.
                    piece = replace(piece, high=float(edges[-1])) if edges[-1] < piece.edges[-1] else piece
                    self.panels.append((clause, Panels(piece, edges), widest))

    def _atoms(self, clause: Clause, factors: Array) -> Points:
        low, high, losses = clause.start / factors, clause.end / factors, self.losses.losses
        if not clause.slope:
            return Points(np.full((1, 1), clause.offset), self.losses.masses(low, high)[:, None])
        run = slice(*losses.amounts.searchsorted([low.min(), high.max()], "right"))
        amounts = losses.amounts[run]
        is_inside = (amounts > low[:, None]) & (amounts <= high[:, None])
        paid = clause.pay(np.outer(factors, amounts).clip(clause.start, clause.end))
        return Points(paid, losses.probabilities[run] * is_inside)

    def points(self, factors: Array) -> Iterator[Points]:
        has_list = self.losses.losses.amounts.size
        for clause in (clause for clause in self.clauses if has_list or not clause.slope):
            if (atoms := self._atoms(clause, factors)).weights.any():
                yield atoms
        for clause, panels, widest_cell in self.panels:
            has_panel, has_lump, cut_amounts, cut_weights = panels.cut(clause.start / factors, clause.end / factors)
            is_inside = np.hstack([np.repeat(has_panel, PANEL_NODES.size, axis=1), has_lump])
            used = np.flatnonzero(is_inside.any(axis=0))
            losses = np.hstack([np.outer(factors, panels.amounts[used]), factors[:, None] * cut_amounts])
            weights = np.hstack([panels.weights[used] * is_inside[:, used], cut_weights])
            if weights.size:
                yield Points(clause.pay(losses.clip(clause.start, clause.end)), weights, widest_cell)
