"""Ruin within a number of years, and its error.

On a grid the error falls with the square of the step, so it is a third of the difference from a grid of twice the step.
An atom that is spread over the grid is wrong by up to half its mass, and the two grids differ beside it by a sixth. So
the error is taken as four times their greatest difference around the capital. To that come what the end of the grid
leaves open, and what the errors of the year's distribution and of its premiums can do, by running them through.
"""

from math import ceil

import numpy as np

from stoploss_cli.contract.reserve import Reserve
from stoploss_cli.engines.ruin.fund import FIRST_CELLS, ROUGH_CELLS, USED_SHARE, WINDOW, ByCapital, Fund, RuinCurve
from stoploss_cli.engines.ruin.walks import PAD, Walk
from stoploss_cli.engines.ruin.yearly_cost import Atoms, CostGrid, YearlyCost
from stoploss_cli.numerics.arrays import Array

# The most cells times years, and the most cells; then the same for a user who has set the tolerance and will wait.
_USUAL, _PATIENT = (1 << 22, 1 << 17), (1 << 24, 1 << 20)
# The most cells for a year that is known to a few digits only.
_OF_ROUGH_YEARS = 1 << 13
# A grid follows so many pairs of atoms a year for each of its cells.
_PAIRS_PER_CELL = 2
# A lattice of fewer cells than this may be smoothed away on both grids alike.
_HIDDEN_LATTICE = 8
# The rounding of one year's convolution, and that of an amount.
_ROUNDING, _SAME_AMOUNT = 2e-15, 1e-12


class WithinYears(Fund):
    def __init__(self, year: YearlyCost, reserve: Reserve, aim: float, *, is_patient: bool = False) -> None:
        assert reserve.years
        self.year, self.income, self.years, self.growth = year, reserve.income, reserve.years, 1 + reserve.interest
        self.aim, self.negligible = aim, _ROUNDING * self.years
        self.most_work, most_cells = _PATIENT if is_patient else _USUAL
        most_cells = _OF_ROUGH_YEARS if year.cost.promise else most_cells
        self.most_cells = min(1 << (self.most_work // self.years).bit_length() - 1, most_cells)
        self.spread = year.spread + max(year.cost.rough_isf(0.5) - self.income, 0) or max(self.income, 1.0)
        self.grid_error_factor = max(self.years / 5, 1)
        self._rough: dict[float, tuple[ByCapital, ByCapital]] = {}

    def guess(self, tails: Array) -> Array:
        return np.array([self.year.cost.rough_isf(tail) - self.income for tail in tails.tolist()])

    def _walk(self, top: float) -> Walk:
        tie = _SAME_AMOUNT * (top + self.years * self.income)
        return Walk(top=top, years=self.years, growth=self.growth, tie=tie)

    def _grid(self, top: float, cells: int) -> CostGrid:
        """A cost below its first node ends every walk, and one above its last takes every walk past the top."""
        rough_step, finer = top / ROUGH_CELLS, cells // ROUGH_CELLS
        below = ceil(np.clip((self.income - self.year.cost.floor) / rough_step, 0, ROUGH_CELLS)) + 3 * PAD
        above = ceil((ROUGH_CELLS + 4) * max(self.growth, 1))
        return self.year.on_grid(self.income, top / cells, finer * below, finer * above)

    def rough_bounds(self, top: float) -> tuple[ByCapital, ByCapital]:
        if top not in self._rough:
            grid, walk = self._grid(top, ROUGH_CELLS), self._walk(top)
            (least,), (most,) = walk.on_grids([grid], stops_at_top=True), walk.on_grids([grid])
            self._rough[top] = (lambda capitals: least(capitals) * (capitals <= USED_SHARE * top)), most
        return self._rough[top]

    def _with_errors(
        self, walk: Walk, cells: int, chance: ByCapital, grid_error: ByCapital, from_the_year: ByCapital
    ) -> RuinCurve:
        least, most = self.rough_bounds(walk.top)

        def other_error(capitals: Array) -> Array:
            # Within the grid, the rough bounds tell only about how much its end leaves open.
            from_the_end = np.abs(most(capitals) - least(capitals)) * np.where(capitals > USED_SHARE * walk.top, 1, 2)
            return from_the_end + np.abs(from_the_year(capitals)) + self.negligible

        shift = self.year.shift_error * float((self.growth ** -np.arange(1.0, self.years + 1)).sum())
        return RuinCurve(
            top=walk.top,
            cells=cells,
            chance=chance,
            grid_error=grid_error,
            other_error=other_error,
            tie=walk.tie,
            shift=shift,
        )

    def _on_lattice(self, top: float) -> RuinCurve | None:
        step, walk = self.year.lattice, self._walk(top)
        if self.growth != 1 or not step or (self.income + top - self.year.cost.floor) / step > 2 * self.most_cells:
            return None
        if not (years := self.year.on_lattice(self.income + top, 2 * self.most_cells)):
            return None
        usual, at_worst = (Atoms(year.amounts - self.income, year.masses) for year in years)
        chance = walk.on_lattice(usual, step, self.most_work)
        if not (chance and (worst := walk.on_lattice(at_worst, step, self.most_work))):
            return None
        return self._with_errors(walk, self.most_cells, chance, np.zeros_like, lambda u: worst(u) - chance(u))

    def _hidden_spacing(self, step: float) -> float:
        """The widest lattice that a grid smooths away. Interest shifts each year's against the last, into a finer."""
        interest, widest = abs(self.growth - 1), self.year.spacing
        spacings = widest * interest ** np.arange(int(interest * self.spread > 2 * widest), self.years)
        return float(spacings.max(where=spacings < _HIDDEN_LATTICE * step, initial=0.0))

    def curve(self, top: float, cells: int) -> RuinCurve:
        if cells == FIRST_CELLS and (exact := self._on_lattice(top)):
            return exact
        grid, walk, atoms = self._grid(top, cells), self._walk(top), self.year.atoms
        year = Atoms(atoms.amounts - self.income, atoms.masses)
        most_pairs = min(_PAIRS_PER_CELL * cells, self.most_work // self.years // 2)
        fine, coarse, worst = walk.on_grids([grid, grid.coarser(2), grid.coarser(2).at_worst()], year, most_pairs)
        hidden = self._hidden_spacing(grid.step)

        def chance(capitals: Array) -> Array:
            return (4 * fine(capitals) - coarse(capitals)) / 3

        def grid_error(capitals: Array) -> Array:
            around = capitals[:, None] + 2 * grid.step * WINDOW
            on_fine = fine.of_grid(around)
            density = np.abs(on_fine[:, 0] - on_fine[:, -1]) / (2 * grid.step * np.ptp(WINDOW))
            return 4 * np.abs(fine(around) - coarse(around)).max(axis=1) + density * hidden / 2

        def from_the_year(capitals: Array) -> Array:
            in_first_year = grid.error_at(self.growth * capitals) if self.year.cost.promise else 0.0
            return np.abs(worst.of_grid(capitals) - coarse.of_grid(capitals)) + in_first_year

        return self._with_errors(walk, cells, chance, grid_error, from_the_year)
