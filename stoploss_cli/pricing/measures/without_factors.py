"""Beside a result under parameter risk or dependence, what it would be without."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from stoploss_cli.amounts import to_its_digits
from stoploss_cli.approximations.registry import Choice
from stoploss_cli.claims.dependence import pairs_in_words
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


def note_linear_correlations(basis: Basis, remarks: Remarks) -> None:
    if basis.claims.dependence:
        names = [group.name for group in basis.claims.groups]
        if pairs := pairs_in_words(names, basis.claims.dependence.linear_correlations):
            cause = "the copula and the factor on the total give" if basis.claims.uncertainty else "the copula gives"
            remarks.note(f"{cause} the parts' totals a linear correlation of {pairs}")


def note_without_factors(
    basis: Basis, what: str, rows: Iterable[str], compute: Callable[[Basis], Estimate], remarks: Remarks
) -> None:
    note_linear_correlations(basis, remarks)
    if basis.claims.uncertainty or basis.claims.dependence:
        removed = {"with independent parts": basis.claims.dependence, "without uncertainty": basis.claims.uncertainty}
        ways = [words for words, is_there in removed.items() if is_there]
        plain = compute(basis.plain)
        noted = list(zip(rows, *np.broadcast_arrays(plain.value, plain.error), strict=True))
        shown = [noted[place] for place in dict.fromkeys(np.linspace(0, len(noted) - 1, _MOST_LISTED).astype(int))]
        figures = "; ".join(f"{to_its_digits(float(value), float(error))} {row}" for row, value, error in shown)
        remarks.note(f"{' and '.join(ways)}, {what} would be {figures}")
