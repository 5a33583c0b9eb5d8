"""Long work says what it is doing, to whoever listens."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def tell(activity: str) -> None:
    if hear := listener.get():
        hear(activity)
