"""The one rule on errors that miss their aim.

An amount is to be within the tolerance, and a probability within 100 times it. A miss gets a note, and a warning from
an error that could change a price. A distribution that `promises` less is held to its promise, with a warning from 100
times that. If the user has set the tolerance, every miss of it gets a warning, or a note while it keeps a promise.
"""

from collections.abc import Mapping
from math import inf

import numpy as np

from stoploss_cli.amounts import listed
from stoploss_cli.contract.slip import Layer
from stoploss_cli.errors import flag
from stoploss_cli.numerics.accuracy import LEAST_PROBABILITY_ERROR, PROBABILITY_SLACK
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remark, Remarks

# The relative errors that could change a price: in an amount, and in a probability or an sd.
_WARNING_LINE, _WIDE_WARNING_LINE = 1e-4, 1e-2
# Under a promise: so many times the promise, but at most this. A chance is measured against the last at the least.
_WARNING_IN_PROMISES, _HIGHEST_WARNING_LINE, _LEAST_CHANCE = 100, 0.1, 0.01
# What is promised at the most of a figure of the net, whose distribution may have atoms anywhere.
POSITION_PROMISE = 1e-4
# An error below this share of a layer's limit is no miss, nor is one this small in a layer's chances.
_OF_LIMIT = 1e-9
# The figures that are probabilities, with their names for people.
_CHANCES = {
    "probability": "probability",
    "p_attach": "chance of a loss",
    "p_exhaust": "chance of using up the limit",
    "p_deficit": "chance of a deficit",
}


def negligible_errors(basis: Basis, layer: Layer) -> tuple[float, float]:
    """Errors this small are no miss: in one of the layer's amounts, and in one of its chances."""
    if layer.line == inf or basis.work.is_patient:
        return 0.0, 0.0
    return _OF_LIMIT * layer.share * min(layer.limit, layer.line), _OF_LIMIT


def _lines(basis: Basis, name: str, promise: float) -> tuple[float, float]:
    """The relative errors from which this figure gets a note, and a warning."""
    slack = PROBABILITY_SLACK if name in _CHANCES else 1
    if basis.work.is_patient:
        return slack * basis.tolerance, slack * promise
    if promise:
        return slack * promise, min(_WARNING_IN_PROMISES * slack * promise, _HIGHEST_WARNING_LINE)
    return slack * basis.tolerance, _WIDE_WARNING_LINE if name in (*_CHANCES, "sd") else _WARNING_LINE


def _in_words(name: str, shares: Array, rows: Array | None) -> str:
    worst, place = float(shares.max()), "" if rows is None else f" at {listed(rows)}"
    words = _CHANCES.get(name, name.replace("_", " ").replace("loaded", "loaded premium"))
    if worst >= 1:
        return f"more than the {words} itself{place}"
    return f"up to {np.format_float_positional(100 * worst, 1, fractional=False, trim='-')}% of the {words}{place}"


def remark_on_errors(
    basis: Basis,
    figures: Mapping[str, Estimate],
    remarks: Remarks,
    *,
    label: str = "",
    rows: Array | None = None,
    promise: float | None = None,
    negligible: tuple[float, float] = (0.0, 0.0),
) -> None:
    """`rows` are the deductibles or levels of the figures, and `negligible` is as `negligible_errors` gives it.

    The promise is that of the total's distribution, unless one is given. Under a promise, an amount near 0 is measured
    against a hundredth of the largest.
    """
    if not (basis.exact and basis.is_refined):
        return
    promise = basis.exact.promise if promise is None else promise
    amounts = (np.abs(np.nan_to_num(x.value, posinf=0)).max() for name, x in figures.items() if name not in _CHANCES)
    least_amount = max(amounts, default=0.0) / 100 if promise else 0.0
    serious, slight = list[str](), list[str]()
    for name, figure in figures.items():
        is_chance, errors = name in _CHANCES, np.atleast_1d(figure.error)
        sizes = np.maximum(np.abs(figure.value), 0.0 if is_chance else least_amount)
        least_error = max(negligible[1], LEAST_PROBABILITY_ERROR) if is_chance else negligible[0]
        note_line, warning_line = _lines(basis, name, promise)
        is_missed = ~((errors <= note_line * sizes + least_error) | np.isinf(sizes))
        if not is_missed.any():
            continue
        shares = np.nan_to_num(errors / sizes, nan=inf)
        least_size = _LEAST_CHANCE if promise and is_chance else 0.0
        is_serious = is_missed & ~(errors <= warning_line * np.maximum(sizes, least_size))
        for words, are_such in ((serious, is_serious), (slight, is_missed & ~is_serious)):
            if are_such.any():
                words.append(_in_words(name, shares[are_such], None if rows is None else rows[are_such]))
    if serious:
        problem = f"the result misses the tolerance: its error is {', and '.join(serious)}"
        if not basis.work.is_patient and (promise or basis.work.has_run_out):
            problem += f"; for more digits, set {flag('tolerance', 1e-6)} and wait longer"
        remarks.add([Remark(text=problem, place=label, is_warning=True, is_numerical=True)])
    if slight:
        note = f"the numerical error is {', and '.join(slight)}"
        remarks.add([Remark(text=note, place=label, is_for_author=True, is_numerical=True)])
