"""Claims that are paid over years: the pattern of the payments, their present value, and the index clause.

The share p(t) is paid in the middle of year t. An index clause deflates each payment by f(t), and multiplies the
layer's amounts by the nominal sum of the payments over their deflated sum, which is 1 / sum of p(t) f(t).
"""

from collections.abc import Iterator
from dataclasses import dataclass

# An index that only rounding keeps below a franchise has reached it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Payout:
    shares: tuple[float, ...]

    def payments(self) -> Iterator[tuple[float, float]]:
        """Each share, with the years from the start of the cover until it is paid."""
        return ((share, year + 0.5) for year, share in enumerate(self.shares))

    def present_value(self, interest: float) -> float:
        return sum(share * (1 + interest) ** -years for share, years in self.payments())

    @property
    def mean_years(self) -> float:
        return sum(share * years for share, years in self.payments())


@dataclass(frozen=True, kw_only=True)
class IndexClause:
    # That of a whole claim.
    payout: Payout
    inflation: float
    # The index applies in full, but only once it has risen by this.
    franchise: float | None = None
    # The severe inflation clause: only the rise beyond this applies.
    excess: float | None = None

    def _deflator(self, years: float) -> float:
        index = (1 + self.inflation) ** years
        if self.excess is not None:
            return min(1.0, (1 + self.excess) / index)
        is_below = self.franchise is not None and index < (1 + self.franchise) * (1 - _ROUNDING)
        return 1.0 if is_below else 1 / index

    @property
    def factor(self) -> float:
        return 1 / sum(share * self._deflator(years) for share, years in self.payout.payments())
