"""What the readers of one portfolio share."""

from pathlib import Path
from typing import Any

from stoploss_cli.reading.node import Node
from stoploss_cli.remarks import Remarks


class Context(Remarks):
    def __init__(self, *, needs_fit: bool = True) -> None:
        """For a look at the loss run itself, a law that does not fit it is no reason to refuse the file."""
        super().__init__()
        self.needs_fit = needs_fit
        # Where relative paths start.
        self.folder = Path()
        self.experiences: list[Any] = []
        # The subject premium, of which amounts may be a percentage.
        self.premium: float | None = None
        # Every file that was read, so that no output replaces it.
        self.files: list[Path] = []

    def note_on(self, node: Node, text: str, *, is_for_author: bool = False) -> None:
        self.note(node.sentence(text), node.where, is_for_author=is_for_author)

    def warn_on(self, node: Node, problem: str) -> None:
        self.warn(node.sentence(problem), node.where)
