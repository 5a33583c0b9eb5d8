"""A severity cut into cells. Any change of its probabilities is then one number for each cell."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf

import numpy as np
from scipy.special import expit

from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

# The cells of a piece end at these chances of being passed, from 1e-35 on. Their log-odds are 0.05 apart in the middle.
_TAILS = expit(4 * np.sinh(np.linspace(np.arcsinh(-20), np.arcsinh(6), 513)))
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Cells:
    masses: Array
    # A loss of a cell is a + b u + c u^2 for a uniform u, which is right to about 1e-5. A listed loss has b = c = 0.
    parabolas: Array

    @classmethod
    def of(cls, severity: Severity) -> "Cells":
        listed = cls(severity.probabilities, np.outer(severity.amounts, [1, 0, 0]))
        tables = [listed, *map(_of_piece, severity.pieces)]
        return cls(
            *(np.concatenate(columns) for columns in zip(*((t.masses, t.parabolas) for t in tables), strict=True))
        )

    @cached_property
    def middles(self) -> Array:
        return self.parabolas @ np.array([1, 0.5, 0.25])

    def losses(self, random: np.random.Generator, cells: Array) -> Array:
        """A random loss from each of these cells."""
        return (
            self._within(cells, random.random(cells.size)) if self.parabolas[:, 1:].any() else self.middles.take(cells)
        )

    def inverted(self, uniform: Array) -> tuple[Array, Array]:
        """The cell and the loss at each of these shares of the whole mass."""
        starts = self.masses.cumsum() - self.masses
        masses = uniform * self.masses.sum()
        cells = starts[1:].searchsorted(masses)
        return cells, self._within(cells, (masses - starts.take(cells)) / self.masses.clip(1e-300).take(cells))

    def _within(self, cells: Array, uniform: Array) -> Array:
        constant, linear, square = self.parabolas.take(cells, axis=0).T
        return constant + uniform * (linear + uniform * square)


# The many models of an interval share most of their pieces.
@lru_cache(maxsize=256)
def _of_piece(piece: Piece) -> Cells:
    beyond_low, beyond_high = piece.law.sf(np.array([piece.low, piece.high]))

    def losses_at(tails: Array) -> Array:
        amounts = piece.law.isf(beyond_high + (beyond_low - beyond_high) * tails)
        amounts = np.nan_to_num(amounts, nan=piece.low).clip(piece.low, min(piece.high, _LARGEST))
        return piece.shift + piece.scale * amounts

    ends, middles = losses_at(_TAILS), losses_at((_TAILS[:-1] + _TAILS[1:]) / 2)
    widths = np.diff(ends)
    # A parabola that bends more than this would leave its cell.
    bends = (2 * widths - 4 * (middles - ends[:-1])).clip(-np.abs(widths), np.abs(widths))
    # What lies beyond the last cell stands at its mean.
    beyond = ends[0] / (1 - 1 / piece.tail_index) if 1 < piece.tail_index < inf else ends[0]
    parabolas = np.vstack([[beyond, 0, 0], np.column_stack([ends[:-1], widths - bends, bends]), [ends[-1], 0, 0]])
    return Cells(piece.mass * np.diff(_TAILS, prepend=0, append=1), parabolas)


def random_cells(random: np.random.Generator, chances: Array, count: int) -> Array:
    """So many independent cells. Counting and then shuffling them is several times quicker than a search for each."""
    if not count:
        return np.empty(0, np.intp)
    cells = np.repeat(np.arange(chances.size), random.multinomial(count, chances / chances.sum()))
    random.shuffle(cells)
    return cells
