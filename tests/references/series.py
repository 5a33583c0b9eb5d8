"""Sums over the number of claims, for claims whose sums have a closed form."""

from math import comb

import mpmath as mp
import numpy as np
from scipy import special, stats

from tests.references.counts import count_probabilities


def _gamma_tails(shapes, z):
    """E[(G - z)+] and P(G > z) for gamma laws of scale 1; shape 0 is the amount 0."""
    if z <= 0:
        return shapes - z, 1.0 * ((shapes > 0) | (z < 0))
    safe = np.where(shapes > 0, shapes, 1.0)
    sf, excess = special.gammaincc(safe, z), (z - safe) / safe
    with np.errstate(all="ignore"):
        stirling = safe * (np.log1p(excess) - excess) + np.log(safe / (2 * np.pi)) / 2 - 1 / (12 * safe)
    kernel = np.exp(np.where(safe > 2000, stirling, safe * np.log(z) - z - special.gammaln(safe)))
    return ((safe - z) * sf + kernel) * (shapes > 0), sf * (shapes > 0)


def gamma_claims(count, shape, scale, shifts=(0.0,), shift_chances=(1.0,)):
    """Gamma claims, plus an independent amount that takes the values `shifts`."""
    counts, chances = count_probabilities(count)
    # scipy's incomplete gamma function loses digits as the shape grows.
    doubt = 1e-10 + 3e-15 * shape * counts[-1]

    def reference(x):
        tails = np.array([np.array(_gamma_tails(counts * shape, (x - s) / scale)) @ chances for s in shifts])
        premium, sf = np.array(shift_chances) @ tails * [scale, 1]
        return premium, sf, doubt * premium, doubt * sf

    return reference


def table_and_gamma(count, weight, shape, scale, *, step, units, chances):
    """A claim is gamma with the chance `weight`, and else from a table: sum over the numbers of both kinds."""
    counts, count_chances = count_probabilities(count, 1e-20)
    numbers = np.arange(counts[-1] + 1)
    sums = np.zeros((numbers.size, counts[-1] * max(units) + 1))
    sums[0, 0] = 1
    for n in numbers[1:]:
        for unit, chance in zip(units, chances, strict=True):
            sums[n, unit:] += chance * sums[n - 1, :-unit]
    both = np.zeros((numbers.size, numbers.size))
    for n, chance in zip(counts, count_chances, strict=True):
        both[numbers[: n + 1], n - numbers[: n + 1]] = chance * stats.binom.pmf(numbers[: n + 1], n, weight)
    masses = both @ sums
    gammas, nodes = np.nonzero(masses > 1e-24)
    masses = masses[gammas, nodes]

    def reference(x):
        z, shapes = (x - step * nodes) / scale, shape * np.maximum(gammas, 1)
        sf, more = (special.gammaincc(shapes + extra, np.maximum(z, 0)) for extra in (0, 1))
        premium = scale * masses @ np.where(gammas > 0, shapes * more - z * sf, np.maximum(-z, 0))
        sf = masses @ np.where(gammas > 0, sf, step * nodes > x + 1e-12 * abs(x))
        return premium, sf, 1e-11 * premium + 1e-18 * scale, 1e-12 * sf + 1e-18

    return reference


def limited_gamma_claims(count, shape, scale, limit):
    """Up to the limit itself, the limit moves the premium by a constant and puts one atom at its end."""
    unlimited, (counts, chances) = gamma_claims(count, shape, scale), count_probabilities(count)
    excess, beyond = (float(tail[0]) for tail in _gamma_tails(np.array([shape]), limit / scale))

    def reference(x):
        assert x <= limit
        premium, sf, premium_doubt, sf_doubt = unlimited(x)
        atom = chances[counts == 1].sum() * beyond * (x == limit)
        return premium - counts @ chances * scale * excess, sf - atom, premium_doubt, sf_doubt

    return reference


def inverse_gaussian_claims(count, mean, shape):
    counts, chances = count_probabilities(count)
    n, paid = counts[counts > 0], chances[counts > 0]

    def reference(x):
        if x <= 0:
            return mean * n @ paid - x, 1.0 if x < 0 else paid.sum(), 1e-12 * (mean * n @ paid - x), 1e-12
        root = n * np.sqrt(shape / x)
        a, b = root * (x / (n * mean) - 1), root * (x / (n * mean) + 1)
        first, second = stats.norm.sf(a), np.exp(-a * a / 2) * special.erfcx(b / np.sqrt(2)) / 2
        premium, sf = ((n * mean - x) * first + (n * mean + x) * second) @ paid, (first - second) @ paid
        doubt = 1e-13 * (first @ paid)
        return premium, sf, 1e-11 * premium + x * doubt, 1e-11 * sf + doubt

    return reference


def _precisely(terms):
    def reference(x):
        with mp.workdps(150):
            premium, sf = (float(mp.fsum(column)) for column in zip(*terms(mp.mpf(x)), strict=True))
        return premium, sf, 1e-12 * premium, 1e-12 * sf

    return reference


def uniform_claims(count, low, high):
    """The law of Irwin and Hall, measured down from the largest possible sum."""
    counts, chances = count_probabilities(count, 1e-30)

    def terms(x):
        width = mp.mpf(high) - low
        for n, chance in zip(counts.tolist(), chances.tolist(), strict=True):
            room = (n * mp.mpf(high) - x) / width
            if room >= n:
                yield chance * (n * (mp.mpf(low) + high) / 2 - x), chance * (room > 0)
                continue
            powers = [((-1) ** k * comb(n, k) * (room - k) ** n, room - k) for k in range(int(mp.ceil(room)))]
            share = chance / mp.factorial(n)
            yield share * width * mp.fsum(p * r for p, r in powers) / (n + 1), share * mp.fsum(p for p, _ in powers)

    return _precisely(terms)


def exponential_layer_claims(count, scale, deductible, limit):
    """A paid claim's transform is g + p z (1 - g), with g an exponential's, z the limit's, and p its chance."""
    counts, chances = count_probabilities(count, 1e-30)
    paid_counts = np.arange(counts[-1] + 1)
    paid_chances = chances @ stats.binom.pmf(paid_counts, counts[:, None], np.exp(-deductible / scale))

    def terms(x):
        full = mp.exp(-mp.mpf(limit) / scale)
        mean = mp.fsum(n * mp.mpf(c) for n, c in enumerate(paid_chances.tolist())) * scale * (1 - full)
        yield mean - x * mp.fsum(paid_chances.tolist()), mp.fsum(paid_chances.tolist())
        for j in range(int(mp.floor(x / limit + 1e-12)) + 1 if x >= 0 else 0):
            z = max(x - j * mp.mpf(limit), 0) / scale
            cdf, term = [mp.mpf(1)], mp.exp(-z)
            for k in range(1, paid_counts.size + 2):
                cdf.append(cdf[-1] - term)
                term *= z / k
            put = [z * cdf[k] - k * cdf[k + 1] for k in range(len(cdf) - 1)]
            # Multiplying by (1 - g)^j takes j differences along the gamma shapes.
            for _ in range(j):
                cdf, put = ([a - b for a, b in zip(row, row[1:], strict=False)] for row in (cdf, put))
            for n in range(j, paid_counts.size):
                weight = mp.mpf(float(paid_chances[n])) * comb(n, j) * full**j
                yield weight * scale * put[n - j], -weight * cdf[n - j]

    return _precisely(terms)
