"""One pass over all the models of a portfolio.

The years whose claims all lie on multiples of a step are read exactly, and the others through a fade. To the errors of
`fft/passes.py` and `fft/fade.py` it adds three, all estimated:

    factors   the checks of `rules.py`, summed like the values
    ripple    what atoms closer than a few cells can hide: density * cell in sf, and density * cell^2 in the premium
    left out  the models beyond the reach of the sums
"""

from dataclasses import replace
from math import ceil, floor, inf, log2

import numpy as np
from numpy.fft import fft, irfft

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.fade import NEIGHBOURS, Faded, fades, tail_kernels
from stoploss_cli.engines.fft.fourier import Circle
from stoploss_cli.engines.fft.kept import widest_cell_of
from stoploss_cli.engines.fft.kinks import Readings, approach_kinks
from stoploss_cli.engines.fft.passes import LONG, Pass, lattice_kernels
from stoploss_cli.engines.fft.plan import Plan
from stoploss_cli.engines.fft.waves import fast_size
from stoploss_cli.engines.mixture.grid import ModelGrid
from stoploss_cli.engines.mixture.rules import sizes_of_checks
from stoploss_cli.engines.mixture.sums import REACH, Fineness, SparseSums, sparse_sums
from stoploss_cli.engines.mixture.total import MixedKept, MixedModelsTotal
from stoploss_cli.numerics.arrays import EPSILON, Array
from stoploss_cli.numerics.estimate import VALUES
from stoploss_cli.numerics.step import common_step

# A step is used if it is at least this share of the cell that was asked for, or leaves no more steps than this.
_SHORTEST_STEP, _FEW_STEPS = 0.7, 1 << 12
# Where all claims lie on it, the same for a lattice, which needs no finer pass.
_SHORTEST_LATTICE, _SHORT_LATTICE = 0.25, 1 << 14
# Where the atoms share no such step, so many of the heaviest are tried.
_HEAVIEST = 4
# Kinks that are this many cells apart are in plain view.
_CELLS_IN_VIEW = 16
# The fade hides a comb of atoms up to 3.4 cells apart, whose sf strays from its middle by half of that.
_HIDDEN_IN_SF = 1.7
# The density of the ripple is blurred by a bell, which has fallen by this logarithm at the last of its frequencies.
_BLUR_DEPTH = 40
# Each expected claim adds the rounding of its transform to the logarithm of the total's.
OF_EACH_CLAIM = 20 * EPSILON
# Where the terms are analytic in the frequency, the rule's error falls at least as the square of its check does. It
# is taken as this many times that square.
_SQUARE_SAFETY = 10
# Chernoff's bound stands for a value only where it is below this. It is taken so many times, as it rests on a sketch.
_NEXT_TO_NIL, _OF_SKETCH = 1e-9, 3
# The premiums of the models that are left out are taken as at most this many times the mean and the amount together.
FAR_PREMIUM = 10
# The work of reading out a pass: at all, and for each node and sum.
_LEAST_WORK, _READOUT_WORK = 2e6, 60
# A coarse rule for trend saves work if its step is this many times the fine one's.
_WORTH_TWO_RULES = 1.5


def _is_sparse(fineness: Fineness) -> bool:
    return fineness.coarse_trend > _WORTH_TWO_RULES * fineness.trend


def _models_of(fineness: Fineness) -> Array:
    """About how many trends a unit of normal score holds, and how many pairs of a trend and a frequency."""
    frequencies = 2 * REACH / fineness.frequency
    if not _is_sparse(fineness):
        return np.array([1, frequencies]) / fineness.trend
    return np.array([1, 3]) / fineness.trend + np.array([1, frequencies]) / fineness.coarse_trend


def squared(checks: Array, values: Array, gap: Array, step: float) -> Array:
    """The error of a sum over frequency whose terms are analytic. `gap` is the premium less the shortfall."""
    # A concentrated portfolio's sf is nearly a step in the factor, and its premium a kink.
    premium = np.fmin(values["premium"], values["premium"] - gap)
    scales = np.abs([step * step * premium, step * np.minimum(values["sf"], 1 - values["sf"])])
    return checks * np.fmin(_SQUARE_SAFETY * checks / scales, 1)


