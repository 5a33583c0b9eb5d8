"""The tests (2.8) and (2.9) of Hürlimann (2003).

On a lattice, a total has an increasing failure rate (IFR) if P(S > x) is log-concave, and a decreasing mean residual
life (DMRL) if the stop-loss premium is.
"""

from dataclasses import dataclass
from math import ceil, floor, isinf

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.measures.deductibles import rough_percentile, round_step

_TEST_NODES = 200
_MOST_LATTICE_NODES = 5000
# A hazard that falls by less than this share prints as the same number.
_LEAST_FALL = 2e-6


@dataclass(frozen=True)
class Lattice:
    step: float
    nodes: Array


def lattice_of(basis: Basis, law: Distribution) -> Lattice:
    """The total's own lattice if it has a coarse one, or else a round step; from 0 to about the 99.99th percentile."""
    total, top, lattice = basis.claims.moments, rough_percentile(basis, 1e-4), law.lattice
    start = min(law.floor, 0.0) if law.floor > -np.inf else 0.0
    start = max(start, 0.0 if isinf(total.sd) else total.mean - 8 * total.sd)
    step = (
        lattice
        if lattice and top - start <= _MOST_LATTICE_NODES * lattice
        else round_step(max(top - start, 1e-30) / _TEST_NODES)
    )
    step = lattice * ceil(step / lattice - 1e-9) if lattice else step
    first = floor(start / step)
    return Lattice(step, step * np.arange(first, max(ceil(top / step), first + 2) + 1))


def _first_breach(x: Array, figures: Estimate) -> float | None:
    """Where the sequence stops being log-concave. Only a breach larger than the errors counts."""
    least = np.maximum(figures.value - figures.error, 0)
    breach = (figures.value + figures.error)[1:-1] ** 2 * (1 + 1e-10) < least[:-2] * least[2:]
    return float(x[1:-1][breach][0]) if breach.any() else None


def _first_fall(x: Array, hazard: Estimate) -> float | None:
    """Where the printed hazard falls by more than its error."""
    order, slack = np.argsort(x), _LEAST_FALL * np.abs(hazard.value) + hazard.error
    falls = (hazard.value + slack)[order] < np.fmax.accumulate((hazard.value - slack)[order])
    return float(x[order][falls][0]) if falls.any() else None


def ageing(basis: Basis, law: Distribution, lattice: Lattice, x: Array, hazard: Estimate) -> str:
    """The verdict. `hazard` is the one that is shown at x."""

    def tested(figures: Estimate) -> Estimate:
        """A lattice of the user's is tested as it is."""
        return figures if law.refines else Estimate(figures.value)

    total, nodes = basis.claims.moments, np.append(lattice.nodes[0] - lattice.step, lattice.nodes)
    values = law.values(nodes, Accuracy.of_all(law.tolerance))
    # On a lattice the mass at the first node has a hazard too, and the node before it shows that.
    first = 0 if law.is_discrete else 1
    ifr, dmrl, aside = "is IFR", "is DMRL", ""
    if (breach := _first_breach(nodes[first:], tested(Estimate.of(values[first:], "sf")))) is not None:
        ifr = f"is not IFR (it first fails at {brief(breach, 10)})"
    elif (fall := _first_fall(x, tested(hazard))) is not None:
        ifr = f"is not IFR (its hazard has fallen at {brief(fall, 10)})"
    elif law.keeps_no_claim and not law.is_discrete and total.p0 > 1e-6:
        aside = "; the mass at 0 has no hazard, and is left out"
    if isinf(total.mean):
        dmrl = "is not DMRL (its mean is infinite)"
    elif (breach := _first_breach(nodes[1:], tested(Estimate.of(values[1:], "premium")))) is not None:
        dmrl = f"is not DMRL (it first fails at {brief(breach, 10)})"
    return (
        f"the total {ifr} and {dmrl}, tested on the lattice of step {brief(lattice.step, 10)}"
        f" from {brief(lattice.nodes[0], 10)} to {brief(lattice.nodes[-1], 10)}{aside}"
    )
