"""Which exact values have a larger error than the engine aims at, and what is said of them."""

import numpy as np

from stoploss_cli.amounts import listed
from stoploss_cli.model.estimate import LEAST_PROBABILITY_ERROR, PROBABILITY_SLACK, Estimate
from stoploss_cli.model.numerics import Array
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remarks


def _aim(basis: Basis, what: str) -> float:
    return basis.tolerance * PROBABILITY_SLACK if what == "probability" else basis.tolerance


def misses(basis: Basis, what: str, found: Estimate) -> Array:
    least = LEAST_PROBABILITY_ERROR if what == "probability" else 0.0
    is_met = found.error <= _aim(basis, what) * np.abs(found.value) + least
    return ~(is_met | np.isinf(found.value)) & basis.is_refined


def remark_on_misses(basis: Basis, what: str, rows: Array, found: Estimate, remarks: Remarks) -> None:
    if (missed := misses(basis, what, found)).any():
        worst = float((found.error[missed] / np.abs(found.value[missed])).max())
        reach = f"its relative error is up to {worst:.1g}" if worst < 1 else "it is smaller than its error"
        remarks.warn(f"the exact {what} misses the tolerance {_aim(basis, what):g} at {listed(rows[missed])}: {reach}")
