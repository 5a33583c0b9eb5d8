"""`optimize`: screen every structure with few digits, and price those in full that may be the best.

A structure is a combination of the listed values, with a point in the box of the ranges that have no step. Each
combination is searched on its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import inf, nan, prod

from stoploss_cli.amounts import in_full, plural
from stoploss_cli.errors import InputError, SeveralFaults, flag
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.commands.scenarios import PricedScenario, Ranking, Scenarios, gross_premium
from stoploss_cli.pricing.search import COARSE, Point, Score, Search, ValueLadder, coarse_grid
from stoploss_cli.reading.document.changes import Change, Scenario, change_of
from stoploss_cli.reading.document.grids import tidy
from stoploss_cli.reading.document.variations import Variation, refuse_too_many, scenario_of
from stoploss_cli.reading.goal import Condition, Goal
from stoploss_cli.remarks import Remarks
from stoploss_cli.what_if import Unpriced, WhatIf, attempt, attempt_all, failures_of, note_files

# So few structures are all priced in full at once.
_FEW = 8
# Leaders are priced in full so many at a time, and so many in all.
_AT_A_TIME, _MOST_LEADERS = 2, 40
# The search in full starts with steps of this share of a range.
_NEAR = 0.01
# A figure may pass its bound by its error, up to this share: a net that stops at the bound meets it.
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class _Trial:
    combination: tuple[Change, ...]
    point: Point
    name: str
    outcome: PricedScenario | Unpriced
    is_in_full: bool


class _Judge:
    """Says how good a priced structure is."""

    def __init__(self, goal: Goal, base_price: float) -> None:
        self.goal, self.base_price = goal, base_price

    def figure(self, priced: PricedScenario, column: str) -> Estimate:
        if column == "change":
            return priced.figures["gross"] * (1 / self.base_price if self.base_price else nan) - Estimate(1.0)
        return priced.figures.get(column, Estimate(nan))

    def _miss(self, priced: PricedScenario, condition: Condition, luck: float) -> float:
        figure, size = self.figure(priced, condition.column), abs(condition.bound) or 1.0
        excess = (figure.value - condition.bound) * (1 if condition.is_at_most else -1)
        slack = min(figure.error + 1e-11 * size, _SLACK * size)
        return (excess + (slack if condition.is_strict else -slack) - (luck * figure.error if luck else 0.0)) / size

    def score(self, trial: _Trial, luck: float = 0.0) -> Score:
        """With a luck of 1 every error falls in the trial's favour, and with -1 against it."""
        if isinstance(priced := trial.outcome, Unpriced):
            return Score.unpriced(len(self.goal.conditions))
        cost = self.figure(priced, self.goal.column)
        misses = [self._miss(priced, condition, luck) for condition in self.goal.conditions]
        return Score.of(cost.value - (luck * cost.error if luck else 0.0), misses)

    def rank(self, trial: _Trial, luck: float = 0.0) -> tuple[float, float]:
        score = self.score(trial, luck)
        return score.shortfall, score.cost


