"""The heaviest atoms of a tilted total, listed one by one.

A pass takes them out of the transform and adds their exact share back, so the list need not be complete: whatever it
misses stays in the transform and shows in the error.
"""

import numpy as np
from numpy.fft import irfft

from stoploss_cli.engines.base import just_above
from stoploss_cli.engines.fft import rounding
from stoploss_cli.engines.fft.fourier import turn_minus_one
from stoploss_cli.engines.fft.summand import Summand
from stoploss_cli.numerics.arrays import Array, merge_atoms

_NEGLIGIBLE = 1e-16
_MOST_CLAIMS = 1 << 14
_MOST_PARTNERS = 4096
_WORK_OF_A_PAIR = 200
# The sums of two and three claims get most of the work, unless years with fewer than so many claims are this rare.
_FEW_CLAIMS, _RARE = 8, 1e-9

Atoms = tuple[Array, Array]
NO_ATOMS = np.empty(0), np.empty(0)


class Spikes:
    """`weights` are tilted, and `masses` are the same probabilities without the tilt."""

    def __init__(self, atoms: Atoms, masses: Array, *, is_upper: bool, missed: float, pairs: int = 0) -> None:
        """`missed` is the tilted probability of the atoms that are not listed. The list took so many `pairs`."""
        self.work = _WORK_OF_A_PAIR * pairs
        (self.amounts, self.weights), self.missed, self.masses = atoms, missed, masses
        self.mass, self.reach = float(np.abs(self.weights).sum()), float(np.abs(self.amounts) @ np.abs(self.weights))
        gaps = np.diff(self.amounts)
        # Running tails and premiums, summed from the side that the tilt makes small.
        if is_upper:
            tails = np.cumsum(masses[::-1])[::-1]
            self.sf, self.anchor = np.append(tails, 0.0), np.append(self.amounts, 0.0)
            self.premium = np.append(np.cumsum((tails[1:] * gaps)[::-1])[::-1], [0.0, 0.0])
        else:
            heads = np.cumsum(masses)
            self.sf, self.anchor = np.append(0.0, -heads), np.append(0.0, self.amounts)
            self.premium = np.append([0.0, 0.0], np.cumsum(heads[:-1] * gaps))

    def add_to(self, values: Array, x: Array) -> None:
        """With a the next listed amount on the side of the tilt: premium(x) = premium(a) + (a - x) sf(x)."""
        if not self.amounts.size:
            return
        at = np.searchsorted(self.amounts, just_above(x), side="right")
        values["sf"] += self.sf[at]
        values["premium"] += self.premium[at] + (self.anchor[at] - x) * self.sf[at]
        values["premium_residue"] += rounding.OF_LONG_SUM * np.abs(x * self.sf[at])


NO_SPIKES = Spikes(NO_ATOMS, np.empty(0), is_upper=True, missed=0.0)


def _convolve(first: Atoms, second: Atoms, room: int, least: float) -> tuple[Atoms, int]:
    """The sums of the heaviest pairs, at most `room` of them, and how many pairs that was."""
    if first[0].size * second[0].size <= min(room, 256):
        sums, products = np.add.outer(first[0], second[0]).ravel(), np.outer(first[1], second[1]).ravel()
        return merge_atoms(sums, products * (np.abs(products) > least)), sums.size
    if not first[0].size or not second[0].size:
        return (np.empty(0), np.empty(0)), 0
    order = np.argsort(-np.abs(second[1]))
    falling = -np.abs(second[1][order])
    while (partners := np.searchsorted(falling, -least / np.abs(first[1]))).sum() > room:
        least *= 8 if partners.sum() > 4 * room else 2
    rows = np.repeat(np.arange(partners.size), partners)
    columns = order[np.arange(rows.size) - np.repeat(np.cumsum(partners) - partners, partners)]
    return merge_atoms(first[0][rows] + second[0][columns], first[1][rows] * second[1][columns]), rows.size