def _step(total: MixedModelsTotal, period: float, size: int, *, may_grow: bool) -> tuple[float | None, bool]:
    """A step of all the fixed atoms, or else of the heaviest; and whether it serves all."""
    amounts, claims = total.models.fixed_atoms
    least = min(_SHORTEST_STEP * period / size, period / _FEW_STEPS) if may_grow else 2 * period / size
    if not amounts.size or (total.models.fixed_step or 0) >= least:
        return total.models.fixed_step, True
    chosen: list[float] = []
    for amount in amounts[np.argsort(-claims)[:_HEAVIEST]].tolist():
        if (common_step(np.array([*chosen, amount])) or 0) >= least:
            chosen.append(amount)
    return common_step(np.array(chosen)), False


def _grid(total: MixedModelsTotal, plan: Plan, kept: MixedKept, size: int, *, may_grow: bool) -> tuple[ModelGrid, bool]:
    """The grid, and whether every period of the claims is in plain view on it.

    If it `may_grow`, it can be longer than `size`, so that a short step of the atoms lies on it.
    """
    period, lattice = plan.period, total.lattice
    if lattice and period / lattice <= max(size / _SHORTEST_LATTICE, _SHORT_LATTICE):
        steps = fast_size(period / lattice)
        return ModelGrid(period=steps * lattice, size=steps, steps=steps, tilt=plan.tilt, cap=kept.cap), True
    step, serves_all = _step(total, period, size, may_grow=may_grow)
    steps, per_step = 1, size
    if step:
        step /= 2 ** max(ceil(log2(2 * step / period)), 0)
        steps = fast_size(period / step) if period > 6 * step else ceil(period / step)
        period, per_step = steps * step, 2 ** max(round(log2(step * size / period)), 1)
    cell, models = period / (steps * per_step), total.models
    pieces = [piece for part in models.claims for piece in part.losses.losses.pieces]
    is_listed = bool(models.lives) or any(part.losses.losses.amounts.any() for part in models.claims)
    is_in_view = (
        serves_all
        and not (models.risk.severity and is_listed)
        and per_step >= _CELLS_IN_VIEW
        and all(cell <= widest_cell_of(piece) for piece in (total.pieces if pieces else ()))
    )
    has_rough = bool(pieces) and not (is_in_view or models.risk.severity)
    grid = ModelGrid(
        period=period, size=steps * per_step, steps=steps, tilt=plan.tilt, cap=kept.cap, has_rough=has_rough
    )
    return grid, is_in_view


