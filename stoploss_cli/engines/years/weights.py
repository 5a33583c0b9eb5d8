"""The probabilities of simulated years, calibrated to totals whose exact distributions are known.

The weights w become w + w^2 x.c, where x says in which bin each known total lies, and c is such that every bin gets its
exact probability (Deville and Sarndal 1992). That is the regression on control variates: the simulation supplies only
what those totals leave open. No amount is moved, so an atom stays where it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, stdtrit

from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate

STANDARD_ERRORS = 4
# Calibration may lower a year's weight to this share.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Controls:
    """Quantities with known means. In each year just one of them is not 0: that in `column`, which is `value`."""

    column: Array
    value: Array
    means: Estimate

    @classmethod
    def of_one(cls, values: Array, mean: Estimate) -> "Controls":
        means = Estimate(np.atleast_1d(mean.value), np.atleast_1d(mean.error))
        return cls(column=np.zeros(values.size, np.uint8), value=values, means=means)

    @property
    def size(self) -> int:
        return self.means.value.size

    @cached_property
    def years(self) -> Array | slice:
        """Those that need to be looked at. An excess is 0 in most."""
        return np.flatnonzero(self.value) if np.count_nonzero(self.value) < self.value.size / 2 else slice(None)

    def sums(self, terms: Array, group: Array, groups: int, years: Array | slice | None = None) -> Array:
        """For each control and each group of years, the sum of the terms times the control."""
        years = self.years if years is None else years
        cells = self.column[years] * np.intp(groups) + group[years] if self.size > 1 else group[years]
        return np.bincount(cells, terms[years] * self.value[years], self.size * groups).reshape(self.size, groups)


def _gram(controls: Sequence[Controls], squares: Array) -> Array:
    """The sums of the squared weights times each product of two controls."""
    tables: list[list[Array]] = []
    for place, first in enumerate(controls):
        terms, row = squares * first.value, [earlier[place].T for earlier in tables]
        for second in controls[place:]:
            years = second.years if isinstance(first.years, slice) else first.years
            row.append(second.sums(terms, first.column, first.size, years).T)
        tables.append(row)
    return np.block(tables)


class Weights:
    def __init__(self, weights: Array, batch: Array, controls: Sequence[Controls] = ()) -> None:
        """The weights are 1 on average. `batch` deals the years to batches that are independent of each other."""
        self.drawn, self.batches, self.batch = weights / weights.size, int(batch.max()) + 1, batch
        self._controls = [Controls.of_one(np.ones(weights.size), Estimate(1.0)), *controls]
        gram, by_batch = _gram(self._controls, self.drawn**2), self._sums(self.drawn, batch, self.batches).T
        # The bins of each total add up to 1, and two totals may be all but one. A ridge of about one year settles both.
        sizes = np.sqrt(np.diag(gram)).clip(1e-150)
        years_worth = ((by_batch.sum(axis=0) / sizes) ** 2).clip(1)
        inverse = np.linalg.inv(gram / np.outer(sizes, sizes) + np.diag(1 / years_worth)) / np.outer(sizes, sizes)

        starts = np.cumsum([block.size for block in self._controls])[:-1]
        misses = np.concatenate([block.means.value for block in self._controls]) - by_batch.sum(axis=0)
        pairs = zip(self._controls, np.split(inverse @ misses, starts), strict=True)
        fitted = sum(block.value * coefficients.take(block.column) for block, coefficients in pairs)
        masses = self.drawn * np.maximum(1 + self.drawn * fitted, _LEAST_SHARE)
        self.masses = masses / masses.sum()
        # What the batches' controls, and the errors of the known means, do to c.
        self._of_batches = (by_batch - by_batch.mean(axis=0)) @ inverse
        pairs = zip(self._controls, np.split(inverse, starts), strict=True)
        self._of_errors = np.array([block.means.error @ rows for block, rows in pairs])

    def _sums(self, terms: Array, group: Array, groups: int) -> Array:
        return np.vstack([block.sums(terms, group, groups) for block in self._controls])

    def changes(self, group: Array, groups: int, values: Array | float = 1.0) -> tuple[Array, Array]:
        """How the weighted sum of the values in each group of years moves.

        The first table has a row for each batch's chance, and the second one for the error of each block of controls.
        """
        by_batch = np.bincount(self.batch * groups + group, self.drawn * values, self.batches * groups)
        by_batch = by_batch.reshape(self.batches, groups)
        explained = self._sums(self.drawn**2 * values, group, groups)
        return by_batch - by_batch.mean(axis=0) - self._of_batches @ explained, self._of_errors @ explained

    def error_from(self, by_chance: Array, by_errors: Array) -> Array:
        """A figure's error, from its changes. It is as seldom passed as four standard errors of a normal law are."""
        student = stdtrit(self.batches - 1, ndtr(STANDARD_ERRORS))
        standard_error = np.sqrt((by_chance**2).sum(axis=0) * self.batches / (self.batches - 1))
        return student * standard_error + np.abs(by_errors).sum(axis=0)

    def mean_of(self, values: Array) -> Estimate:
        error = self.error_from(*self.changes(np.zeros(values.size, int), 1, values))
        return Estimate(float(self.masses @ values), float(error[0]))
