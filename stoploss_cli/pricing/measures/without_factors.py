"""Beside a result under parameter risk, what it would be without."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from stoploss_cli.amounts import to_its_digits
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.numerics.distribution import Distribution
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import fitted
from stoploss_cli.remarks import Remarks

_MOST_LISTED = 12


def plain_law(plain: Basis, choices: Sequence[Choice]) -> Distribution | None:
    """The exact law, or else that of the first method that fits."""
    laws = (fitted(plain, choice, "var", Remarks()) for choice in choices)
    return plain.exact or next(filter(None, laws), None)


def note_without_factors(
    basis: Basis, what: str, rows: Iterable[str], compute: Callable[[Basis], Estimate], remarks: Remarks
) -> None:
    if basis.claims.uncertainty:
        plain = compute(basis.plain)
        noted = list(zip(rows, *np.broadcast_arrays(plain.value, plain.error), strict=True))
        shown = [noted[place] for place in dict.fromkeys(np.linspace(0, len(noted) - 1, _MOST_LISTED).astype(int))]
        figures = "; ".join(f"{to_its_digits(float(value), float(error))} {row}" for row, value, error in shown)
        remarks.note(f"without uncertainty, {what} would be {figures}")
