"""The canonical representations of Markov and Krein: for each t, the law with the moments and the greatest mass at t.

Beside t and perhaps the ends of the range, its atoms are the roots of an orthogonal polynomial. Without a maximum, an
atom at infinity holds a share of the highest moment and nothing else. All amounts here are standardized.
"""

from collections.abc import Sequence
from itertools import combinations
from math import inf, prod

import numpy as np

from stoploss_cli.approximations.matched.known import Known
from stoploss_cli.numerics.arrays import Array

# Each law has this many places for atoms.
_PLACES = 4


def _expect(known: Known, roots: Sequence[Array], power: int = 0) -> Array:
    """E[Z^power times the product of (Z - root)]."""
    if not roots:
        return known.powers[power]
    return _expect(known, roots[1:], power + 1) - roots[0] * _expect(known, roots[1:], power)


def _through(known: Known, fixed: list[Array], *, is_open: bool) -> tuple[Array, Array, Array]:
    """Atoms, masses, and how far each row is from being a law. If `is_open`, one more atom lies at infinity."""
    free = (known.count + 1 - len(fixed) - is_open) // 2
    m = [_expect(known, fixed, power) for power in range(2 * free)]
    atoms = list(fixed)
    if free == 1:
        atoms.append(m[1] / m[0])
    elif free == 2:
        half, product = np.array([(m[0] * m[3] - m[1] * m[2]) / 2, m[1] * m[3] - m[2] ** 2]) / (m[0] * m[2] - m[1] ** 2)
        outer = half + np.copysign(np.sqrt(half * half - product), half)
        atoms += [outer, product / outer]
    masses = []
    for place, atom in enumerate(atoms):
        others = atoms[:place] + atoms[place + 1 :]
        masses.append(_expect(known, others) / prod(atom - other for other in others))
    both = np.array(np.broadcast_arrays(*atoms, *masses, np.zeros(1))[:-1])
    z, p = np.split(both, 2)
    outside = np.maximum(z / known.low - 1, z / known.high - 1)
    fault = np.maximum(outside, -p * (1 + z**2) ** (known.count / 2) / (1 + abs(known.powers[-1]))).max(axis=0)
    if is_open:
        fault = np.maximum(fault, ((p * z**known.count).sum(axis=0) - known.powers[-1]) / (1 + abs(known.powers[-1])))
    fault = np.maximum(fault, np.abs(p.sum(axis=0) - 1) / 1000)
    padding = ((0, 0), (0, _PLACES - len(atoms)))
    return np.pad(z.T, padding), np.pad(p.T, padding), np.nan_to_num(fault, nan=inf, posinf=inf)


def _with_ends(known: Known, points: list[Array], ends: Sequence[float]) -> tuple[Array, Array, Array]:
    return _through(known, points + [np.array([end]) for end in ends if end < inf], is_open=inf in ends)


def _tidy(known: Known, z: Array, p: Array) -> tuple[Array, Array]:
    return np.clip(z, known.low, known.high), np.maximum(p, 0)


def principal(known: Known) -> list[tuple[Array, Array]]:
    """The two laws with the fewest atoms: the one without an atom at the maximum, then the one with it."""
    low, high = known.low, known.high
    kinds = [(), (low, high)] if known.count % 2 else [(low,), (high,)]
    return [_tidy(known, z[0], p[0]) for z, p, _ in (_with_ends(known, [], ends) for ends in kinds)]


def canonical(known: Known, t: Array) -> tuple[Array, Array]:
    """A row of atoms and a row of masses for each t. Where t is an atom of a principal law, it is that law."""
    ends = (known.low, known.high)
    kinds = [kind for size in range(3) if (known.count - size) % 2 == 0 for kind in combinations(ends, size)]
    (z, p, fault), (other_z, other_p, other_fault) = (_with_ends(known, [t], kind) for kind in kinds)
    is_better, is_law = (other_fault < fault)[:, None], (np.minimum(fault, other_fault) < 1e-10)[:, None]
    z, p, spare = np.where(is_better, other_z, z), np.where(is_better, other_p, p), principal(known)[0]
    return _tidy(known, np.where(is_law, z, spare[0]), np.where(is_law, p, spare[1]))


def only_law(edge: Known) -> tuple[Array, Array]:
    """Moments on an edge are those of a principal law of the lower ones."""
    if edge.count == 2:
        return np.array([edge.low, edge.high]), np.array([edge.high, -edge.low]) / (edge.high - edge.low)
    least, most = edge.limits(edge.count)
    return principal(edge.first(edge.count - 1))[bool(edge.powers[-1] - least > most - edge.powers[-1])]


def turning_points(known: Known) -> tuple[float, float]:
    """As t goes from the first through the second to the maximum, each canonical law comes once."""
    (lower, lower_masses), (upper, upper_masses) = principal(known)
    return float(upper[(upper_masses > 0) & (upper < known.high)].max()), float(lower[lower_masses > 0].max())
