"""Totals on a lattice, by direct convolution."""

from functools import reduce

import numpy as np
from scipy.linalg.blas import daxpy

from tests.references.counts import count_probabilities, pgf


def of_atoms(amounts, chances, doubt=1e-12, absolute=0.0):
    def reference(x):
        above = amounts > x + 1e-12 * abs(x)
        premium, sf = float((amounts[above] - x) @ chances[above]), float(chances[above].sum())
        rounding = 1e-15 * abs(x) * sf + absolute * (amounts.max() - amounts.min())
        return premium, sf, doubt * abs(premium) + rounding, doubt * abs(sf) + absolute

    return reference


def _add_claim(masses, units, chances):
    """The masses after one more claim; their first index moves by the least claim."""
    least = min(units)
    result = np.zeros(masses.size + max(units) - least)
    for unit, chance in zip(units, chances, strict=True):
        result[unit - least : unit - least + masses.size] += chance * masses
    return result


def compound_atoms(count, units, chances):
    """The total's amounts, in units, and their probabilities."""
    counts, count_chances = count_probabilities(count, 1e-32)
    weights = dict(zip(counts.tolist(), count_chances, strict=True))
    low, high = min(0, counts[-1] * min(units)), max(0, counts[-1] * max(units))
    total, power = np.zeros(high - low + 1), np.ones(1)
    for n in range(counts[-1] + 1):
        start = n * min(units) - low
        total[start : start + power.size] += weights.get(n, 0.0) * power
        power = _add_claim(power, units, chances)
    return np.arange(low, high + 1), total


def policy_atoms(policies):
    """Each policy is a list of (probability, units)."""
    masses, start = np.ones(1), 0
    for causes in policies:
        chances, units = [max(1 - sum(p for p, _ in causes), 0), *(p for p, _ in causes)], [0, *(u for _, u in causes)]
        masses, start = _add_claim(masses, units, chances), start + min(units)
    return start + np.arange(masses.size), masses


def poisson_atoms(mean, amounts, chances):
    """With a Poisson count, the numbers of claims of each amount are independent."""
    laws = [count_probabilities({"law": "poisson", "mean": mean * chance}, 1e-30) for chance in chances]
    laws = [(counts[weights > 1e-30], weights[weights > 1e-30]) for counts, weights in laws]
    sums = reduce(np.add.outer, [counts * amount for (counts, _), amount in zip(laws, amounts, strict=True)])
    return sums.ravel(), reduce(np.multiply.outer, [weights for _, weights in laws]).ravel()


def long_lattice(count, units, chances, size):
    """One plain transform, for lattices too long to convolve. It is good to about 1e-13 in absolute terms."""
    claim = np.fft.rfft(np.bincount(units, chances, size))
    # Setting p0 divides by the base law's chance of a claim, which may be small.
    return np.arange(size), np.fft.irfft(
        pgf(count, claim.astype(np.clongdouble) if "p0" in count else claim).astype(complex), size
    )


def from_below(amounts, masses, mean):
    """A law known up to its last amount, with its mean. Sums run in extended precision, from below."""
    cdf = np.cumsum(masses, dtype=np.longdouble)
    areas = np.append(0, np.cumsum(cdf[:-1] * np.diff(amounts)))

    def reference(x):
        at = int(np.searchsorted(amounts, x + 1e-12 * abs(x), side="right")) - 1
        below, area = (cdf[at], areas[at] + cdf[at] * (x - amounts[at])) if at >= 0 else (0, 0)
        return float(mean - x + area), float(1 - below), 1e-13 * (abs(x) + mean), 3e-13

    return reference


def damped_lattice(count, units, chances, size):
    """The first `size` nodes, from one transform of twice the length. Damping keeps its end from wrapping round."""
    damping = np.longdouble(12) / (2 * size)
    kept = units < size
    claim = np.zeros(2 * size, np.longdouble)
    np.add.at(claim, units[kept], chances[kept] * np.exp(-damping * units[kept]))
    masses = np.fft.irfft(pgf(count, np.fft.rfft(claim.astype(float))), 2 * size)[:size]
    return np.arange(size), masses * np.exp(float(damping) * np.arange(size))


def policies_below(policies, top):
    """One policy after another, without the sums that cannot come back below `top` or lie beyond all chance."""
    gains = sorted(min(0, *(unit for _, unit in causes)) for causes in policies)
    # More than nine negative outcomes in a year are beyond all chance.
    depth = -sum(gains[:9])
    masses = np.zeros(2 * depth + top + 1)
    masses[depth] = 1
    for causes in sorted(policies, key=lambda causes: min(unit for _, unit in causes)):
        before, masses = masses, masses * (1 - sum(chance for chance, _ in causes))
        for chance, unit in causes:
            if abs(unit) < masses.size:
                target, source = (slice(max(u, 0), masses.size + min(u, 0)) for u in (unit, -unit))
                daxpy(before[source], masses[target], a=chance)
    return np.arange(-depth, top + 1), masses[: depth + top + 1]
