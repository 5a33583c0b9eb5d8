"""The least or the greatest value over the extreme claim laws that have the moments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from stoploss_cli.approximations.matched.canonical import canonical, principal, turning_points
from stoploss_cli.approximations.matched.claim_law import atoms_of
from stoploss_cli.approximations.matched.known import Known
from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.choice import EngineSettings, exact_engine
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.progress import tell

# The extreme laws have odd atoms, so they are priced roughly, and each value is moved outwards by its error.
_ROUGH = 3e-4
# With more parts than this, all take their extreme laws in step.
_MOST_PARTS_APART = 5
# The extreme claims beside the two principal ones: so many values of t below and above the second turning point.
_BELOW, _ABOVE = 5, 7


Choice = tuple[int, ...]
Measure = Callable[[Distribution, Array], Estimate]


def _premiums(law: Distribution, x: Array) -> Estimate:
    return Estimate((values := law.values(x, Accuracy.of_premiums(law.tolerance)))["premium"], values["premium_error"])


def _chances(law: Distribution, x: Array) -> Estimate:
    return Estimate((values := law.values(x, Accuracy.of_chances(law.tolerance)))["sf"], values["sf_error"])


def _percentiles(law: Distribution, tail: Array) -> Estimate:
    return law.amount_exceeded(tail)


def _tail_means(law: Distribution, levels: Array) -> Estimate:
    return law.tail_value_at_risk(levels)


def _layer_mean(law: Distribution, ends: Array) -> Estimate:
    """The error counts against a law, so that the chosen one is sure to lie beyond the matched one."""
    premiums = _premiums(law, ends)
    return Estimate(premiums.value[:1] - premiums.value[1:].sum(), -premiums.error.sum())


@dataclass
class Extremes:
    """`options` has each part with its matched claim, then with each extreme one. A choice takes one of each."""

    options: Sequence[Sequence[Compound]]
    tolerance: float
    matched: Distribution
    engines: dict[Choice, Distribution] = field(default_factory=dict)
    # The two ends of the range ask the same questions.
    answers: dict[tuple[Choice, Measure, bytes], Estimate] = field(default_factory=dict)

    def engine(self, choice: Choice, tolerance: float) -> Distribution:
        parts = [options[at] for options, at in zip(self.options, choice, strict=True)]
        return exact_engine(parts, EngineSettings(tolerance))

    def answer(self, choice: Choice, measure: Measure, asked: Array) -> Estimate:
        if choice not in self.engines:
            self.engines[choice] = self.engine(choice, max(self.tolerance, _ROUGH)) if any(choice) else self.matched
        if (key := (choice, measure, asked.tobytes())) not in self.answers:
            tell(f"Extreme distribution {len(self.engines)}")
            self.answers[key] = measure(self.engines[choice], asked)
        return self.answers[key]


@dataclass
class OverClaims(Distribution):
    extremes: Extremes
    side: int

    def _extreme(self, measure: Measure, asked: Array) -> tuple[Array, list[Choice]]:
        """The extreme values, and the choice of claims that gives each."""
        tried: dict[Choice, Array] = {}

        def height(choice: Choice) -> Array:
            answer = self.extremes.answer(choice, measure, asked)
            return tried.setdefault(choice, np.nan_to_num(self.side * answer.value + answer.error, nan=-inf))

        sizes = [len(options) for options in self.extremes.options]
        if len(sizes) > _MOST_PARTS_APART:
            choices = [tuple(at * (size - 1) // (max(sizes) - 1) for size in sizes) for at in range(max(sizes))]
        else:
            # Each part's effect is nearly apart from the others', so each is varied alone and the best are joined.
            alone = [
                [height(tuple(at if other == part else 0 for other in range(len(sizes)))) for at in range(size)]
                for part, size in enumerate(sizes)
            ]
            choices = list(zip(*(np.argmax(heights, axis=0).tolist() for heights in alone), strict=True))
        for choice in choices:
            height(choice)
        heights, choices = np.array(list(tried.values())), list(tried)
        return np.maximum(self.side * heights.max(axis=0), 0), [choices[at] for at in heights.argmax(axis=0)]

    def premium(self, x: Array) -> Array:
        return self._extreme(_premiums, x)[0]

    def sf(self, x: Array) -> Array:
        return self._extreme(_chances, x)[0].clip(0, 1)

    def isf(self, tail: Array) -> Array:
        return self._extreme(_percentiles, tail)[0]

    def tvar(self, levels: Array) -> Array:
        return self._extreme(_tail_means, levels)[0]

    def law_for_layer(self, start: float, end: float) -> Distribution:
        (choice,) = self._extreme(_layer_mean, np.array([start, end] if end < inf else [start]))[1]
        return self.extremes.engine(choice, self.extremes.tolerance)

    def notes(self, asked: Array, measure: str) -> list[str]:
        which = "greatest" if self.side > 0 else "least"
        return [f"is the {which} value over extreme claim distributions; that is evidence, not a proof"]


def extreme_claims(known: Known, far: float) -> list[Severity]:
    """The principal laws, and canonical ones whose top free atom steps from its least up to the amount `far`."""
    first, middle = turning_points(known)
    last = min(known.high, max(8 * middle, (far - known.mean) / known.sd))
    a, b, c = np.arcsinh([first, middle, last])
    t = np.sinh(np.append(np.linspace(a, b, _BELOW + 2)[1:-1], np.linspace(b, c, _ABOVE + 2)[1:-1]))
    laws = [*principal(known), *zip(*canonical(known, t), strict=True)]
    return [atoms_of(known, z, masses) for z, masses in laws]
