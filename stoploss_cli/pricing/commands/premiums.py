"""Stop-loss premiums E[(S - d)+]: the exact ones, and each method's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stoploss_cli.amounts import brief, listed
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.errors import flag
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import VALUES, Estimate
from stoploss_cli.pricing.accuracy import remark_on_errors
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.measures.deductibles import deductibles_of
from stoploss_cli.pricing.measures.intervals import Interval, interval_of
from stoploss_cli.pricing.measures.without_factors import note_without_factors, plain_law
from stoploss_cli.pricing.methods import Comparison, Question, compare, fitted, hear
from stoploss_cli.remarks import Remark, Remarks


@dataclass(frozen=True, kw_only=True)
class Premiums:
    comparison: Comparison
    # P(S <= d) and P(S > d), if the exact premiums are known.
    cdf: Estimate | None
    sf: Estimate | None
    interval: Interval | None
    remarks: tuple[Remark, ...]


def exact_values(basis: Basis, x: Array, remarks: Remarks) -> Array | None:
    """The exact engine's values or, where the model has none, the benchmark's, whose errors are not known."""
    if basis.exact:
        values = basis.exact.values(x, Accuracy.of_all(basis.exact.tolerance))
        hear(basis.exact, "", Question("premium", x), remarks)
        figures = {"premium": Estimate.of(values, "premium"), "probability": Estimate.of(values, "sf")}
        remark_on_errors(basis, figures, remarks, rows=x)
        return values
    values = np.full(x.size, np.nan, VALUES)
    for quoted in basis.portfolio.options.benchmark:
        rows = np.abs(x - quoted.deductible) <= 1e-11 * np.abs(x)
        values["premium"][rows], values["cdf"][rows], values["sf"][rows] = quoted.premium, quoted.cdf, 1 - quoted.cdf
    if (unquoted := np.isnan(values["premium"])).all():
        return None
    remarks.note("the exact column is quoted from the benchmark, so its error is not known")
    if unquoted.any():
        remarks.note(f"the benchmark has no premium at {listed(x[unquoted])}")
    return values


def _deductibles_for(basis: Basis, budgets: Array, choices: Sequence[Choice], remarks: Remarks) -> Array:
    total = basis.claims.moments
    if basis.exact:
        deductibles = basis.exact.deductible_for(budgets, total.mean, total.sd)
        sizes = Estimate(np.maximum(np.abs(deductibles.value), budgets), deductibles.error)
        remark_on_errors(basis, {"deductible": sizes}, remarks, rows=budgets)
        return (
            np.where(np.abs(deductibles.value) <= deductibles.error, 0.0, deductibles.value)
            if basis.is_refined
            else deductibles.value
        )
    for choice in choices:
        if law := fitted(basis, choice, "premium", remarks):
            remarks.note(f"only moments are known, so the deductible is the one that {choice.label} gives")
            return law.deductible_for(budgets, total.mean, total.sd).value
    raise basis.refusal(f"{flag('budget')} needs an exact law or a method that fits; try {flag('method', 'normal')}")


def note_plain_premiums(basis: Basis, x: Array, choices: Sequence[Choice], remarks: Remarks) -> None:
    def values(plain: Basis) -> Estimate:
        if not (law := plain_law(plain, choices)):
            return Estimate(np.full(x.size, np.nan))
        return Estimate.of(law.values(x, Accuracy.of_premiums(law.tolerance)), "premium")

    note_without_factors(basis, "the premium", (f"at {brief(amount, 7)}" for amount in x), values, remarks)


@one_table
def price_premiums(
    basis: Basis,
    choices: Sequence[Choice],
    *,
    deductibles: Sequence[float] = (),
    budgets: Sequence[float] = (),
    relative_to: str | None = None,
    interval: float | None = None,
) -> Premiums:
    """At the deductibles, or at those that the budgets buy."""
    basis.require_finite_mean("every stop-loss premium")
    remarks = Remarks()
    if budgets:
        x = _deductibles_for(basis, np.array(budgets), choices, remarks)
        if (x < 0).any() and not (basis.exact and basis.exact.floor < 0):
            remarks.warn("the budget exceeds the expected total, so its deductible is negative")
    else:
        x = deductibles_of(basis, deductibles)
    exact = cdf = sf = None
    if (values := exact_values(basis, x, remarks)) is not None:
        exact, cdf, sf = (Estimate.of(values, field) for field in ("premium", "cdf", "sf"))
    comparison = compare(basis, choices, Question("premium", x), exact=exact, relative_to=relative_to, remarks=remarks)
    ends = interval_of(basis, interval, lambda drawn: drawn.totals().premiums(x), remarks)
    note_plain_premiums(basis, x, choices, remarks)
    if basis.claims.tables:
        from stoploss_cli.pricing.measures.sampling import remark_on_deductibles

        remark_on_deductibles(basis.claims, x, remarks)
    return Premiums(comparison=comparison, cdf=cdf, sf=sf, interval=ends, remarks=tuple(remarks))
