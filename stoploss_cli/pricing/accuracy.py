"""Which exact values have a larger error than the engine aims at, and what is said of them.

Unless the user has set the tolerance, a miss that cannot change a price gets a note, and only a larger one a warning.
"""

from collections.abc import Mapping

import numpy as np

from stoploss_cli.amounts import listed
from stoploss_cli.contract.slip import Layer
from stoploss_cli.errors import flag
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_PROBABILITY_ERROR, OF_LIMIT, PROBABILITY_SLACK, Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remarks

# The relative errors from which a miss is warned of: in an amount, and in a probability or an sd.
_WARNING_LINE, _WIDE_WARNING_LINE = 1e-4, 1e-2

# Where a figure rests on several totals: the error that the chain of counts is to reach, and those from which it and a
# simulation are warned of.
_OF_TOWER, _TOWER_WARNING_LINE, _SIMULATED_WARNING_LINE = 1e-4, 1e-2, 0.1


def _aim(basis: Basis, what: str) -> float:
    return basis.tolerance * PROBABILITY_SLACK if what == "probability" else basis.tolerance


def _missed_by(basis: Basis, what: str, found: Estimate, negligible: float = 0.0) -> Array:
    """The relative errors that miss the aim; 0 for the others."""
    least = max(negligible, LEAST_PROBABILITY_ERROR) if what == "probability" else negligible
    is_met = (found.error <= _aim(basis, what) * np.abs(found.value) + least) | np.isinf(found.value)
    if not basis.is_refined or not np.count_nonzero(~is_met):
        return np.zeros(is_met.shape)
    return np.where(is_met, 0.0, np.nan_to_num(np.divide(found.error, np.abs(found.value)), nan=np.inf))


def _warning_line(what: str) -> float:
    return _WIDE_WARNING_LINE if what in ("probability", "sd") else _WARNING_LINE


def _is_serious(basis: Basis, what: str, shares: Array) -> Array:
    return shares > (0 if basis.budget.is_patient else _warning_line(what))


def _with_remedy(basis: Basis, problem: str) -> str:
    if basis.budget.is_patient or not (basis.budget.refusals or basis.has_joint):
        return problem
    return f"{problem}; for more digits, set {flag('tolerance', 1e-6)} and wait longer"


def remark_on_misses(basis: Basis, what: str, rows: Array, found: Estimate, remarks: Remarks) -> None:
    if not np.count_nonzero(shares := _missed_by(basis, what, found)):
        return
    basis.budget.hear_of_miss(float(shares.max()) / _warning_line(what))
    if (is_serious := _is_serious(basis, what, shares)).any():
        worst = float(shares.max())
        reach = f"its relative error is up to {worst:.1g}" if worst < 1 else "it is smaller than its error"
        problem = f"the exact {what} misses the tolerance {_aim(basis, what):g} at {listed(rows[is_serious])}: {reach}"
        remarks.warn(_with_remedy(basis, problem))
    if (is_slight := (shares > 0) & ~is_serious).any():
        worst = float(shares[is_slight].max())
        text = f"the exact {what} has a relative error of up to {worst:.1g} at {listed(rows[is_slight])}"
        remarks.note(text, is_for_author=True)


def negligible_error(basis: Basis, layer: Layer, *, is_chance: bool = False) -> float:
    """An error this small in one of a layer's figures is no miss."""
    if layer.line == np.inf or basis.budget.is_patient:
        return 0.0
    return OF_LIMIT if is_chance else OF_LIMIT * layer.share * min(layer.limit, layer.line)


def remark_on_layer(basis: Basis, layer: Layer, label: str, figures: Mapping[str, Estimate], remarks: Remarks) -> None:
    serious: list[str] = []
    slight: list[str] = []
    for name, found in figures.items():
        is_chance = name in ("p_attach", "p_exhaust", "p_deficit")
        what = "probability" if is_chance else name
        if share := _missed_by(basis, what, found, negligible_error(basis, layer, is_chance=is_chance)):
            basis.budget.hear_of_miss(float(share) / _warning_line(what))
            words = f"{share:.1g} for {name}" if share < 1 else f"above 1 for {name}"
            (serious if _is_serious(basis, what, share) else slight).append(words)
    if serious:
        problem = (
            f"the exact price misses the tolerance {basis.tolerance:g}; its relative error is {', '.join(serious)}"
        )
        remarks.warn(_with_remedy(basis, problem), label)
    if slight:
        remarks.note(f"the exact price has a relative error of {', '.join(slight)}", label, is_for_author=True)


def remark_on_position(basis: Basis, label: str, figures: Mapping[str, Estimate], remarks: Remarks) -> None:
    """Of a position, or of a layer that rests on several totals. A figure near 0 is held to the largest one's error."""
    if not basis.is_refined:
        return
    sizes = [np.abs(np.nan_to_num(own.value, posinf=0)).max() for own in figures.values()]
    shares = {
        name: float(np.max(np.nan_to_num(own.error / np.maximum(np.abs(own.value), max(sizes) / 100 or 1), nan=np.inf)))
        for name, own in figures.items()
    }
    if missed := {name: share for name, share in shares.items() if share > min(_OF_TOWER, 100 * basis.tolerance)}:
        is_simulated = basis.has_joint and basis.joint.years
        text = "the relative error is up to " + ", ".join(f"{share:.1g} for {name}" for name, share in missed.items())
        if max(missed.values()) > (_SIMULATED_WARNING_LINE if is_simulated else _TOWER_WARNING_LINE):
            remarks.warn(_with_remedy(basis, text), label)
        else:
            remarks.note(text, label, is_for_author=True)


def remark_on_simulation(basis: Basis, remarks: Remarks) -> None:
    if basis.has_joint and (joint := basis.joint).years:
        remarks.note(
            f"figures that rest on several layers are simulated, since {joint.obstacle}: {joint.years:,} years from a"
            " fixed seed, with an error of four standard errors"
        )
