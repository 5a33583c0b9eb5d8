"""What the readers of one portfolio share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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
