"""What the readers of one portfolio share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Context:
    """`folder` is where relative paths start; `progress` hears what long work is under way."""

    folder: Path
    progress: Callable[[str], None] = lambda activity: None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
