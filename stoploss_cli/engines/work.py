"""One budget of work and memory for a whole table, which all its engines share.

Work is counted in operations of about a nanosecond each, so that results do not depend on the machine.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Job = TypeVar("_Job")

# What a table may spend on reaching its tolerance, and what it may spend in all on errors that would be warned of.
_USUAL_WORK, _MOST_WORK = 0.4e9, 2.2e9
# If no error is more than so many times too large, one more pass often cures that, and may take all that is left.
_NEAR = 6
# With more than this share spent, what is left would not buy that pass.
_USED_UP = 0.85
# Past this many times the most, an amount that one pass has failed gets no other.
_OVERDRAFT = 1.5
# Work this small may always take this share of the reserve.
_TRIFLE, _OF_TRIFLES = 1.2e7, 0.1
# One pass takes at most this share of what is left of the reserve, since other amounts may need it too.
_OF_ONE_PASS = 0.6
# A later table of a report gets at least this share of the usual work.
_OF_LATER_TABLE = 0.3
# Where the user has set the tolerance.
_PATIENT_WORK = 30e9
# The numbers that all passes together may keep for later questions.
_KEPT_NUMBERS = 3 << 21


class Budget:
    def __init__(self, *, is_patient: bool = False) -> None:
        self.is_patient = is_patient
        self.usual, self.most = (_PATIENT_WORK, _PATIENT_WORK) if is_patient else (_USUAL_WORK, _MOST_WORK)
        self.spent = 0.0
        self.refusals = 0
        # By how many times the worst error passes the line from which it is warned of.
        self.worst_miss = 0.0
        self._has_tried_again = False
        self._uses_reserve = self._is_last_try = False
        self._kept: list[tuple[list[Any], Any]] = []

    def allows(self, work: float, *, share_of_reserve: float = 0.0) -> bool:
        share = 1 if self._uses_reserve else max(share_of_reserve, _OF_TRIFLES * (work < _TRIFLE))
        left = self.usual + share * (self.most - self.usual) - self.spent
        if work <= max(self.usual - self.spent, left if self._is_last_try else _OF_ONE_PASS * left):
            return True
        self.refusals += 1
        return False

    def in_turn(self, jobs: Sequence[_Job]) -> Iterator[_Job]:
        """While one is under way, it has its share of what is left, and the later ones keep theirs."""
        usual, most = self.usual, self.most
        try:
            for done, job in enumerate(jobs):
                share = 1 if self.is_patient or self._is_last_try else 1 / (len(jobs) - done)
                self.usual = self.spent + max(share * (usual - self.spent), _OF_LATER_TABLE * usual / len(jobs))
                self.most = max(self.spent + share * (most - self.spent), self.usual)
                yield job
        finally:
            self.usual, self.most = usual, most

    @property
    def has_reserve(self) -> bool:
        return not (self.is_patient or self._uses_reserve) and self.spent < self.most

    @contextmanager
    def reserve(self) -> Iterator[None]:
        self._uses_reserve = True
        try:
            yield
        finally:
            self._uses_reserve = False

    @property
    def is_overdrawn(self) -> bool:
        """Passes for amounts without a value cannot be refused, but must not go on without end."""
        return self.spent > _OVERDRAFT * (_PATIENT_WORK if self.is_patient else _MOST_WORK)

    def hear_of_miss(self, times: float) -> None:
        self.worst_miss = max(self.worst_miss, times)

    @property
    def is_worth_a_last_try(self) -> bool:
        if self.is_patient or self._has_tried_again or self.spent > _USED_UP * self.most:
            return False
        return bool(self.refusals) and 1 < self.worst_miss < _NEAR

    @contextmanager
    def last_try(self) -> Iterator[None]:
        """The engines have kept their passes, so nearly all of it goes to the figures that missed."""
        self._is_last_try = self._has_tried_again = True
        try:
            yield
        finally:
            self._is_last_try = False

    @contextmanager
    def without_reserve(self) -> Iterator[None]:
        """For figures that are only noted beside the price."""
        most, self.most = self.most, self.usual
        try:
            yield
        finally:
            self.most = most

    @contextmanager
    def sparingly(self, share: float) -> Iterator[None]:
        """For a figure in a note: this share of the usual work, even after a table that has used up its own."""
        usual, most = self.usual, self.most
        if not self.is_patient:
            self.usual = self.spent + share * _USUAL_WORK
            self.most = max(most, self.usual)
        try:
            yield
        finally:
            self.usual, self.most = usual, most

    def keep(self, passes: list[Any], fresh: Any) -> None:
        """Add a pass to an engine's list. The oldest of any engine make room for it."""
        passes.append(fresh)
        self._kept = [(own, each) for own, each in self._kept if each in own] + [(passes, fresh)]
        while len(self._kept) > 1 and sum(each.held for _, each in self._kept) > _KEPT_NUMBERS:
            own, oldest = self._kept.pop(0)
            own.remove(oldest)

    @contextmanager
    def for_a_table(self) -> Iterator[None]:
        self.spent = 0.0 if self.is_patient else min(self.spent, (1 - _OF_LATER_TABLE) * self.usual)
        self.worst_miss = 0.0
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current_budget() -> Budget:
    """That of the table under way. Outside any table, an engine has an ample one to itself."""
    return _current.get() or Budget(is_patient=True)
