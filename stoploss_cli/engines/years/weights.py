"""The probabilities of simulated years, calibrated to totals whose exact distributions are known.

The weights w become w + w^2 x.c, where x says in which bin each known total lies, and c is such that every bin gets its
exact probability (Deville and Sarndal 1992). That is the regression on control variates: the simulation supplies only
what those totals leave open. No amount is moved, so an atom stays where it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import ndtr, stdtrit

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

STANDARD_ERRORS = 4
# Calibration may lower a year's weight to this share.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class Controls:
    """Quantities with known means. In each year just one of them is not 0: that in `column`, which is `value`."""

    column: Array
    value: Array
    means: Estimate


def _matrix(controls: Sequence[Controls]) -> sparse.csr_matrix:
    """A row for each year."""
    starts = np.cumsum([0, *(block.means.value.size for block in controls)])
    columns = np.column_stack([start + block.column for start, block in zip(starts, controls, strict=False)])
    values = np.column_stack([block.value for block in controls])
    rows = np.arange(0, values.size + 1, len(controls))
    return sparse.csr_matrix((values.ravel(), columns.ravel(), rows), shape=(len(values), starts[-1]))


class Weights:
    def __init__(self, weights: Array, batch: Array, controls: Sequence[Controls] = ()) -> None:
        """The weights are 1 on average. `batch` deals the years to batches that are independent of each other."""
        self.drawn, self.batches, self.batch = weights / weights.size, int(batch.max()) + 1, batch
        certain = Controls(
            column=np.zeros(weights.size, int), value=np.ones(weights.size), means=Estimate(np.ones(1), np.zeros(1))
        )
        self._controls = [certain, *controls]
        x = _matrix(self._controls)
        gram = (x.T @ (sparse.diags(self.drawn**2) @ x)).toarray()
        # The bins of each total add up to 1, and two totals may be all but one. A ridge of about one year settles both.
        ridge = np.diag(gram) / self._years_behind()
        sizes = np.sqrt(np.diag(gram)).clip(1e-150)
        inverse = np.linalg.inv((gram + np.diag(ridge)) / np.outer(sizes, sizes) + 1e-13 * np.eye(sizes.size))
        inverse /= np.outer(sizes, sizes)

        by_batch = self._by_control(self.batch, self.batches, self.drawn).T
        misses = np.concatenate([block.means.value for block in self._controls]) - by_batch.sum(axis=0)
        masses = self.drawn * np.maximum(1 + self.drawn * (x @ (inverse @ misses)), _LEAST_SHARE)
        self.masses = masses / masses.sum()
        # What the batches' controls, and the errors of the known means, do to c.
        self._of_batches = (by_batch - by_batch.mean(axis=0)) @ inverse
        errors = sparse.block_diag([block.means.error[None] for block in self._controls]).toarray()
        self._of_errors = errors[1:] @ inverse

    def _years_behind(self) -> Array:
        """For each control, the number of equal years that would tell as much."""
        counts = []
        for block in self._controls:
            terms, size = self.drawn * block.value, block.means.value.size
            sums, squares = (np.bincount(block.column, terms**power, size) for power in (1, 2))
            counts.append((sums**2 / squares.clip(1e-300)).clip(1))
        return np.concatenate(counts)

    def _by_control(self, group: Array, groups: int, terms: Array) -> Array:
        """For each control and each group of years, the sum of the terms times the control."""
        tables = [
            np.bincount(block.column * groups + group, terms * block.value, block.means.value.size * groups)
            for block in self._controls
        ]
        return np.concatenate(tables).reshape(-1, groups)

    def changes(self, group: Array, groups: int, values: Array | float = 1.0) -> tuple[Array, Array]:
        """How the weighted sum of the values in each group of years moves.

        The first table has a row for each batch's chance, and the second one for the error of each block of controls.
        """
        by_batch = np.bincount(self.batch * groups + group, self.drawn * values, self.batches * groups)
        by_batch = by_batch.reshape(self.batches, groups)
        explained = self._by_control(group, groups, self.drawn**2 * values)
        return by_batch - by_batch.mean(axis=0) - self._of_batches @ explained, self._of_errors @ explained

    def error_from(self, by_chance: Array, by_errors: Array) -> Array:
        """A figure's error, from its changes. It is as seldom passed as four standard errors of a normal law are."""
        student = stdtrit(self.batches - 1, ndtr(STANDARD_ERRORS))
        standard_error = np.sqrt((by_chance**2).sum(axis=0) * self.batches / (self.batches - 1))
        return student * standard_error + np.abs(by_errors).sum(axis=0)

    def mean_of(self, values: Array) -> Estimate:
        error = self.error_from(*self.changes(np.zeros(values.size, int), 1, values))
        return Estimate(float(self.masses @ values), float(error[0]))
