"""Nelder and Mead's search. SciPy has it too, but takes longer to load its optimizers than a whole fit takes."""

from collections.abc import Callable, Sequence

import numpy as np

from stoploss_cli.numerics.arrays import Array

_STEPS_FOR_EACH_COORDINATE = 250


def maximise(
    function: Callable[[Array], float], guess: Sequence[float] | Array, step: float = 0.3, tolerance: float = 1e-8
) -> Array:
    """The best corner, once all lie within the tolerance of it."""

    def corner(point: Array) -> tuple[float, Array]:
        return max(-1e300, function(point)), point

    start = np.array(guess, float)
    corners = [corner(point) for point in (start, *(start + step * np.eye(start.size)))]
    for _ in range(_STEPS_FOR_EACH_COORDINATE * start.size):
        corners.sort(key=lambda vertex: -vertex[0])
        points = np.array([point for _, point in corners])
        if np.abs(points[1:] - points[0]).max() <= tolerance:
            break
        centre = points[:-1].mean(axis=0)
        away = centre - points[-1]
        reflected = corner(centre + away)
        if reflected[0] > corners[0][0]:
            corners[-1] = max(reflected, corner(centre + 2 * away), key=lambda vertex: vertex[0])
        elif reflected[0] > corners[-2][0]:
            corners[-1] = reflected
        else:
            is_outside = reflected[0] > corners[-1][0]
            contracted = corner(centre + (0.5 if is_outside else -0.5) * away)
            if contracted[0] >= reflected[0] if is_outside else contracted[0] > corners[-1][0]:
                corners[-1] = contracted
            else:
                corners[1:] = [corner((points[0] + point) / 2) for point in points[1:]]
    return max(corners, key=lambda vertex: vertex[0])[1]
