"""Beside a result under parameter risk, what it would be without."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.model.distribution import Distribution
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import fitted
from stoploss_cli.remarks import Remarks

_MOST_LISTED = 12


def plain_law(plain: Basis, choices: Sequence[Choice]) -> Distribution | None:
    """The exact law, or else that of the first method that fits."""
    laws = (fitted(plain, choice, "var", Remarks()) for choice in choices)
    return plain.exact or next(filter(None, laws), None)


def note_without_factors(
    basis: Basis, what: str, rows: Iterable[str], values: Callable[[Basis], Iterable[float]], remarks: Remarks
) -> None:
    if basis.portfolio.uncertainty:
        with basis.budget.sparingly():
            found = list(zip(rows, values(basis.plain), strict=True))
        shown = [found[place] for place in dict.fromkeys(np.linspace(0, len(found) - 1, _MOST_LISTED).astype(int))]
        figures = "; ".join(f"{brief(value, 6)} {row}" for row, value in shown)
        remarks.note(f"without uncertainty, {what} would be {figures}")
