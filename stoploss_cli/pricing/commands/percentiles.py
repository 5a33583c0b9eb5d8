"""VaR and TVaR: the exact ones, and each method's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from stoploss_cli.amounts import brief, percentage
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.errors import flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.pricing.accuracy import remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.measures.intervals import Drawn, Interval, interval_of
from stoploss_cli.pricing.measures.without_factors import note_without_factors, plain_law
from stoploss_cli.pricing.methods import Comparison, Question, compare, hear
from stoploss_cli.remarks import Remark, Remarks

DEFAULT_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
# The tolerance of the percentiles from which an interval's search starts.
_OF_GUESS = 0.01
_NAMES = {"var": "VaR", "tvar": "TVaR"}
# The relative rounding of the mean, which standardizing takes off.
_MEAN_ROUNDING = 1e-14


@dataclass(frozen=True, kw_only=True)
class Percentiles:
    comparison: Comparison
    interval: Interval | None
    remarks: tuple[Remark, ...]


def _measured(law: Distribution, question: Question) -> Estimate:
    measure = law.value_at_risk if question.measure == "var" else law.tail_value_at_risk
    return measure(question.asked)


def _exact(basis: Basis, question: Question, remarks: Remarks) -> Estimate | None:
    if not basis.exact:
        return None
    amounts = _measured(basis.exact, question)
    if not np.isfinite(amounts.value).all():
        raise basis.refusal("a percentile lies beyond the range of the engine; ask for lower levels")
    hear(basis.exact, "", question, remarks)
    remark_on_errors(basis, {_NAMES[question.measure]: amounts}, remarks, rows=question.asked)
    if (question.origin, question.unit) == (0, 1):
        return amounts
    values = (amounts.value - question.origin) / question.unit
    rounding = LEAST_ERROR * np.abs(values) + _MEAN_ROUNDING * abs(question.origin) / question.unit
    return Estimate(values, amounts.error / question.unit + rounding)


def _drawn_values(question: Question, drawn: Drawn) -> Array:
    totals, law = drawn.totals(), drawn.basis.with_tolerance(_OF_GUESS).exact
    assert law
    var, tvar = totals.percentiles(question.asked, law.quantile(question.asked))
    return ((tvar if question.measure == "tvar" else var) - question.origin) / question.unit


@one_table
def price_percentiles(
    basis: Basis,
    choices: Sequence[Choice],
    *,
    levels: Sequence[float] = (),
    measure: str = "var",
    standardized: bool = False,
    relative_to: str | None = None,
    interval: float | None = None,
) -> Percentiles:
    asked, total = np.array(levels or basis.portfolio.options.levels or DEFAULT_LEVELS), basis.claims.moments
    if measure == "tvar":
        basis.require_finite_mean("every TVaR")
    if standardized and not 0 < total.sd < inf:
        raise basis.refusal(f"{flag('standardized')} divides by the sd, which is {brief(total.sd)}; leave it out")
    question = Question(measure, asked, total.mean, total.sd) if standardized else Question(measure, asked)
    remarks = Remarks()
    exact = _exact(basis, question, remarks)
    comparison = compare(basis, choices, question, exact=exact, relative_to=relative_to, remarks=remarks)
    ends = interval_of(basis, interval, partial(_drawn_values, question), remarks)

    def plain_values(plain: Basis) -> Estimate:
        if not (law := plain_law(plain, choices)):
            return Estimate(np.full(asked.size, np.nan))
        return _measured(law, question)

    rows = [f"at {percentage(level)}" for level in asked]
    note_without_factors(basis, f"the {_NAMES[measure]}", rows, plain_values, remarks)
    return Percentiles(comparison=comparison, interval=ends, remarks=tuple(remarks))