def _count_chances(summand: Summand, atom_share: float) -> Array:
    """P(n claims fall on atoms and none elsewhere), for n = 0, 1, ...; empty if n would be too large."""
    count = summand.claim_number.moments
    enough = 32 + atom_share * (count.mean + 12 * count.sd + 40 * count.variance / max(count.mean, 1e-300))
    if atom_share * count.mean > _MOST_CLAIMS / 2:
        return np.empty(0)
    size = min(1 << int(np.ceil(np.log2(enough))), 4 * _MOST_CLAIMS)
    turns = turn_minus_one(np.arange(size // 2 + 1) * (2 * np.pi / size))
    w = atom_share * turns + (atom_share - summand.points[1].sum())
    chances = irfft(np.exp(summand.claim_number.log_pgf(w)), size)
    last = np.flatnonzero(chances > 10 * _NEGLIGIBLE * max(1.0, chances.max()))
    return chances[: last[-1] + 1] if last.size and chances.max() < 1e3 else np.empty(0)


def _atoms_of(summand: Summand, unit: float, work: int) -> tuple[Atoms, int]:
    share = float(np.abs(summand.weights).sum())
    chances = _count_chances(summand, share)
    current: Atoms = np.zeros(1), np.ones(1)
    if not chances.size or chances.size > work / 16:
        return NO_ATOMS, 0
    allowed = work
    claim = np.rint(summand.amounts / unit), summand.weights / max(share, 1e-300)
    claim = claim[0][claim[1] != 0], claim[1][claim[1] != 0]
    at_least = np.cumsum(np.abs(chances[::-1]))[::-1]
    # Of a long list of claims, only the heaviest can make heavy sums.
    heaviest = np.argpartition(-np.abs(claim[1]), min(claim[1].size, _MOST_PARTNERS) - 1)[:_MOST_PARTNERS]
    partners = claim[0][heaviest], claim[1][heaviest]
    keys, weights = [current[0]], [chances[:1]]
    favoured = 3 if chances[:_FEW_CLAIMS].sum() > _RARE else 0
    for n in range(1, chances.size):
        if n == 1:
            current = claim if chances[1] > 10 * _NEGLIGIBLE else partners
        else:
            room = work // min(chances.size - n, 3 if n <= favoured else 2 + chances.size // 2)
            current, used = _convolve(current if n > 2 else partners, partners, room, _NEGLIGIBLE / at_least[n])
            work -= used
        if np.abs(current[1]).sum() < 1e-3:
            break
        keys.append(current[0])
        weights.append(chances[n] * current[1])
    joined = np.concatenate(weights)
    return merge_atoms(np.concatenate(keys), joined * (np.abs(joined) > _NEGLIGIBLE)), allowed - work


def atomic_chance(summands: list[Summand]) -> float:
    """The probability that no claim is continuous."""
    continuous = [np.array([-sum(weights.sum() for _, weights in summand.pieces)], complex) for summand in summands]
    logs = (summand.claim_number.log_pgf(w)[0].real for summand, w in zip(summands, continuous, strict=True))
    return float(np.exp(sum(logs)))


def list_atoms(summands: list[Summand | Atoms], step: float | None, p0: float, work: int) -> tuple[Atoms, int]:
    """The heaviest atoms, bar the probability p0 that nothing is paid, and how many pairs of about `work` they took."""

    def amounts(summand: Summand | Atoms) -> Array:
        return summand.amounts if isinstance(summand, Summand) else summand[0]

    if not (largest := max((float(np.abs(amounts(each)).max(initial=0.0)) for each in summands), default=0.0)):
        return NO_ATOMS, 0
    # Sums are formed in whole units, so that equal ones are found equal.
    unit = step or largest * 2.0**-50
    atoms: Atoms = np.zeros(1), np.ones(1)
    room, pairs = max(work // len(summands), 64), 0
    for summand in sorted(summands, key=lambda each: amounts(each).size):
        is_long = amounts(summand).size > 3
        if isinstance(summand, Summand):
            more, used = _atoms_of(summand, unit, work if is_long else room)
            pairs += used
        else:
            more = merge_atoms(np.rint(summand[0] / unit), summand[1])
        atoms, used = (
            (more, 0) if len(summands) == 1 else _convolve(atoms, more, work // 2 if is_long else room, _NEGLIGIBLE)
        )
        pairs += used
        if not atoms[0].size:
            break
    keys, weights = atoms
    weights = np.where(keys == 0, np.maximum(weights - p0, 0), weights)
    listed = np.abs(weights) > _NEGLIGIBLE * np.where(keys == 0, 100, 1)
    return (keys[listed] * unit, weights[listed]), pairs
