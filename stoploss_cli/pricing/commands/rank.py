"""The five measures of fit of Hürlimann (2003, section 6), with the deductibles as class bounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stoploss_cli.approximations.registry import Choice, parse_methods
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.premiums import exact_values
from stoploss_cli.pricing.measures.deductibles import deductibles_of
from stoploss_cli.pricing.methods import Question, choose, fitted, hear
from stoploss_cli.remarks import Remark, Remarks

_MEASURES = ("chi2", "cvm", "sld", "led", "med", "worst_dev")


@dataclass(frozen=True, kw_only=True)
class Scores:
    choices: tuple[Choice, ...]
    class_bounds: Array
    # Each measure's value for each choice.
    measures: dict[str, Array]
    remarks: tuple[Remark, ...]


def _sum(gaps: Array, weights: Array) -> float:
    """The sum of gap^2 / weight. A term without a gap is 0; one whose weight is not positive is infinite."""
    return float(np.where(gaps == 0, 0, np.where(weights <= 0, np.inf + gaps, gaps**2 / weights)).sum())


def _gaps(fitted: Array, true: Array) -> Array:
    """fitted - true, where 0 stands for a gap that rounding alone made."""
    return np.where(np.abs(fitted - true) <= 1e-12 * np.abs(true), 0.0, fitted - true)


def _measures(sf: Array, premium: Array, true_sf: Array, true_premium: Array) -> list[float]:
    limited, true_limited = premium[0] - premium[1:], true_premium[0] - true_premium[1:]
    excess, true_excess = (np.where(s == 0, 0, p / s)[1:] for p, s in ((premium, sf), (true_premium, true_sf)))
    deviations = np.abs(premium / true_premium - 1)[true_premium > 0]
    return [
        _sum(np.diff(_gaps(sf, true_sf)), -np.diff(sf)),
        (sf.size - 1) * _sum(_gaps(sf, true_sf), sf * (1 - sf)),
        _sum(_gaps(premium, true_premium)[1:], premium[1:] ** 2),
        _sum(_gaps(limited, true_limited), limited**2),
        _sum(_gaps(excess, true_excess), excess**2),
        100 * float(deviations.max(initial=0.0)),
    ]


@one_table
def score_methods(basis: Basis, methods: Sequence[str], deductibles: Sequence[float]) -> Scores:
    everything = [c.label for c in parse_methods(["all"], "premium", with_bounds=False) if c.label != "monte-carlo"]
    choices, remarks = choose(basis, methods, everything, "premium", with_bounds=False), Remarks()
    basis.require_finite_mean("every stop-loss premium")
    x = np.unique(deductibles_of(basis, deductibles))
    if x.size < 2:
        raise basis.refusal("rank needs at least two deductibles as class bounds; try -d 0:800%:100%")
    if (true := exact_values(basis, x, remarks)) is None or np.isnan(true["premium"]).any():
        raise basis.refusal("rank needs an exact premium at each deductible; give the whole model, or a benchmark")
    if np.isnan(true["sf"]).any():
        remarks.note("chi2, cvm and med need the cdf of each benchmark row")
    scores = np.full((len(choices), len(_MEASURES)), np.nan)
    for row, choice in enumerate(choices):
        if law := fitted(basis, choice, "premium", remarks):
            scores[row] = _measures(law.sf(x), law.premium(x), true["sf"], true["premium"])
            hear(law, choice.label, Question("premium", x), remarks)
    if np.isinf(scores).any():
        remarks.note("a measure is infinite where a method gives no positive probability or premium to a class")
    measures = dict(zip(_MEASURES, scores.T, strict=True))
    return Scores(choices=tuple(choices), class_bounds=x, measures=measures, remarks=tuple(remarks))
