"""The distribution of aggregate claims at some amounts, with its mean excess and its hazard."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stoploss_cli.amounts import brief, listed
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import LEAST_ERROR, Estimate
from stoploss_cli.pricing.basis import Basis, one_table
from stoploss_cli.pricing.commands.premiums import exact_values, note_plain_premiums
from stoploss_cli.pricing.measures.ageing import ageing, lattice_of
from stoploss_cli.pricing.measures.deductibles import deductibles_of
from stoploss_cli.pricing.methods import Question, hear, only_law
from stoploss_cli.remarks import Remark, Remarks

_LEAST_ATOM = 1e-7


@dataclass(frozen=True, kw_only=True)
class Tabulation:
    # The approximation that stands in place of the exact law.
    choice: Choice | None
    amounts: Array
    cdf: Estimate
    sf: Estimate
    premium: Estimate
    mean_excess: Estimate
    hazard: Estimate
    probability: Estimate
    density: Estimate
    remarks: tuple[Remark, ...]


def _lattice_hazard(law: Distribution, x: Array, sf: Estimate, step: float) -> Estimate:
    before = Estimate.of(law.values(x - step, Accuracy.of_all(law.tolerance)), "sf")
    scale = step * sf.value
    return Estimate(np.maximum(before.value - sf.value, 0) / scale, 2 * (before.error + sf.error) / scale)


def probability_at(law: Distribution, x: Array, values: Array) -> Estimate:
    """P(S = x), as the fall of sf from just below x."""
    below = law.values(x - np.maximum(LEAST_ERROR * np.abs(x), 1e-300), Accuracy.of_chances(law.tolerance))
    fall = np.where(values["sf"] > 0.5, values["cdf"] - below["cdf"], below["sf"] - values["sf"])
    error = (below["sf_error"] + values["sf_error"]) * law.refines
    # A density makes it fall a little too.
    is_atom = fall > (0 if law.is_discrete else error + _LEAST_ATOM * np.minimum(values["sf"], values["cdf"]))
    return Estimate(np.where(is_atom, fall, 0.0), np.where(is_atom, error, 0.0))


def _hazard(density: Estimate, x: Array, values: Array, remarks: Remarks) -> Estimate:
    sf = values["sf"]
    hazard, error = density.value / sf, density.error / sf
    # A hazard that is small beside that of an exponential tail with the same mean excess is as good as 0.
    is_known = (error < 0.01 * np.maximum(hazard, np.nan_to_num(sf / values["premium"]))) | (error == 0)
    if (unknown := ~is_known & (sf > 0)).any():
        remarks.note(f"no hazard at {listed(x[unknown])}, where the density jumps or is too rough")
    return Estimate(np.where(unknown, np.nan, hazard), error)


@one_table
def tabulate(basis: Basis, methods: Sequence[str], amounts: Sequence[float]) -> Tabulation:
    remarks = Remarks()
    choice, law = only_law(basis, methods, remarks)
    x = deductibles_of(basis, amounts)
    if choice:
        values = law.values(x, Accuracy.of_all(law.tolerance))
        hear(law, choice.label, Question("premium", x), remarks)
    else:
        exact = exact_values(basis, x, remarks)
        assert exact is not None
        values = exact
    lattice, sf, premium = lattice_of(basis, law), Estimate.of(values, "sf"), Estimate.of(values, "premium")
    has_tail = sf.value > (sf.error if law.refines else 0)
    excess = np.where(has_tail, premium.value / sf.value, np.nan)
    if law.is_discrete:
        hazard = _lattice_hazard(law, x, sf, lattice.step)
        remarks.note(
            f"the total has no density, so hazard is P(x - h < S <= x) / (h P(S > x))"
            f" with h = {brief(lattice.step, 10)}"
        )
    else:
        hazard = _hazard(law.density(x, basis.claims.moments.sd), x, values, remarks)
    density = Estimate(np.where(sf.value > 0, hazard.value * sf.value, 0.0), np.nan_to_num(hazard.error * sf.value))
    hazard = Estimate(np.where(has_tail, hazard.value, np.nan), hazard.error)
    remarks.note(ageing(basis, law, lattice, x, hazard))
    note_plain_premiums(basis, x, [choice] if choice else [], remarks)
    return Tabulation(
        choice=choice,
        amounts=x,
        cdf=Estimate.of(values, "cdf"),
        sf=sf,
        premium=premium,
        mean_excess=Estimate(excess, (premium.error + excess * sf.error) / sf.value),
        hazard=hazard,
        probability=probability_at(law, x, values),
        density=Estimate(x * np.nan, x * np.nan) if law.is_discrete else density,
        remarks=tuple(remarks),
    )
