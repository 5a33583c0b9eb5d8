"""A factor T on the whole total: E[(T S - d)+] = E[T premium(d / T)], from one curve of the total without it.

On amounts that are even in their logarithm, that is a convolution. P(T S > d) is its derivative in d, which falls on
T's density; or else the mean of sf(d / T), whichever has the smaller error. The result is as smooth as T's density, so
it is worked out at nodes a tenth of T's spread apart, and interpolated between them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import pi

import numpy as np

from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.mixture.log_factor import DEPTH, NODE_STEP, STENCIL, LogFactor, lagrange
from stoploss_cli.engines.mixture.rules import sizes_of_checks, with_checks
from stoploss_cli.engines.refining import RefiningEngine, errors_of
from stoploss_cli.numerics.accuracy import Accuracy, Allowed
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_ERROR, VALUES
from stoploss_cli.numerics.refinement import refine

# The sum's step is the nodes' distance, halved at most so often.
_HALVINGS = 9
# Towards the total's bulk, the density of log T is followed until its logarithm has fallen by so much.
_DEEPEST = 650.0
_ANGLES = [0.7 * pi, 0.8 * pi, 0.9 * pi, 0.95 * pi, pi]
# The terms beyond an end of the sum add up to less than this many nodes' worth of the last.
_BEYOND_AN_END = 12
# A polynomial through twelve nodes gives the value, and its distance from that through the inner ten the error.
# It passes on the errors of its nodes less than this many times.
_LEBESGUE = 1.7
# Of what is allowed, these shares go to the terms' own errors and to the rule.
_OF_TERMS, _OF_RULE = 0.25, 0.25
# Below this spread, the derivative would need more digits of the premiums than sf itself costs.
_NARROW = 2e-3
# Under one rule, the terms are asked for again at most so often.
_SHARPENINGS = 2
_AT_ONCE = 1 << 17
# The work of a term in a sum, and of one that has to be fetched.
_TERM_WORK, _FETCH_WORK = 25, 3e3
_FIELDS = ("premium", "sf", "density")
# What is kept at a node: each field, and the errors that its terms and the rule give it.
_NODE = np.dtype([(name, float, len(_FIELDS)) for name in ("value", "of_terms", "of_rule")])


@dataclass(frozen=True, kw_only=True)
class _Reading:
    """The values at some amounts. Each other array has a row for the premium and one for sf."""

    values: Array
    allowed: Array
    # The errors from the terms, and those from the rule.
    of_terms: Array
    of_rule: Array
    # How often the terms may still be asked for again under this rule.
    sharpenings: int

    @property
    def misses(self) -> Array:
        return errors_of(self.values) / self.allowed


class _Known:
    """Records at whole numbers, each worked out when it is first needed."""

    def __init__(self, kind: np.dtype, make: Callable[[Array], Array]) -> None:
        self.keys, self.records, self.make = np.empty(0, np.int64), np.zeros(0, kind), make

    def places(self, keys: Array) -> Array:
        """Where these sorted keys stand."""
        if (new := np.setdiff1d(keys, self.keys, assume_unique=True)).size:
            at, records = self.keys.searchsorted(new), self.make(new)
            self.keys, self.records = np.insert(self.keys, at, new), np.insert(self.records, at, records)
        return self.keys.searchsorted(keys)


def _union(starts: Array, length: int) -> Array:
    """The whole numbers in the runs of this length from these sorted starts."""
    lengths = np.minimum(np.diff(starts, append=starts[-1] + length), length)
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


class _Side:
    """The curve for amounts of one sign."""

    def __init__(self, source: RefiningEngine, factor: LogFactor, unit: float) -> None:
        self.source, self.factor, self.unit, self.node_step = source, factor, unit, NODE_STEP * factor.spread
        # Its keys count the finest steps from the unit.
        self.terms = _Known(VALUES, lambda keys: self._ask(keys, np.full((2, keys.size), np.inf), is_needed=False))
        self.halvings, self.reach = 0, (factor.reach(-1, DEPTH), factor.reach(1, DEPTH))
        self.start_anew()

    def _ask(self, keys: Array, errors: Array, *, is_needed: bool) -> Array:
        amounts = self.unit * np.exp(keys * (self.node_step / 2**_HALVINGS))
        premium, sf = Allowed(share=2 * LEAST_ERROR, absolute=errors[0]), Allowed(share=LEAST_ERROR, absolute=errors[1])
        return self.source.values(amounts, Accuracy(premium=premium, sf=sf, is_needed=is_needed))

    def start_anew(self) -> None:
        """After any change to the terms or the rule. Kernels run from the largest factor down, as amounts rise."""
        self.nodes, step = _Known(_NODE, self._sums), self.node_step / 2**self.halvings
        self.lead = int(self.reach[1] / step) + 1
        u = step * np.arange(self.lead, self.reach[0] / step - 1, -1)
        plain, slope = step * np.exp(self.factor.log_density(u)), 1 + self.factor.slope(u)
        weighted = plain * np.exp(u)
        # From premiums: the premium, x sf, and x^2 density. Then sf from sf, and the density from the density.
        self.from_premiums = np.array(
            [weighted, -weighted * slope, weighted * (slope * (slope - 1) + self.factor.bend(u))]
        )
        self.from_themselves = {"sf": plain, "density": plain / np.exp(u)}
        self.rules: dict[str, Array] = {}

    def reach_for(self, x: Array) -> None:
        """Far above the total's bulk, the rare large factors are all that matters."""
        beyond = self.factor.depth(max(float(np.log((x / self.unit).max())), 0.0))
        if (reach := self.factor.reach(1, min(DEPTH + beyond, _DEEPEST))) > self.reach[1]:
            self.reach = self.reach[0], reach
            self.start_anew()

    def _windows(self, nodes: Array) -> tuple[Array, Array]:
        """The places of all the terms of these nodes, and where each node's own begin among them."""
        starts = (nodes << self.halvings) - self.lead
        steps = _union(starts, self.from_premiums.shape[1])
        return self.terms.places(steps << (_HALVINGS - self.halvings)), steps.searchsorted(starts)

    def _convolve(self, terms: Array, field: str, kernels: Array, firsts: Array) -> Array:
        """For each kernel and node: the sum, and its errors from the terms and from the rule."""
        length = kernels.shape[1]
        if field not in self.rules:
            self.rules[field] = with_checks(np.ones(length), _ANGLES) * kernels[:, None]
        weights, values = self.rules[field].reshape(-1, length).T, np.ascontiguousarray(terms[field])
        values, errors = (
            np.lib.stride_tricks.sliding_window_view(column, length)
            for column in (values, np.minimum(terms[f"{field}_error"], 1e200))
        )
        blocks = []
        for some in np.array_split(firsts, 1 + firsts.size * length // _AT_ONCE):
            sums = (values[some] @ weights).T.reshape(len(kernels), weights.shape[1] // len(kernels), some.size)
            ends = (
                _BEYOND_AN_END
                * 2**self.halvings
                * np.abs(kernels[:, [0, -1]])
                @ np.abs(values[some[:, None], [0, -1]]).T
            )
            of_rule = sizes_of_checks(np.moveaxis(sums[:, 1:], 1, 0)) + ends
            blocks.append([sums[:, 0], np.abs(kernels) @ errors[some].T, of_rule])
        self.source.work.spend(_TERM_WORK * firsts.size * length / len(_FIELDS))
        return np.concatenate(blocks, axis=2)

    def _sums(self, nodes: Array) -> Array:
        places, firsts = self._windows(nodes)
        terms, x = self.terms.records[places], self.unit * np.exp(nodes * self.node_step)
        sums = self._convolve(terms, "premium", self.from_premiums, firsts) / np.array([x**0, x, x * x])
        sums[1:] = np.nan_to_num(np.abs(sums[1:]), nan=np.inf)
        for field, kernel in self.from_themselves.items():
            direct, row = self._convolve(terms, field, kernel[None], firsts)[:, 0], _FIELDS.index(field)
            sums[:, row] = np.where(direct[1:].sum(axis=0) < sums[1:, row].sum(axis=0), direct, sums[:, row])
        records = np.zeros(nodes.size, _NODE)
        records["value"], records["of_terms"], records["of_rule"] = np.moveaxis(sums, 1, 2)
        return records

    def _around(self, x: Array) -> tuple[Array, Array]:
        """The node below each amount, and how far above it the amount lies."""
        places = np.log(x / self.unit) / self.node_step
        return np.floor(places).astype(np.int64), places - np.floor(places)

    def _read(self, x: Array, accuracy: Accuracy, sharpenings: int) -> _Reading:
        below, offsets = self._around(x)
        nodes = _union(np.unique(below) + STENCIL[0], STENCIL.size)
        places = self.nodes.places(nodes)
        near = self.nodes.records[places[nodes.searchsorted(below)[:, None] + STENCIL]]
        weights, inner = lagrange(offsets, STENCIL), lagrange(offsets, STENCIL[1:-1])
        fields = np.einsum("xn,xnf->fx", weights, near["value"])
        between = np.abs(fields - np.einsum("xn,xnf->fx", inner, near["value"][:, 1:-1]))
        of_terms, of_rule = (np.einsum("xn,xnf->fx", np.abs(weights), near[name]) for name in ("of_terms", "of_rule"))
        values = np.zeros(x.size, VALUES)
        for field, value, error in zip(_FIELDS, fields, between + of_terms + of_rule, strict=True):
            values[field], values[f"{field}_error"] = value, np.nan_to_num(error, nan=np.inf, posinf=np.inf)
        values["cdf"] = 1 - values["sf"]
        allowed = accuracy.allowed(values)
        return _Reading(
            values=values, allowed=allowed, of_terms=of_terms[:2], of_rule=of_rule[:2], sharpenings=sharpenings
        )

    def _sharpen(self, x: Array, allowed: Array, excess: Array, *, is_needed: bool) -> None:
        """Ask again for the terms of these amounts. Their errors are `excess` times what is `allowed` them.

        Half of that goes to the terms by their weights, and half by their present errors, since near a kink a term is
        dear.
        """
        nodes, owners = np.unique(self._around(x)[0], return_inverse=True)
        least, worst = np.full((2, nodes.size), np.inf), np.zeros(nodes.size)
        for smallest, errors in zip(least, allowed / _LEBESGUE, strict=True):
            np.fmin.at(smallest, owners, errors)
        np.fmax.at(worst, owners, np.nan_to_num(excess).max(axis=0))
        (places, firsts), (weighted, sloped, _) = self._windows(nodes), np.abs(self.from_premiums)
        plain, amounts = self.from_themselves["sf"], np.abs(self.unit) * np.exp(nodes * self.node_step)
        # Infinite premiums have no derivative.
        needs_sf = self.factor.spread < _NARROW or self.source.total.moments.mean == np.inf
        ways = [(0, least[0], weighted)]
        ways.append(
            (1, least[1], plain) if needs_sf else (0, least[1] * amounts, sloped + weighted / self.factor.spread)
        )
        wanted, shrinking = np.full((2, places.size), np.inf), np.ones(places.size)
        for row, errors, kernel in ways:
            # Of all errors with this weighted sum, those in proportion to 1 / root of the weight are the cheapest.
            profile = 1 / (np.sqrt(kernel) * np.sqrt(kernel).sum())
            for first, error, times in zip(
                firsts[errors < np.inf], errors[errors < np.inf], worst[errors < np.inf], strict=True
            ):
                window = slice(first, first + kernel.size)
                np.minimum(wanted[row, window], error * profile, out=wanted[row, window])
                np.maximum(shrinking[window], times, out=shrinking[window])
        terms = self.terms.records[places]
        present = np.array([terms["premium_error"], terms["sf_error"]])
        wanted = (wanted + np.nan_to_num(present, posinf=0) / shrinking) / 2
        if (is_rough := ~(present <= wanted).all(axis=0)).any():
            rough = places[is_rough]
            self.terms.records[rough] = self._ask(self.terms.keys[rough], wanted[:, is_rough], is_needed=is_needed)
            self.start_anew()

    def _halve(self, excess: float, count: int, *, is_needed: bool) -> bool:
        """At a kink the rule's error falls with the square of its step. False if it cannot be finer."""
        wanted = min(int(np.ceil(np.log2(min(excess, 1e9)) / 2)), 4, _HALVINGS - self.halvings)
        present = _FETCH_WORK * self.terms.keys.size + _TERM_WORK * self.from_premiums.shape[1] * min(
            self.nodes.keys.size, count * STENCIL.size
        )
        counts = range(wanted, 0, -1)
        more = next((more for more in counts if self.source.work.allows(present * 2**more, is_needed=is_needed)), 0)
        if more:
            self.halvings += more
            self.start_anew()
        return bool(more)

    def _finer(self, x: Array, accuracy: Accuracy, coarse: _Reading, misses: Array) -> _Reading | None:
        """A finer rule, or sharper terms. While the rule's own error is the larger, sharper terms gain nothing."""
        is_missed, is_needed = misses > 1, accuracy.is_needed
        by_terms = np.where(is_missed, coarse.of_terms / (_OF_TERMS * coarse.allowed), 0)
        by_rule = np.where(is_missed, coarse.of_rule / (_OF_RULE * coarse.allowed), 0)
        rows = (by_terms > 1).any(axis=0)
        can_sharpen = coarse.sharpenings and rows.any()
        is_rule_first = (by_rule > (np.maximum(by_terms, 1) if can_sharpen else 1)).any()
        if is_rule_first and self._halve(float(by_rule.max()), x.size, is_needed=is_needed):
            return self._read(x, accuracy, _SHARPENINGS)
        if not can_sharpen:
            return None
        wanted = np.where(is_missed, np.maximum(_OF_TERMS * coarse.allowed, coarse.of_rule / 4), np.inf)
        self._sharpen(x[rows], wanted[:, rows], (coarse.of_terms / wanted)[:, rows], is_needed=is_needed)
        # Without work to spare, the terms have got what the passes so far can give.
        has_work = self.source.work.allows(_FETCH_WORK, is_needed=is_needed)
        return self._read(x, accuracy, coarse.sharpenings - 1 if has_work else 0)

    def values(self, x: Array, accuracy: Accuracy) -> Array:
        self.reach_for(x)
        first = self._read(x, accuracy, _SHARPENINGS)
        return refine(first, lambda reading: reading.misses, partial(self._finer, x, accuracy)).values


class ScaledEngine(RefiningEngine):
    stops_early = True

    def __init__(self, source: RefiningEngine, factor: LogFactor, total: Total) -> None:
        super().__init__(total, source.tolerance, source.work)
        self.source, mean = source, source.total.moments.mean
        # An amount that the total often reaches.
        bulk = max(source.total.typical_claim, mean if mean < np.inf else 0.0)
        self.sides = {sign: _Side(source, factor, sign * bulk) for sign in (1, -1)}

    def _refined_values(self, x: Array, accuracy: Accuracy) -> Array:
        values = np.zeros(x.size, VALUES)
        for sign in (1, 0, -1):
            if (places := np.flatnonzero(np.sign(x) == sign)).size:
                # Where no claim is negative, no factor changes the values up to zero.
                curve = self.source if not sign or sign < 0 <= self.total.least_claim else self.sides[sign]
                values[places] = curve.values(x[places], accuracy.at(places))
        return values
