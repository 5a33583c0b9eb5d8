"""Totals on a lattice, by direct convolution."""

from functools import reduce

import numpy as np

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
