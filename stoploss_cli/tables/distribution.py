"""The table `distribution`, and the tests (2.8) and (2.9) of Hürlimann (2003) for IFR and DMRL."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor, isinf

import numpy as np

from stoploss_cli.exact.values import Exact
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.model.numerics import Array
from stoploss_cli.pricing.law_values import law_values
from stoploss_cli.tables.grid import deductibles_of, rough_percentile, round_step
from stoploss_cli.tables.premiums import exact_values, say_plain_premiums
from stoploss_cli.tables.report import Report, listed
from stoploss_cli.tables.table import Column, Table, cells

_TEST_NODES = 200
_OWN_LATTICE_NODES = 5000
# A hazard that falls by less than this share prints as the same number.
_LEAST_FALL = 2e-6


def _test_lattice(report: Report, law: Distribution) -> tuple[float, Array]:
    """The total's own lattice if it has a coarse one, or else a round step; from 0 to about the 99.99th percentile."""
    total = report.portfolio.moments
    top = rough_percentile(report, 1e-4)
    start = min(law.floor, 0.0) if isinstance(law, Exact) else 0.0
    start = max(start if start > -np.inf else 0.0, total.mean - 8 * total.sd if not isinf(total.sd) else 0.0)
    own = law.lattice if isinstance(law, Exact) else None
    step = own if own and top - start <= _OWN_LATTICE_NODES * own else round_step(max(top - start, 1e-30) / _TEST_NODES)
    step = own * ceil(step / own - 1e-9) if own else step
    return step, step * np.arange(floor(start / step), max(ceil(top / step), floor(start / step) + 2) + 1)


def _verdict(name: str, x: Array, values: Array, errors: Array) -> str:
    """Whether the sequence is log-concave. Only a breach larger than the errors counts."""
    least = np.maximum(values - errors, 0)
    breach = (values + errors)[1:-1] ** 2 * (1 + 1e-10) < least[:-2] * least[2:]
    return f"is not {name} (it first fails at {x[1:-1][breach][0]:,.10g})" if breach.any() else f"is {name}"


def _first_fall(x: Array, hazard: Array, errors: Array | None) -> str:
    """Where the printed hazard falls by more than its error, if it does."""
    order = np.argsort(x)
    slack = _LEAST_FALL * np.abs(hazard) + (0 if errors is None else errors)
    falls = (hazard + slack)[order] < np.fmax.accumulate((hazard - slack)[order])
    return f"{x[order][falls][0]:,.10g}" if falls.any() else ""


def _ageing(report: Report, law: Distribution, step: float, lattice: Array, fall: str) -> str:
    # On a lattice the mass at the first node has a hazard too, and the node before it shows that.
    is_discrete = isinstance(law, Exact) and law.is_discrete
    nodes = np.append(lattice[0] - step, lattice)
    on_nodes, is_own = law_values(law, nodes), isinstance(law, Exact) and not law.refines
    verdicts = [
        _verdict(name, nodes[first:], on_nodes[field][first:], on_nodes[f"{field}_error"][first:] * (not is_own))
        for name, field, first in (("IFR", "sf", int(not is_discrete)), ("DMRL", "premium", 1))
    ]
    if fall and verdicts[0] == "is IFR":
        verdicts[0] = f"is not IFR (its hazard has fallen at {fall})"
    has_jump = (
        verdicts[0] == "is IFR" and not is_discrete and isinstance(law, Exact) and report.portfolio.moments.p0 > 1e-6
    )
    if isinf(report.portfolio.moments.mean):
        verdicts[1] = "is not DMRL (its mean is infinite)"
    return (
        f"the total {' and '.join(verdicts)}, tested on the lattice of step {step:,.10g}"
        f" from {lattice[0]:,.10g} to {lattice[-1]:,.10g}" + "; the mass at 0 has no hazard, and is left out" * has_jump
    )


def _hazard(report: Report, law: Distribution, x: Array, values: Array, step: float) -> tuple[Array, Array | None]:
    sf = values["sf"]
    if not isinstance(law, Exact):
        nudge = 1e-5 * report.portfolio.moments.sd
        density = (3 * sf - 4 * law.sf(x + nudge) + law.sf(x + 2 * nudge)) / (2 * nudge)
        return density / sf, None
    if law.is_discrete:
        report.notes.append(
            f"the total has no density, so hazard is P(x - h < S <= x) / (h P(S > x)) with h = {step:,.10g}"
        )
        before = law.values(x - step)
        return np.maximum(before["sf"] - sf, 0) / (step * sf), 2 * (before["sf_error"] + values["sf_error"]) / (
            step * sf
        )
    hazard, error = np.maximum(values["density"], 0) / sf, values["density_error"] / sf
    # A hazard that is small beside that of an exponential tail with the same mean excess is as good as 0.
    unknown = ~(error < 0.01 * np.maximum(hazard, np.nan_to_num(sf / values["premium"]))) & (sf > 0)
    if unknown.any():
        report.notes.append(f"no hazard at {listed(x[unknown])}, where the density jumps or is too rough")
    return np.where(unknown, np.nan, hazard), error


def distribution(report: Report, methods: Sequence[str], amounts: Sequence[float]) -> Table:
    label, law = report.only_model(methods)
    x = deductibles_of(report, amounts)
    values = None if label else exact_values(report, x)
    if values is None:
        values = law_values(law, x)
        report.hear(label, law, x, "premium")
    step, lattice = _test_lattice(report, law)
    is_own = isinstance(law, Exact) and not law.refines
    sf, premium = values["sf"], values["premium"]
    sf_error, premium_error = (None, None) if label else (values["sf_error"], values["premium_error"])
    has_tail = sf > (0 if is_own else values["sf_error"])
    excess = np.where(has_tail, premium / sf, np.nan)
    excess_error = None if label else (values["premium_error"] + excess * values["sf_error"]) / sf
    hazard, hazard_error = _hazard(report, law, x, values, step)
    hazard = np.where(has_tail, hazard, np.nan)
    report.notes.append(_ageing(report, law, step, lattice, _first_fall(x, hazard, None if is_own else hazard_error)))
    say_plain_premiums(report, x, methods)
    columns = [
        Column("amount", "x", "given", cells(x)),
        report.measured("cdf", "F(x)", values["cdf"], sf_error, "cdf"),
        report.measured("sf", "1 - F(x)", sf, sf_error, "probability"),
        report.measured("premium", "Premium", premium, premium_error),
        report.measured("mean_excess", "Mean excess", excess, excess_error),
        replace(report.measured("hazard", "Hazard", hazard, hazard_error), digits=5),
    ]
    return report.table(
        "distribution", f"distribution of the total{f' ({label} approximation)' if label else ''}", columns
    )
