"""What the readers of one portfolio share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from stoploss_cli.sheets.request import Remarks


@dataclass
class Context(Remarks):
    """`folder` is where relative paths start; `progress` hears what long work is under way."""

    folder: Path = Path()
    progress: Callable[[str], None] = lambda activity: None
    # The subject premium, of which amounts may be a percentage.
    premium: float | None = None
    # Every file that was read, so that no output replaces it.
    files: list[Path] = field(default_factory=list)