@dataclass(frozen=True)
class _Stage:
    """The trials at one accuracy."""

    what_if: WhatIf
    variations: Sequence[Variation]
    judge: _Judge
    is_in_full: bool

    @property
    def ladders(self) -> list[ValueLadder]:
        return [ValueLadder(key.span.low, key.span.high) for key in self.variations if key.span and not key.values]

    def _scenario(self, combination: Sequence[Change], point: Point) -> Scenario:
        listed, numbers = iter(combination), map(ValueLadder.value, self.ladders, point)
        return scenario_of(
            [
                change_of(key.path, key.span.text(tidy(next(numbers), 12)), "vary")
                if key.span and not key.values
                else next(listed)
                for key in self.variations
            ]
        )

    def trial(self, combination: tuple[Change, ...], point: Point) -> _Trial:
        scenario = self._scenario(combination, point)
        return _Trial(combination, point, scenario.name, attempt(self.what_if.price, scenario), self.is_in_full)

    def _or_killed(self, outcome: _Trial | Unpriced, combination: tuple[Change, ...], point: Point) -> _Trial:
        if isinstance(outcome, _Trial):
            return outcome
        return _Trial(combination, point, self._scenario(combination, point).name, outcome, self.is_in_full)

    def trials(self, structures: Sequence[tuple[tuple[Change, ...], Point]], activity: str) -> list[_Trial]:
        outcomes = attempt_all(lambda structure: self.trial(*structure), structures, activity)
        return [self._or_killed(outcome, *structure) for outcome, structure in zip(outcomes, structures, strict=True)]

    def _searched(self, starts: Sequence[_Trial], radius: float) -> _Trial:
        """The best near the best of these trials, which are of one combination."""
        first = min(starts, key=self.judge.rank)
        made = {trial.point: trial for trial in starts if trial.is_in_full == self.is_in_full}

        def score(point: Point) -> Score:
            made[point] = self.trial(first.combination, point)
            return self.judge.score(made[point])

        search = Search(self.ladders, score, {point: self.judge.score(trial) for point, trial in made.items()})
        return made[search.improve(first.point, radius)]

    def searches(self, starts: Sequence[Sequence[_Trial]], radius: float, activity: str) -> list[_Trial]:
        outcomes = attempt_all(lambda trials: self._searched(trials, radius), starts, activity)
        return [
            self._or_killed(outcome, first.combination, first.point)
            for outcome, (first, *_) in zip(outcomes, starts, strict=True)
        ]


def _leaders_in_full(screened: Sequence[_Trial], stage: _Stage, remarks: Remarks) -> list[_Trial]:
    """In turn, until no other could be the best, even if all its errors fell in its favour."""
    judge, priced = stage.judge, list[_Trial]()
    waiting = sorted((trial for trial in screened if isinstance(trial.outcome, PricedScenario)), key=judge.rank)

    def rivals_of(best: tuple[float, float]) -> list[_Trial]:
        return [trial for trial in waiting if judge.rank(trial, luck=1) < best]

    # Where the first has no rivals, those behind it fill the cores that would be idle.
    rivals = waiting and [waiting[0], *rivals_of(judge.rank(waiting[0])), *waiting]
    while rivals and len(priced) < _MOST_LEADERS:
        leaders = list(dict.fromkeys(rivals))[:_AT_A_TIME]
        priced += stage.searches([[leader] for leader in leaders], _NEAR, "Pricing the leaders")
        waiting = [trial for trial in waiting if trial not in leaders]
        rivals = rivals_of(min(map(judge.rank, priced)))
    if rivals:
        remarks.note(f"{len(rivals):,} more structures come as close to the best as the screening can tell")
    return [*priced, *waiting, *(trial for trial in screened if isinstance(trial.outcome, Unpriced))]


def _remark_on_the_best(trials: Sequence[_Trial], stage: _Stage, remarks: Remarks) -> None:
    (best, *others), judge = trials, stage.judge
    assert isinstance(best.outcome, PricedScenario)
    if (score := judge.score(best)).shortfall:
        missed = [
            f"{condition.text} with {in_full(judge.figure(best.outcome, condition.column).value)}"
            for condition, miss in zip(judge.goal.conditions, score.misses, strict=True)
            if miss > 0
        ]
        remarks.warn(f"no structure meets the conditions; the nearest comes first, and misses {' and '.join(missed)}")
        return
    for key in stage.variations:
        (value, number), ends = best.outcome.varied[key.path], key.ends
        if value in ends and ends[0] != ends[1]:
            can_go_on = number and not (number == 1 and key.path.endswith("share"))
            beyond = "; a wider range may hold a better one" if can_go_on else ""
            remarks.warn(f"the best structure lies at the end of the range of {key.path}, at {value}{beyond}")
    if judge.score(best, luck=-1).shortfall > 2 * _SLACK:
        remarks.note("the best structure lies so close to a condition that its error could carry it across")
    if others and judge.rank(others[0], luck=1) <= (0.0, judge.score(best, luck=-1).cost):
        remarks.note(f"the errors cannot tell the first two apart by their {judge.goal.column}")


