"""The limit on the work for one distribution, and the passes that are kept. An engine gets both as an argument.

Work is counted in operations of about a nanosecond each, so that results do not depend on the machine.
"""

from dataclasses import dataclass
from typing import Protocol, TypeVar

# One pass takes at most this share of what is left of the reserve, since other amounts may need it too.
_OF_RESERVE = 0.6
# Where a table has several layers or positions, each gets only this share of the usual work.
_OF_EACH = 0.75
# Past this many times the most, an amount that one pass has failed gets no other.
_OVERDRAFT = 1.5
# The numbers that all passes together may keep for later questions.
_KEPT_NUMBERS = 3 << 21


@dataclass(frozen=True, kw_only=True)
class Allowance:
    """What may be spent on reaching the tolerance, and what in all on errors that would be warned of."""

    usual: float
    most: float
    # Whether the user has set the tolerance, and will wait for it.
    is_patient: bool = False


USUAL = Allowance(usual=0.4e9, most=2.2e9)
PATIENT = Allowance(usual=30e9, most=30e9, is_patient=True)
# For a figure that only stands in a note.
SLIGHT = Allowance(usual=0.05e9, most=0.05e9)


class _Held(Protocol):
    # How many numbers it keeps in memory.
    held: int


_Pass = TypeVar("_Pass", bound=_Held)


class KeptPasses:
    """The passes of all the distributions of one portfolio. The oldest make room for a new one."""

    def __init__(self) -> None:
        self._by_age: list[tuple[list, _Held]] = []

    def add(self, passes: list[_Pass], fresh: _Pass) -> None:
        """`passes` is the list of the engine that has made it."""
        passes.append(fresh)
        self._by_age = [(owner, kept) for owner, kept in self._by_age if kept in owner] + [(passes, fresh)]
        while len(self._by_age) > 1 and sum(kept.held for _, kept in self._by_age) > _KEPT_NUMBERS:
            owner, oldest = self._by_age.pop(0)
            owner.remove(oldest)


class Work:
    def __init__(self, allowance: Allowance = USUAL, kept: KeptPasses | None = None) -> None:
        self.allowance, self.kept = allowance, kept or KeptPasses()
        self.spent, self.refusals, self._share = 0.0, 0, 1.0
        self._others: list[Work] = []

    def another(self, allowance: Allowance | None = None) -> "Work":
        """For another distribution of the same portfolio. It is renewed with this one."""
        self._others.append(Work(allowance or self.allowance, self.kept))
        self._others[-1]._share = self._share
        return self._others[-1]

    @property
    def is_patient(self) -> bool:
        return self.allowance.is_patient

    def spend(self, work: float) -> None:
        self.spent += work

    def allows(self, work: float, *, is_needed: bool = False) -> bool:
        """Only what `is_needed` to spare the user a warning may draw on the reserve."""
        left = self._share * self.allowance.usual - self.spent
        if is_needed:
            left = max(left, _OF_RESERVE * (self.allowance.most - self.spent))
        if work > left:
            self.refusals += 1
        return work <= left

    @property
    def has_reserve(self) -> bool:
        return max(self.spent, self.allowance.usual) < self.allowance.most

    @property
    def is_used_up(self) -> bool:
        return self.spent > self.allowance.most

    @property
    def is_overdrawn(self) -> bool:
        """Passes for amounts without a value cannot be refused, but must not go on without end."""
        return self.spent > _OVERDRAFT * max(self.allowance.most, USUAL.most)

    @property
    def has_run_out(self) -> bool:
        return bool(self.refusals) or any(other.has_run_out for other in self._others)

    def renew(self, *, is_one_of_several: bool = False) -> None:
        """For another table, layer or position on the same distributions."""
        self.spent, self._share = 0.0, _OF_EACH if is_one_of_several and not self.is_patient else 1.0
        for other in self._others:
            other.renew(is_one_of_several=is_one_of_several)
