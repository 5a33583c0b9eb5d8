"""Each part's losses in some simulated years, as they come or as `BadYears` would have them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.counts.fixed import Fixed
from stoploss_cli.claims.policies import Policies
from stoploss_cli.claims.severity import Severity
from stoploss_cli.claims.years import Years
from stoploss_cli.contract.per_claim import Payment
from stoploss_cli.engines.years.cells import Cells, random_cells
from stoploss_cli.engines.years.small_claims import summed
from stoploss_cli.numerics.arrays import Array

# A row of policies with more claims a year than this is drawn year by year.
_OFTEN = 0.3
# A census's generating function is tabulated in the factor on frequency: in about so many terms, at so many factors.
_TERMS, _FACTORS = 1e5, (9, 513)

_Chance = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Tilt:
    """A year is made more likely in proportion to exp(rate * the sum of its claims), each counted up to the cap."""

    rate: float = 0.0
    cap: float = 0.0
    # The rate times the mean of that sum, which is what the factors feel.
    pull: float = 0.0

    def exponents(self, amounts: Array) -> Array:
        return self.rate * amounts.clip(0, self.cap)


@dataclass(frozen=True, kw_only=True)
class DrawnLosses:
    # For each loss that is drawn singly: its amount before the part's terms, its year and its cell.
    losses: Array
    year: Array
    cell: Array
    # For each year: the factor on frequency, the number of all claims, and the paid sum of the small ones.
    frequency: Array
    counts: Array
    small: Array | None = None


class CollectiveDraws:
    def __init__(self, part: Compound, terms: Payment | None, cut: float, *, has_frequency_factor: bool) -> None:
        """`terms` are applied later, to the part's severity. Losses up to `cut` are summed."""
        losses = part.severity
        self.count, self.terms, self.has_frequency_factor = part.claim_number, terms, has_frequency_factor
        self.is_poisson = part.is_poisson
        small, share = losses.between(-inf, cut), terms.stretches[0].slope if terms else 1.0
        self.small, self.small_chance = summed(small.moved(share) if share else Severity()), small.mass
        self.cells = Cells.of(losses.between(cut, inf))
        # For each cell, what its claims pay, and how many there are a year.
        self.payments = terms.pay(self.cells.middles) if terms else self.cells.middles
        self.rates = self.count.moments.mean * self.cells.masses
        self.claims_a_year = float(self.rates.sum())
        self.small_mean = self.count.moments.mean * self.small_chance * self.small.mean

    @property
    def _tilts_the_count(self) -> bool:
        """Under a factor on frequency, only a Poisson count's tilt is known for all its values at once."""
        return self.is_poisson or not self.has_frequency_factor

    def _tilted(self, tilt: Tilt) -> tuple[Array, float]:
        """The masses of the cells, and the logarithm of those with the small claims."""
        masses = self.cells.masses * np.exp(tilt.exponents(self.payments)) if tilt.rate else self.cells.masses
        of_small = self.small_chance * np.exp(self.small.log_mgf(tilt.rate))
        return masses, float(np.log(masses.sum() + of_small))

    def log_mgf(self, tilt: Tilt) -> float:
        growth = self._tilted(tilt)[1]
        return (
            float(self.count.cgf(np.array([growth]))[0]) if self._tilts_the_count else self.count.moments.mean * growth
        )

    def _counts(
        self, random: np.random.Generator, count: ClaimNumber, frequency: Array, chance: float
    ) -> tuple[Array, Array]:
        """Each year's claims, and those of them that are drawn singly, as each is with this chance."""
        counts = (
            count.sample_under(random, frequency) if self.has_frequency_factor else count.sample(random, frequency.size)
        )
        return counts, random.binomial(counts, min(chance, 1.0)) if self.small_chance else counts

    def plain_blocks(
        self, random: np.random.Generator, frequency: Array, blocks: Sequence[slice]
    ) -> Iterator[DrawnLosses]:
        """As in the textbooks: first the counts, and then each loss by inversion. So the blocks do not change them."""
        counts, singly = self._counts(random, self.count, frequency, float(self.cells.masses.sum()))
        for block in blocks:
            year = np.repeat(np.arange(singly[block].size), singly[block])
            cell, losses = self.cells.inverted(1 - random.random(year.size))
            yield DrawnLosses(losses=losses, year=year, cell=cell, frequency=frequency[block], counts=counts[block])

    def draw(self, random: np.random.Generator, frequency: Array, tilt: Tilt) -> DrawnLosses:
        masses, growth = self._tilted(tilt)
        count = self.count.tilted(growth) if tilt.rate and self._tilts_the_count else self.count
        counts, singly = self._counts(random, count, frequency, float(masses.sum() / np.exp(growth)))
        cell = random_cells(random, masses, int(singly.sum()))
        return DrawnLosses(
            losses=self.cells.losses(random, cell),
            year=np.repeat(np.arange(frequency.size), singly),
            cell=cell,
            frequency=frequency,
            counts=counts,
            small=self.small.sums(random, counts - singly, tilt.rate) if self.small.mean else None,
        )

    def log_likelihood(self, drawn: DrawnLosses, tilt: Tilt) -> Array:
        """The logarithm of how many times as likely each year is under the tilt."""
        exponents: Array = np.bincount(drawn.year, tilt.exponents(self.payments).take(drawn.cell), drawn.counts.size)
        if drawn.small is not None:
            exponents = exponents + tilt.rate * drawn.small
        if self._tilts_the_count:
            return exponents - drawn.frequency * self.log_mgf(tilt)
        return exponents - drawn.counts * self._tilted(tilt)[1]

    def with_large_claim(
        self, random: np.random.Generator, drawn: DrawnLosses, years: Array, chances: Array
    ) -> DrawnLosses:
        """Each of these years gets a claim: one more if the count is Poisson, or else in place of its first."""
        kept, counts = np.ones(drawn.year.size, bool), drawn.counts
        if self.is_poisson:
            counts = counts + np.bincount(years, minlength=counts.size)
        else:
            kept = ~((np.diff(drawn.year, prepend=-1) > 0) & np.isin(drawn.year, years))
            years = drawn.year[~kept]
        cell = random_cells(random, chances, years.size)
        return DrawnLosses(
            losses=np.append(drawn.losses[kept], self.cells.losses(random, cell)),
            year=np.append(drawn.year[kept], years),
            cell=np.append(drawn.cell[kept], cell),
            frequency=drawn.frequency,
            counts=counts,
            small=drawn.small,
        )

    def likelihood_with_large_claim(self, drawn: DrawnLosses, chances: Array) -> Array:
        """How many times as likely each year is after `with_large_claim`."""
        ratios = np.divide(chances / chances.sum(), self.rates, np.zeros(chances.size), where=self.rates > 0)
        sums = np.bincount(drawn.year, ratios.take(drawn.cell), drawn.counts.size)
        if self.is_poisson:
            return sums / np.maximum(drawn.frequency, 1e-300)
        singly = np.bincount(drawn.year, minlength=drawn.counts.size)
        return np.where(singly > 0, self.rates.sum() * sums / np.maximum(singly, 1), 1.0)