def _check(variations: Sequence[Variation]) -> None:
    if not variations:
        example = flag("vary", "layers.1.attachment=100%:200%")
        raise InputError(f"optimize needs the keys that it may move, with their values; add one, as in {example}")
    if (searched := sum(not key.values for key in variations)) > max(COARSE):
        raise InputError(
            f"optimize searches {max(COARSE)} ranges at most, and {searched} have no step; give some a step"
        )
    refuse_too_many(prod(len(key.values) or COARSE[searched] for key in variations))


def _all_trials(what_if: WhatIf, full: _Stage, remarks: Remarks) -> list[_Trial]:
    combinations = list(product(*(key.values for key in full.variations if key.values)))
    grid = coarse_grid(full.ladders)
    structures = list(product(combinations, grid))
    is_screened = len(structures) > _FEW and what_if.basis.is_refined and not what_if.methods
    rough = replace(full, what_if=what_if.for_screening(), is_in_full=False) if is_screened else full
    # The first loads all that the others need, before they are dealt out.
    trials = [rough.trial(*structures[0]), *rough.trials(structures[1:], "Screening")]
    if all(isinstance(trial.outcome, Unpriced) for trial in trials):
        return trials
    best = trials
    if full.ladders:
        of_each = [trials[start : start + len(grid)] for start in range(0, len(trials), len(grid))]
        best = rough.searches(of_each, 1 / (COARSE[len(full.ladders)] - 1), "Searching")
    if is_screened:
        best = _leaders_in_full(best, full, remarks)
    # A single search is shown with its coarse grid, and of several only what each has found.
    beside = [trial for trial in trials if len(combinations) == 1 or isinstance(trial.outcome, Unpriced)]
    names = {trial.name for trial in best}
    return [*best, *(trial for trial in beside if trial.name not in names)]


def rank_structures(what_if: WhatIf, variations: Sequence[Variation], goal: Goal) -> Ranking:
    _check(variations)
    changes = [change for key in variations for change in key.values or [change_of(key.path, "0", "vary")]]
    what_if.refuse_overridden(changes)
    note_files(what_if.base, changes)
    base = attempt(partial(gross_premium, methods=what_if.methods, loadings=what_if.loadings), what_if.basis)
    judge = _Judge(goal, base.value if isinstance(base, Estimate) else nan)
    if (
        "change" in (goal.column, *(condition.column for condition in goal.conditions))
        and not 0 < judge.base_price < inf
    ):
        raise what_if.basis.refusal(
            "change is measured from the premium of the file as it stands, which has none; take gross in its place"
        )
    full, remarks = _Stage(what_if, variations, judge, is_in_full=True), Remarks()
    trials = _all_trials(what_if, full, remarks)
    failures = failures_of((trial.name for trial in trials), (trial.outcome for trial in trials))
    trials = [trial for trial in trials if isinstance(trial.outcome, PricedScenario)]
    if not any(trial.is_in_full for trial in trials):
        raise SeveralFaults(*failures)
    best = min((trial for trial in trials if trial.is_in_full), key=judge.rank)
    trials.sort(key=lambda trial: (trial is not best, judge.rank(trial)))
    if judge.score(best).cost == inf:
        raise what_if.basis.refusal(f"no structure has a finite {goal.column}; minimize another column")
    _remark_on_the_best(trials, full, remarks)
    if rough := sum(not trial.is_in_full for trial in trials):
        remarks.note(
            f"{rough:,} {plural('structure', rough)} behind the leaders got only the few digits of the screening"
        )
    priced = [
        trial.outcome if trial.is_in_full else replace(trial.outcome, remarks=())
        for trial in trials
        if isinstance(trial.outcome, PricedScenario)
    ]
    return Ranking(
        scenarios=Scenarios(priced=tuple(priced), level=what_if.level, failures=failures),
        meets=tuple(not judge.score(trial).shortfall for trial in trials),
        base_price=judge.base_price,
        remarks=tuple(remarks),
    )
