"""What the readers of one portfolio share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stoploss_cli.reading.node import Node
from stoploss_cli.sheets.request import Remarks


@dataclass
class Context(Remarks):
    """`folder` is where relative paths start."""

    folder: Path = Path()
    # For a look at the loss run itself, a law that does not fit it is no reason to refuse the file.
    needs_fit: bool = True
    experiences: list[Any] = field(default_factory=list)
    # The subject premium, of which amounts may be a percentage.
    premium: float | None = None
    # Every file that was read, so that no output replaces it.
    files: list[Path] = field(default_factory=list)

    def doubt_fraction(self, entry: Node, value: float, per: str = "") -> None:
        """Warn of a value that is large enough to have been meant as a percentage, unless it is written as one."""
        if not entry.is_percent:
            self.warnings.append(entry.say(f"{value:g} means {100 * value:g}%{per}; write % if it is less"))