class TableDraws(CollectiveDraws):
    """Each simulated year is one year of a table. It is drawn as one claim, whose cells are the table's years."""

    def __init__(self, table: Years) -> None:
        totals = table.sum_of(None)
        self.table, self.year_of_cell = table, np.argsort(totals)
        by_year = Severity(totals[self.year_of_cell], table.weights[self.year_of_cell])
        super().__init__(Compound(Fixed(1), by_year), None, -inf, has_frequency_factor=False)
        self.claims_a_year = float(table.weights[table.year].sum())

    def years_of(self, drawn: DrawnLosses) -> Years:
        return self.table.picked(self.year_of_cell[drawn.cell[np.argsort(drawn.year)]])


class PolicyDraws:
    """A cell is one cause of one row."""

    small_mean = 0.0

    def __init__(self, part: Policies, terms: Payment | None, *, has_frequency_factor: bool) -> None:
        self.part, self.terms, self.has_frequency_factor = part, terms, has_frequency_factor
        self.losses, self.counts = (part.gross if terms else part.amounts).ravel(), part.counts.astype(np.int64)
        self.payments, self.rates = part.amounts.ravel(), (part.probabilities * part.counts[:, None]).ravel()
        self.chances, self.claims_a_year = part.probabilities.sum(axis=1), float(self.rates.sum())

    def _tilted(self, tilt: Tilt) -> tuple[Array, Array]:
        """The tilted probabilities of the causes, up to a factor for each row; and how much each row's odds grow."""
        probabilities = self.part.probabilities * np.exp(tilt.exponents(self.part.amounts))
        return probabilities, np.divide(
            probabilities.sum(axis=1), self.chances, np.ones(self.chances.size), where=self.chances > 0
        )

    def _log_mgf_under(self, tilt: Tilt, frequency: Array) -> Array:
        chances = np.outer(frequency, self.chances).clip(max=1)
        return np.log1p(chances * (self._tilted(tilt)[1] - 1)) @ self.counts

    def log_mgf(self, tilt: Tilt) -> float:
        return float(self._log_mgf_under(tilt, np.ones(1))[0])

    def log_likelihood(self, drawn: DrawnLosses, tilt: Tilt) -> Array:
        exponents = np.bincount(drawn.year, tilt.exponents(self.payments).take(drawn.cell), drawn.counts.size)
        if not self.has_frequency_factor:
            return exponents - self.log_mgf(tilt)
        # The logarithm over the factor is all but straight in the factor, the more so the rarer each policy's claims.
        count = int(np.clip(_TERMS / self.counts.size, *_FACTORS))
        factors = np.linspace(max(drawn.frequency.min(), 1e-9), drawn.frequency.max(), count)
        return exponents - drawn.frequency * np.interp(
            drawn.frequency, factors, self._log_mgf_under(tilt, factors) / factors
        )

    def draw(self, random: np.random.Generator, frequency: Array, tilt: Tilt) -> DrawnLosses:
        probabilities, growths = self._tilted(tilt)

        def chance_of(rows: Array, factors: Array) -> Array:
            """That of a claim, for a policy of each row under each factor."""
            plain = (self.chances[rows] * factors).clip(max=1)
            return (plain * growths[rows] / (1 + plain * (growths[rows] - 1))).clip(max=1)

        is_often = chance_of(np.arange(self.counts.size), frequency.max()) * np.maximum(self.counts, 1) > _OFTEN
        rows, year = np.hstack(
            [
                self._year_by_year(random, np.flatnonzero(is_often), chance_of, frequency),
                self._claim_by_claim(random, np.flatnonzero(~is_often), chance_of, frequency),
            ]
        )
        ends = probabilities.cumsum(axis=1)[rows]
        cause = (random.random(rows.size)[:, None] * ends[:, -1:] >= ends[:, :-1]).sum(axis=1)
        cell, counts = rows * ends.shape[1] + cause, np.bincount(year, minlength=frequency.size)
        return DrawnLosses(losses=self.losses[cell], year=year, cell=cell, frequency=frequency, counts=counts)

    def plain_blocks(
        self, random: np.random.Generator, frequency: Array, blocks: Sequence[slice]
    ) -> Iterator[DrawnLosses]:
        return (self.draw(random, frequency[block], Tilt()) for block in blocks)

    def _year_by_year(self, random: np.random.Generator, rows: Array, chance_of: _Chance, frequency: Array) -> Array:
        """The row and the year of each claim."""
        hits = random.binomial(self.counts[rows, None], chance_of(rows[:, None], frequency))
        row, year = np.divmod(np.repeat(np.arange(hits.size), hits.ravel()), frequency.size)
        return np.array([rows[row], year])

    def _claim_by_claim(self, random: np.random.Generator, rows: Array, chance_of: _Chance, frequency: Array) -> Array:
        """A policy has a claim in a year on which a Poisson process has a point. Some are dropped for the factor."""
        years, highest = frequency.size, chance_of(rows, frequency.max())
        slots = years * self.counts[rows]
        row = np.repeat(np.arange(rows.size), random.poisson(-np.log1p(-highest) * slots))
        points = np.sort((slots.cumsum() - slots)[row] + random.integers(slots[row]))
        is_kept = np.diff(points, prepend=-1) > 0
        if self.has_frequency_factor:
            is_kept &= random.random(row.size) * highest[row] <= chance_of(rows[row], frequency[points % years])
        return np.array([rows[row[is_kept]], points[is_kept] % years])


PartDraws = CollectiveDraws | PolicyDraws
