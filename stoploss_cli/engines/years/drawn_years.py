"""A set of simulated years, as many as the work allows. They come in blocks, and are the same each time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stoploss_cli.claims.years import Years
from stoploss_cli.contract.position import Sum
from stoploss_cli.engines.years.simulation import CLAIMS_AT_ONCE, KINDS_OF_YEAR, Simulation
from stoploss_cli.engines.years.weights import Controls
from stoploss_cli.errors import InputError
from stoploss_cli.numerics.arrays import Array

SEED = 1
# The effort for a tolerance that the user has set, and for a rough look, as multiples of the usual one.
PATIENT, ROUGH = 4.0, 0.02
_BATCHES = 64
# With the usual effort so many claims are drawn, in between so many years; and never more than the last number.
_CLAIMS, _FEWEST_YEARS, _MOST_YEARS, _MOST_CLAIMS = 3e6, 1 << 12, 1 << 18, 1e8
# Beyond so many parts that are drawn apart, the work grows with their number, as that of the exact engine does.
_MANY_PARTS = 40
# Years with more claims than this are drawn again, and not kept.
_MOST_KEPT = 8e6


@dataclass(frozen=True, kw_only=True)
class DrawnYears:
    blocks: Callable[[], Iterable[Years]]
    # For each year, its batch. The batches are independent of each other.
    batch: Array
    # What is known exactly of these years, whatever the position.
    controls: Sequence[Controls] = ()
    # A relative error of the chances that all batches share.
    blur: float = 0.0

    def sums(self, keys: Sequence[Sum]) -> tuple[Array, dict[Sum, Array]]:
        """The years' weights, and these annual sums."""
        rows = [[block.weights, *map(block.sum_of, keys)] for block in self.blocks()]
        weights, *sums = map(np.concatenate, zip(*rows, strict=True))
        return weights, dict(zip(keys, sums, strict=True))


def years_for(simulation: Simulation, effort: float) -> float:
    if simulation.claims_a_year * _FEWEST_YEARS > _MOST_CLAIMS:
        raise InputError(
            f"this needs a simulation, and {simulation.claims_a_year:,.0f} claims a year reach the terms, more than the"
            f" limit of {_MOST_CLAIMS / _FEWEST_YEARS:,.0f}"
        )
    claims = _CLAIMS * max(len(simulation.parts) / _MANY_PARTS, 1)
    return max(effort * min(claims / simulation.work_a_year, _MOST_YEARS), _FEWEST_YEARS)


def _blocks(simulation: Simulation, blocks: int, years: int, *, is_ordered: bool) -> Iterator[Years]:
    # Parts that are drawn apart from each other must not share their random numbers.
    seed = SEED, simulation.places[0]
    for block in range(blocks):
        for number, years_drawn in enumerate(simulation.weighted_years(np.random.default_rng([*seed, block]), years)):
            yield (
                years_drawn.shuffled(np.random.default_rng([*seed, block, number + 1]), simulation.tables)
                if is_ordered
                else years_drawn
            )


def independent_years(simulation: Simulation, effort: float, *, is_ordered: bool) -> DrawnYears:
    """`effort` is a multiple of the usual work. Unless it `is_ordered`, a year's claims stand part by part."""
    of_each_kind = years_for(simulation, effort) / KINDS_OF_YEAR
    blocks = int(np.ceil(of_each_kind * simulation.work_a_year / CLAIMS_AT_ONCE))
    years = _BATCHES * int(np.ceil(of_each_kind / blocks / _BATCHES))
    draw = partial(_blocks, simulation, blocks, years, is_ordered=is_ordered)
    is_kept = KINDS_OF_YEAR * blocks * years * simulation.claims_a_year <= _MOST_KEPT
    return DrawnYears(
        blocks=list(draw()).copy if is_kept else draw, batch=np.arange(KINDS_OF_YEAR * blocks * years) % _BATCHES
    )