class GridPass(Pass):
    total: MixedModelsTotal

    def __init__(self, total: MixedModelsTotal, plan: Plan, fineness: Fineness, *, may_grow: bool) -> None:
        assert isinstance(plan.kept, MixedKept)
        kept, models = plan.kept, total.models
        self.grid, self.is_in_view = grid, _ = _grid(total, plan, kept, fineness.size, may_grow=may_grow)
        super().__init__(total, plan, grid.period, grid.size)
        self.fineness, self.cost = fineness, LONG
        self.left_out, self.cgf = kept.left_out, float(kept.cgf_and_log_p0(np.array([plan.tilt]))[0][0])
        rules = fineness if _is_sparse(fineness) else replace(fineness, coarse_trend=0.0)
        sums = sparse_sums(models, grid, rules, reach=kept.reach, cgf=self.cgf, corrects_kinks=False)
        self.is_analytic = models.highest_chance * sums.frequencies[-1] < 1
        self.work = sum(sums.works) + _LEAST_WORK + _READOUT_WORK * grid.size * (len(sums.transforms) + 4)
        self._works = np.array([self.work - sums.work_by_frequency, sums.work_by_frequency])
        self.held = 10 * grid.size
        self.mass, self.no_claim = float(sums.transforms[0, 0].real), sums.transforms[:, -1].real
        self.log_no_claim, self.large_mean = float(np.log(max(self.no_claim[0], 0)) + self.cgf), float(sums.excess[0])
        self.mean = float(sums.mean[0])
        self._check_plan(float(np.log(self.mass - self.no_claim[0])) + self.cgf)
        noise = self.mass * (rounding.OF_TRANSFORM + OF_EACH_CLAIM * total.expected_claims * sums.amplitudes)
        fixed = self._read_fixed(sums.transforms[:, grid.columns["fixed"]], noise[grid.columns["fixed"]])
        self.first = floor(plan.low / grid.cell) - 2 * NEIGHBOURS.size
        self.nodes = np.arange(self.first, ceil(plan.high / grid.cell) + 2 * NEIGHBOURS.size)
        checks = self._fixed_at(self.nodes * grid.cell, slice(1, None))
        self.faded: Faded | None = None
        self.ripple = np.zeros(self.nodes.size)
        if not grid.is_lattice:
            checks += self._read_others(sums.transforms, fixed, noise[grid.columns["fine"]])
        self._keep_checks(checks, sums)

    def work_at(self, fineness: Fineness) -> float:
        """Of a finer pass. Its grid may leap to the claims' own lattice."""
        assert isinstance(self.plan.kept, MixedKept)
        size = _grid(self.total, self.plan, self.plan.kept, fineness.size, may_grow=True)[0].size
        return float(self._works @ (_models_of(fineness) / _models_of(self.fineness))) * size / self.grid.size

    def _read_fixed(self, transforms: Array, noise: Array) -> Array:
        """Keep the tilted premiums and sf of the years on the step. Returns their transforms over a whole period."""
        grid = self.grid
        circle = Circle(grid.period, grid.steps, on_lattice=True)
        kernels = np.array(lattice_kernels(circle, grid.tilt))
        self.fixed = (
            irfft(kernels[:, None] * (transforms - self.no_claim[:, None]), grid.steps)
            if grid.steps > 1
            else np.zeros((2, len(transforms), 1))
        )
        self.fixed_rounding = 2 / grid.steps * np.abs(kernels) @ noise
        return fft(irfft(transforms, grid.steps)) if grid.steps > 1 else transforms

    def _fixed_at(self, x: Array, sums: slice) -> Array:
        """With n the multiple of the step at or below x: sf(x) = sf(n), and premium(x) = premium(n) - (x - n) sf(n)."""
        index = np.floor(just_above(x) / self.grid.step)
        node = index * self.grid.step
        values = np.minimum(self._untilt(node), 1e300) * self.fixed[:, sums, index.astype(np.int64) % self.grid.steps]
        values[0] -= np.maximum(x - node, 0) * values[1]
        return values

    def _read_others(self, transforms: Array, fixed: Array, noise: Array) -> Array:
        """Keep the faded values of the other years, and their ripple. Returns their checks at the nodes."""
        grid, circle = self.grid, Circle(self.grid.period, self.grid.size)
        fixed = fixed[:, np.arange(grid.size // 2 + 1) % grid.steps]
        others, (fade, coarser_fade) = transforms[:, grid.columns["fine"]] - fixed, fades(grid.size)
        coarse, top_octave = transforms[0, grid.columns["coarse"]], others[0] * fade
        top_octave[: coarse.size] -= (coarse - fixed[0, : coarse.size]) * coarser_fade[: coarse.size]
        self.faded = Faded(circle, grid.tilt, others[0], top_octave, noise)
        untilt, places = self._untilt(self.nodes * grid.cell), self.nodes % grid.size
        if not self.is_in_view:
            count = grid.size // 8
            rough = transforms[0, grid.columns["rough"]] - fixed[0, :count] if grid.has_rough else others[0, :count]
            bell = np.exp(-_BLUR_DEPTH * np.linspace(0, 1, count) ** 2)
            density = untilt * np.abs(irfft(rough * bell, grid.size, norm="forward"))[places] / grid.period
            self.ripple = density * self._unblurred(self.nodes * grid.cell)
        kernels = tail_kernels(circle, grid.tilt)[:2, None] * fade
        return untilt * irfft(kernels * others[1:], grid.size, norm="forward")[..., places]

    def _unblurred(self, x: Array) -> Array:
        """The factor on severity moves the amounts that are not at a limit, and so blurs their ripple."""
        amounts, claims = self.total.models.fixed_atoms
        moving = 1 - min(float(np.abs(amounts) @ claims) / abs(self.total.moments.mean or 1), 1)
        return np.exp(-0.5 * (self.total.risk.severity_sdlog * moving * x / self.grid.cell) ** 2)

    def _keep_checks(self, checks: Array, sums: SparseSums) -> None:
        """Add what `evaluate` adds, and keep the largest check about each node: for premium, sf and shortfall."""
        x, no_claim = self.nodes * self.grid.cell, self.no_claim[1:, None] * np.exp(min(self.cgf, 700))
        # The checks of a constant are not quite zero.
        (of_kept, sf), mean, mass = checks, sums.mean[1:, None], sums.wholes[1:, None]
        if self.grid.tilt > 0:
            premium = of_kept + sums.excess[1:, None] - np.minimum(x, 0) * no_claim
            checks = np.array([premium, sf + (x < 0) * no_claim, premium + x * mass - mean])
        else:
            shortfall = of_kept + np.maximum(x, 0) * no_claim
            checks = np.array([shortfall + mean - x * mass, sf - (x >= 0) * no_claim + mass, shortfall])
        by_sum = np.moveaxis(checks, 1, 0)
        sizes = np.array([sizes_of_checks(of_rule) for of_rule in np.split(by_sum, np.cumsum(sums.checks[:2]))])
        shifts = (0, -1) if self.grid.is_lattice else range(NEIGHBOURS[0], NEIGHBOURS[-1] + 1)
        self.checks = np.max([np.roll(sizes, shift, axis=-1) for shift in shifts], axis=0)
        self.fixed = self.fixed[:, :1]

    def _places(self, x: Array) -> Array:
        return (np.floor(just_above(x) / self.grid.cell).astype(np.int64) - self.first).clip(0, self.nodes.size - 1)

    def _smooth(self, x: Array) -> Readings:
        assert self.faded
        rows, errors, noise = self.faded.read(x, self._untilt(x))
        return rows, errors, noise + self._wrap_around(x)

    def _kept_values(self, x: Array) -> Array:
        grid = self.grid
        if self.faded:
            # An atom that is not on the step may lie on a kink, unless a factor moves it.
            can_continue = self.is_in_view or self.total.risk.severity
            readings = approach_kinks(
                self.total, self._smooth, x, cell=grid.cell, widest_cell=inf if can_continue else 0, unlisted=0 * x
            )
            values = self.faded.records(x, *readings)
            ripple = self.ripple[self._places(x)]
            values["premium_error"] += ripple * grid.cell**2
            values["sf_error"] += _HIDDEN_IN_SF * ripple * grid.cell
            values["density_error"] += ripple
        else:
            values = np.zeros(x.size, VALUES)
            values["premium_residue"], values["sf_residue"] = self._wrap_around(x)
        (premium,), (sf,) = self._fixed_at(x, slice(1))
        values["premium"] += premium
        values["sf"] += sf
        if grid.steps > 1:
            of_premium, of_sf = np.outer(
                self.fixed_rounding, self._untilt(np.floor(just_above(x) / grid.step) * grid.step)
            )
            values["premium_residue"] += of_premium + grid.step * of_sf + rounding.OF_AMOUNT * np.abs(x * sf)
            values["sf_residue"] += of_sf
        far = FAR_PREMIUM * (np.abs(x) + np.nan_to_num(abs(self.total.moments.mean), posinf=0))
        values["premium_residue"] += self.left_out * far
        values["sf_residue"] += self.left_out
        return values

    def evaluate(self, x: Array, *, is_shortfall: bool = False) -> Array:
        """Beyond all that the models can pay the tilt runs away, and Chernoff's bound says more than the pass does."""
        values = super().evaluate(x, is_shortfall=is_shortfall)
        if self.plan.tilt < 0 or is_shortfall:
            return values
        chance = _OF_SKETCH * np.exp((self.plan.cgf - np.outer(x, self.plan.grid)).min(axis=1)) + self.left_out
        bounded = np.zeros(x.size, VALUES)
        bounded["premium"], bounded["cdf"], bounded["density_error"] = self.large_mean, 1.0, inf
        bounded["sf_error"] = bounded["sf_residue"] = chance
        bounded["premium_error"] = bounded["premium_residue"] = FAR_PREMIUM * chance * x + self.total.mean_error
        return np.where((x > 0) & (chance < _NEXT_TO_NIL) & ~(values["sf_error"] <= chance), bounded, values)

    def factor_errors(self, x: Array, values: Array, *, is_shortfall: bool) -> Array:
        """The errors of the sums over trend, frequency and coarse trend: each for the premium and for sf."""
        errors = self.checks[..., self._places(x)][:, [2, 1] if is_shortfall else [0, 1]]
        if self.is_analytic:
            gap = self.total.moments.mean - x
            errors[1] = squared(errors[1], values, -gap if is_shortfall else gap, self.fineness.frequency)
        return errors

    def _add_factor_errors(self, x: Array, values: Array, *, is_shortfall: bool) -> None:
        premium, sf = self.factor_errors(x, values, is_shortfall=is_shortfall).sum(axis=0)
        values["premium_error"] += premium
        values["sf_error"] += sf
        values["density_error"] += sf * (np.pi / (2 * self.grid.cell))
