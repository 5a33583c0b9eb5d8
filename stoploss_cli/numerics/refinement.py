"""The one loop of refinement. An engine says what a stage is, how far it misses, and what comes after it."""

from collections.abc import Callable
from typing import TypeVar

from stoploss_cli.numerics.arrays import Array

Stage = TypeVar("Stage")

# A guard only: the work runs out long before.
_MOST_STAGES = 60


def refine(first: Stage, misses: Callable[[Stage], Array], finer: Callable[[Stage, Array], Stage | None]) -> Stage:
    """The first stage that is accurate enough, or else the last that could be had.

    `misses` gives each error of a stage as a multiple of what is allowed. `finer` is told of those, and gives None if
    no stage would be better or the work does not allow one.
    """
    stage = first
    for _ in range(_MOST_STAGES):
        multiples = misses(stage)
        if not (multiples > 1).any() or (following := finer(stage, multiples)) is None:
            break
        stage = following
    return stage
