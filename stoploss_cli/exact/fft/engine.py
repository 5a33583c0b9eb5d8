"""The FFT engine: plan passes and refine them until every amount has the accuracy asked of it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stoploss_cli.exact.base import ROUGH_TOLERANCE, just_above
from stoploss_cli.exact.fft import rounding
from stoploss_cli.exact.fft.bounded_pass import BoundedPass
from stoploss_cli.exact.fft.goals import GoalEngine, within_errors
from stoploss_cli.exact.fft.inverse import Goal, invert_exact
from stoploss_cli.exact.fft.passes import LONG, LatticePass, Pass
from stoploss_cli.exact.fft.plan import ATTEMPTS, Plan, make_plan
from stoploss_cli.exact.fft.smooth_pass import SmoothPass
from stoploss_cli.exact.fft.spikes import NO_ATOMS, Atoms
from stoploss_cli.exact.fft.total import FLOOR_CHANCE, Total
from stoploss_cli.exact.fft.waves import fast_size
from stoploss_cli.model.estimate import LEAST_ERROR, Estimate, unknown_values
from stoploss_cli.model.numerics import Array, distinct
from stoploss_cli.model.portfolio import KnownPart

FIRST_SIZE = 1 << 11
LAST_SIZE = 1 << 21
LAST_LATTICE_SIZE = 1 << 23
# Nodes times transforms that one engine may spend: about ten seconds. After that, only small passes are made.
MOST_WORK = 3 << 26
_KEPT_NODES = 3 << 21
_FAR_TAIL = 1e-7
# A smooth pass up to this size is quicker than a bounded one, and so is a lattice.
_QUICK_SIZE = 1 << 15
# A lattice is taken once it has at most so many times the nodes of the pass whose turn it is.
_LATTICE_WORTH = 3
# The next bounded pass is finer by the factor that the worst miss suggests, with this margin and at most so much.
_MARGIN, _MOST_GROWTH = 1.3, 512
# Pairs of amounts from which a pass lists its atoms: for each node, and at the most.
_SPIKE_WORK_PER_NODE, _MOST_SPIKE_WORK = 16, 2_000_000
# At a rough tolerance only the heaviest atoms matter, and a short pass lists them from so many pairs.
_MOST_ROUGH_SPIKE_WORK = 400
# Percentiles first search with bounded passes up to these sizes, without and with continuous claims.
_SEARCH_SIZE, _SEARCH_SIZE_WITH_PIECES = 1 << 13, 1 << 18


class _Request:
    """The best values so far for some amounts, and which of them still miss their goal."""

    def __init__(self, x: Array, values: Array, goal: Goal, largest: int, *, is_shortfall: bool) -> None:
        """`largest` is the size that a bounded pass may have."""
        self.x, self.values, self.goal, self.largest, self.is_shortfall = x, values, goal, largest, is_shortfall
        # For each amount, the cell that a bounded pass would need. A gap falls by a known power of the cell.
        self.cells = np.full(x.size, np.inf)
        self.open = np.isinf(values["sf_error"])
        self.is_noisy = np.zeros(x.size, bool)

    def read(self, source: Pass, places: Array) -> tuple[Array, Array]:
        """Take what is better from a pass. Of the places that still miss: those a finer pass helps, and the rest."""
        values = source.evaluate(self.x[places], is_shortfall=self.is_shortfall)
        premium, sf = self.goal(values, places, source.cost)
        # fmax passes over the nan of an infinite premium.
        miss, residue = (
            np.fmax(values[f"premium_{k}"] / premium, values[f"sf_{k}"] / sf) for k in ("error", "residue")
        )
        miss[np.isinf(values["sf_error"])] = np.inf
        if isinstance(source, BoundedPass):
            order = 0.5 if source.plan.kept.has_pieces else 1
            shortfall = np.fmax(np.sqrt(values["premium_error"] / premium), (values["sf_error"] / sf) ** order)
            self.cells[places] = source.period / source.size / np.minimum(_MARGIN * shortfall, _MOST_GROWTH)
        is_met = miss <= 1
        self.keep_better(values, places, is_met)
        self.open[places[is_met]] = False
        helped = residue < np.maximum(miss / 2, 0.5)
        return places[~is_met & helped], places[~is_met & ~helped]

    def keep_better(self, values: Array, places: Array, is_wanted: Array) -> None:
        kept = self.values[places]
        for error, names in (("premium_error", ["premium"]), ("sf_error", ["sf", "cdf", "density", "density_error"])):
            better = ((values[error] <= kept[error]) & ~np.isnan(values[names[0]])) | is_wanted
            for name in [error, *names]:
                np.copyto(kept[name], values[name], where=better)
        self.values[places] = kept

    def next_size(self, plan: Plan, places: Array, least: int) -> int:
        wanted = plan.period / np.fmin.reduce(self.cells[places], initial=np.inf)
        if plan.kept.widest_cell:
            wanted = min(wanted, plan.period / plan.kept.widest_cell)
        return fast_size(min(max(wanted, least), LAST_SIZE))

    def has_no_finer(self, source: Pass) -> bool:
        return source.is_finest or (isinstance(source, BoundedPass) and LAST_SIZE > self.largest <= source.size)

    def within(self, plan: Plan, among: Array) -> Array:
        return np.flatnonzero(among & (self.x >= plan.low) & (self.x <= plan.high))


class FftEngine(GoalEngine):
    def __init__(self, parts: Sequence[KnownPart], tolerance: float, *, may_split: bool = True) -> None:
        self.total, self.tolerance, self.may_split = Total(parts), tolerance, may_split
        self.is_discrete = not self.total.pieces
        self.lattice = self.total.lattice
        self.floor = self.total.floor
        self.passes: list[Pass] = []
        self.work = 0.0

    def shortfalls_within(self, x: Array, errors: Array) -> Array:
        return self.values_for(x, partial(within_errors, errors), is_shortfall=True)

    def _known_atoms(self) -> Atoms:
        """What the passes so far have listed among their own amounts. Each mass is at most the true one."""
        amounts, masses = [np.empty(0)], [np.empty(0)]
        for known in self.passes:
            inside = (known.spikes.amounts >= known.plan.low) & (known.spikes.amounts <= known.plan.high)
            amounts.append(known.spikes.amounts[inside])
            masses.append(known.spikes.masses[inside])
        order = np.argsort(joined := np.concatenate(amounts))
        firsts = np.flatnonzero(joined[order] > just_above(np.append(-1e300, joined[order][:-1])))
        return (
            (joined[order][firsts], np.maximum.reduceat(np.concatenate(masses)[order], firsts))
            if order.size
            else NO_ATOMS
        )

    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate:
        largest = LAST_SIZE if field != "sf" else _SEARCH_SIZE_WITH_PIECES if self.total.pieces else _SEARCH_SIZE
        with np.errstate(all="ignore"):
            return invert_exact(
                self.total,
                partial(self.values_for, largest=largest),
                field,
                targets,
                tolerance,
                known_atoms=self._known_atoms,
                stops_early=self.tolerance >= ROUGH_TOLERANCE,
            )

    def values_for(self, x: Array, goal: Goal, largest: int = LAST_SIZE, *, is_shortfall: bool = False) -> Array:
        with np.errstate(all="ignore"):
            request = _Request(
                x, self._plain_values(x, is_shortfall=is_shortfall), goal, largest, is_shortfall=is_shortfall
            )
            for known in reversed(self.passes):
                if (places := request.within(known.plan, request.open)).size:
                    too_coarse, _ = request.read(known, places)
                    request.open[self._near_top(request, too_coarse, known.plan)] &= not request.has_no_finer(known)
            self._refine(request)
            self._split_jumps(request)
            values = request.values
            values["premium"] = np.maximum(values["premium"], 0)
            values["sf"] = np.clip(values["sf"], 0, 1)
            values["cdf"] = np.where(values["cdf"] <= values["sf_error"], 0.0, np.minimum(values["cdf"], 1))
            values["premium_error"] += LEAST_ERROR * np.fmax(values["premium"], 0)
            return values

    def _plain_values(self, x: Array, *, is_shortfall: bool) -> Array:
        """The values that need no pass: outside the total's range, and at zero.

        At or below every total the premium is E[S] - x, and at or above every total the shortfall is x - E[S].
        """
        total, values = self.total, unknown_values(x.size)
        above = just_above(x)
        low = (above < total.lowest) | (x <= total.floors.of_total)
        zero = ~low & (x == 0) & (total.least_claim >= 0)
        high = above >= total.highest
        if not (is_plain := low | zero | high).any():
            return values
        for name in ("premium_error", "sf_error", "density_error"):
            values[name][is_plain] = 0.0
        values["premium"][low | zero] = total.moments.mean - x[low | zero]
        values["premium_error"][low] = rounding.OF_LONG_SUM * np.abs(x[low])
        values["sf"][low], values["cdf"][low], values["sf_error"][low] = 1.0, 0.0, FLOOR_CHANCE
        values["sf"][zero], values["cdf"][zero] = -np.expm1(total.log_p0), np.exp(total.log_p0)
        values["density_error"][zero] = np.inf
        values["premium"][high], values["sf"][high], values["cdf"][high] = 0.0, 0.0, 1.0
        if is_shortfall:
            values["premium"][low | zero] = values["premium_error"][low] = 0.0
            values["premium"][high] = x[high] - total.moments.mean
        return values

    def _refine(self, request: _Request) -> None:
        tries = np.zeros(request.x.size, int)
        while request.open.any():
            least_tried = tries[request.open].min()
            waiting = request.open & (tries == least_tried)
            plan = make_plan(self.total, distinct(request.x[waiting]), self.tolerance, least_tried)
            places = request.within(plan, waiting)
            size = request.next_size(plan, self._near_top(request, places, plan), FIRST_SIZE)
            while True:
                fresh = self._pass(plan, size, request.largest)
                places, badly_planned = request.read(fresh, places)
                tries[badly_planned] += 1
                if not (unserved := self._near_top(request, places, plan)).size or request.has_no_finer(fresh):
                    break
                size = request.next_size(plan, unserved, (2 if isinstance(fresh, BoundedPass) else 4) * fresh.size)
            request.open[unserved] = False
            self._remember(fresh)
            request.open &= tries < len(ATTEMPTS)
        request.is_noisy = tries == len(ATTEMPTS)

    def _split_jumps(self, request: _Request) -> None:
        """A last resort for the far tails in which rounding defeated every plan."""
        values = request.values
        places = np.flatnonzero(request.is_noisy & (values["sf"] < _FAR_TAIL) & (values["sf_error"] > 1e-100))
        if not places.size or not self.may_split or request.is_shortfall:
            return
        from stoploss_cli.exact.fft.one_jump import values_by_jumps

        x, sf = request.x[places], max(float((values["sf"] - values["sf_error"])[places].min()), 1e-20)
        split = values_by_jumps(
            self.total, x, sf, lambda parts: FftEngine(parts, self.tolerance / 4, may_split=False).values(x)
        )
        if split is not None:
            request.keep_better(split, places, np.zeros(places.size, bool))

    def _near_top(self, request: _Request, places: Array, plan: Plan) -> Array:
        """Amounts far below a plan's cap are better off in a shorter window of their own."""
        start = self.total.floors.less_a_claim
        return places[request.x[places] - start >= (plan.high - start) / 3]

    def _pass(self, plan: Plan, size: int, largest: int) -> Pass:
        """The claims' own lattice if it is short; else a smooth pass if it sees all periods; else a bounded one."""
        bounded_size = min(size, largest)
        nodes = fast_size(plan.period / plan.step) if plan.step else np.inf
        longest = LAST_LATTICE_SIZE if bounded_size == LAST_SIZE else max(_LATTICE_WORTH * bounded_size, _QUICK_SIZE)
        if plan.step and nodes <= longest:
            lattice = LatticePass(self.total, plan, plan.step, int(nodes))
            self.work += nodes * (6 + 2 * len(lattice.summands))
            return lattice
        fresh: Pass
        if plan.period <= max(size, _QUICK_SIZE) * plan.kept.widest_cell:
            size = max(size, fast_size(plan.period / plan.kept.widest_cell))
            fresh = SmoothPass(self.total, plan, size, self._spike_work(size))
        else:
            fresh = BoundedPass(self.total, plan, bounded_size, spike_work=self._spike_work(bounded_size))
        cost = fresh.size * (20 + sum(12 if summand.points[0].size > 3 else 4 for summand in fresh.summands))
        self.work += cost
        fresh.is_finest = fresh.size >= LAST_SIZE or (fresh.size >= LONG and self.work + 2 * cost > MOST_WORK)
        fresh.is_finest &= not (plan.step and nodes <= LAST_LATTICE_SIZE and self.work < 1.5 * MOST_WORK)
        return fresh

    def _remember(self, fresh: Pass) -> None:
        self.passes.append(fresh)
        while len(self.passes) > 64 or (len(self.passes) > 1 and sum(p.held for p in self.passes) > _KEPT_NODES):
            del self.passes[0]

    def _spike_work(self, size: int) -> int:
        most = _MOST_ROUGH_SPIKE_WORK if self.tolerance >= ROUGH_TOLERANCE and size < LONG else _MOST_SPIKE_WORK
        return min(_SPIKE_WORK_PER_NODE * size, most)
