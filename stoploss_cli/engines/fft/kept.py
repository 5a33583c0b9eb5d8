"""A total without its large claims.

A year with a claim above the cap exceeds every deductible of the pass, so such years need only their probability and
their mean. The other years are the kept part: a law of mass below 1 whose tails are light, so that it can be tilted.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, reduce
from math import inf

import numpy as np

from stoploss_cli.claims.compound import Compound
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.engines.fft.spikes import Atoms
from stoploss_cli.engines.fft.summand import Summand
from stoploss_cli.numerics.arrays import Array, log_mgf
from stoploss_cli.numerics.step import common_step

# Of more atoms than this, the step is sought once for the whole total.
_FEW_ATOMS = 20_000
_SKETCH_BINS = 768
# A pass sees a lattice whole if the top octave holds several of its harmonics, and a lump if it spans a few cells.
_CELLS_PER_STEP, _CELLS_PER_LUMP = 48, 4
# If half of a piece lies within this share of its own amount, sums of its claims can ripple. Wider ones blur at once.
_NARROW = 0.38
# A profile has a panel for each sum insured. Beyond so many nodes, a plan rests on a sketch of them.
_MOST_NODES = 50_000


def sketch(amounts: Array, weights: Array) -> tuple[Array, Array]:
    """Few points in place of many. Each amount is split between the ends of its narrow bin, keeping the mean.

    That can only raise the generating function, so Chernoff's bounds still hold.
    """
    if amounts.size <= 2 * _SKETCH_BINS or weights.min() < 0:
        return amounts, weights
    unit = 1e-2 * float(np.median(np.abs(amounts[:: amounts.size // _SKETCH_BINS]))) or float(np.abs(amounts).max())
    places = np.arcsinh(amounts / unit)
    width = max(float(np.ptp(places)), 1e-9) / _SKETCH_BINS
    bins = ((places - places.min()) / width).astype(np.int64).clip(max=_SKETCH_BINS - 1)
    ends = unit * np.sinh(places.min() + width * np.arange(_SKETCH_BINS + 1))
    mass, first = (np.bincount(bins, column, _SKETCH_BINS) for column in (weights, weights * amounts))
    upper = np.clip((first - mass * ends[:-1]) / np.diff(ends), 0, mass)
    split = np.append(mass - upper, 0) + np.append(0, upper)
    return ends[split > 0], split[split > 0]


def widest_cell_of(piece: Piece) -> float:
    amounts, masses = piece.nodes
    order = amounts.argsort(kind="stable")
    amounts, below = amounts[order], masses[order].cumsum()
    half = below[-1] / 2
    if not (starts := below.searchsorted(half, "right")):
        return 0.0
    widths = amounts.take(below.searchsorted(below[:starts] + half), mode="clip") - amounts[:starts]
    width, start = float(widths.min()), float(amounts[widths.argmin()])
    return width / _CELLS_PER_LUMP if width < _NARROW * abs(start + width / 2) else inf


class KeptPart(ABC):
    # log P(no large claim), E[S; no large claim] and E[S; a large claim], for this part alone.
    log_mass: float
    small_mean: float
    large_mean: float
    # The paid amounts up to the cap.
    atoms: Array
    pieces: tuple[Piece, ...] = ()

    @abstractmethod
    def cgf(self, t: Array) -> Array:
        """log E[exp(t S); no large claim], closely enough to plan with."""

    @abstractmethod
    def cgfs_below(self, t: Array) -> tuple[Array, Array]:
        """For t below 0: `cgf`, and the most that leaving out one claim adds to it."""

    @abstractmethod
    def tilted(self, tilt: float, panel_width: float) -> tuple[float, list[Summand]]:
        """The exact `cgf` at `tilt`, and the summands of the tilted law."""

    def heaviest(self, tilt: float, summands: list[Summand]) -> list[Summand | Atoms]:
        """Summands for listing the atoms of the tilted law. None of their atoms is heavier than it truly is."""
        return [*summands]


class KeptCompound(KeptPart):
    """With q the chance that a claim is large, P the claim number's generating function, and Q = P' / P'(1):

    P(no large claim) = P(1 - q)
    E[S; no large claim] = E[N] E[X; small] Q(1 - q)
    E[S; a large claim] = E[N] E[X; large] + E[N] E[X; small] (1 - Q(1 - q))
    """

    def __init__(self, part: Compound, small: Severity, large_chance: float = 0.0, large_mean: float = 0.0) -> None:
        """The last two are q and E[X; large]."""
        self.claim_number, self.small = part.claim_number, small
        self.lost = min(large_chance, 1.0)
        self.atoms, self.pieces = self.small.amounts[self.small.amounts != 0], self.small.pieces
        self.log_mass = self.claim_number.log_none_of(self.lost)
        expected, others_small = part.count_moments.mean, self.claim_number.others().log_none_of(self.lost)
        small_sum = expected * self.small.first_moment
        self.small_mean = small_sum * float(np.exp(others_small))
        self.large_mean = expected * large_mean - small_sum * float(np.expm1(others_small))

    @cached_property
    def _sketched_claims(self) -> tuple[Array, Array]:
        nodes = Severity(*sketch(self.small.amounts, self.small.probabilities), self.small.pieces).nodes
        return sketch(*nodes) if nodes[0].size > _MOST_NODES else nodes

    def claim_cgf(self, t: Array) -> Array:
        return log_mgf(*self._sketched_claims, t, self.lost)

    def cgf(self, t: Array) -> Array:
        return self.claim_number.cgf(self.claim_cgf(t))

    def cgfs_below(self, t: Array) -> tuple[Array, Array]:
        cgf = self.claim_number.cgf(of_claim := self.claim_cgf(t))
        return cgf, self.claim_number.others().cgf(of_claim) - cgf

    def tilted(self, tilt: float, panel_width: float) -> tuple[float, list[Summand]]:
        """With k = log E[exp(t X); small], a claim's weights become exp(t x - k), and the number's exp(k n)."""
        small = self.small
        if not small.mass:
            return self.log_mass, []
        pieces = [piece.log_nodes(piece.fine_edges(panel_width, tilt)) for piece in small.pieces]
        amounts = np.concatenate([small.amounts, *(nodes for nodes, _ in pieces)])
        weights = np.concatenate([small.probabilities, *(np.exp(logs) for _, logs in pieces)])
        claim_cgf = float(log_mgf(amounts, weights, np.array([tilt]), self.lost)[0])
        chances = small.probabilities[small.amounts != 0]
        if chances.size:
            chances = np.sign(chances) * np.exp(np.log(np.abs(chances)) + tilt * self.atoms - claim_cgf)
        summand = Summand(
            self.claim_number.tilted(claim_cgf),
            self.atoms,
            chances,
            [(nodes, np.exp(logs + tilt * nodes - claim_cgf)) for nodes, logs in pieces],
        )
        return float(self.claim_number.cgf(np.array([claim_cgf]))[0]), [summand]


def large_claim_mean(log_masses: Array, small_means: Array, large_means: Array, counts: Array) -> tuple[float, float]:
    """E[S; no large claim] and E[S; a large claim] for a sum of independent parts, `counts` of each.

    A part's mean without a large claim counts in the first if no other part has one either, and else in the second.
    """
    log_masses = np.maximum(log_masses, -800.0)
    others_small = np.minimum(counts @ log_masses - log_masses, 0)
    sums = counts * small_means
    return float(sums @ np.exp(others_small)), float(counts @ large_means - sums @ np.expm1(others_small))


class Kept:
    # Whether even a short pass takes long.
    is_slow = False

    def __init__(self, parts: Sequence[KeptPart], log_p0: float, whole_step: float | None) -> None:
        self.parts, self.log_p0, self.whole_step = parts, log_p0, whole_step
        self.has_pieces, self.has_atoms = any(p.pieces for p in parts), any(p.atoms.size for p in parts)
        self.log_mass = float(sum(part.log_mass for part in parts))
        self.large_chance = -float(np.expm1(self.log_mass))
        means = [(part.log_mass, part.small_mean, part.large_mean, 1.0) for part in parts]
        self.large_mean = large_claim_mean(*np.array(means).T)[1]

    @property
    def atom_count(self) -> int:
        return sum(part.atoms.size for part in self.parts)

    @cached_property
    def piece_spans(self) -> list[float]:
        """For each continuous piece, the range of amounts in which it has mass that counts."""
        nodes = (piece.nodes for part in self.parts for piece in part.pieces)
        counted = (amounts[masses >= 1e-30 * masses.max()] for amounts, masses in nodes)
        return [float(amounts.max() - amounts.min()) for amounts in counted]

    @property
    def paid_mass(self) -> float:
        return float(-np.exp(self.log_mass) * np.expm1(self.log_p0 - self.log_mass)) if self.log_mass > -inf else 0.0

    @cached_property
    def step(self) -> float | None:
        """The step of the kept atoms. Without the large ones, such as a limit, they may have a coarser one."""
        if self.atom_count > _FEW_ATOMS:
            return self.whole_step
        return common_step(np.concatenate([[], *(part.atoms for part in self.parts)]))

    @cached_property
    def widest_cell(self) -> float:
        """The widest cell at which every period of the claims is in plain view, so that no ripple can lie beyond it."""
        cells = [widest_cell_of(piece) for part in self.parts for piece in part.pieces]
        if self.has_atoms:
            cells.append((self.step or 0) / _CELLS_PER_STEP if self.has_pieces else 0.0)
        return min(cells, default=inf)

    def cgf_and_log_p0(self, t: Array) -> tuple[Array, float]:
        return reduce(np.add, (part.cgf(t) for part in self.parts)), self.log_p0

    def paid_cgf(self, t: Array) -> Array:
        """log E[exp(t S); something is paid and no claim is large], or more.

        Taking away the years without a claim leaves rounding in proportion to K(t), so the result stays above that.
        """
        whole, log_p0 = self.cgf_and_log_p0(t)
        gap = np.maximum(whole - log_p0, 0.1 * np.abs(whole) + 1e-300)
        paid = whole + np.log(-np.expm1(-gap))
        return np.where(whole == -inf, -1e5, np.where(np.isnan(paid), inf, paid))
