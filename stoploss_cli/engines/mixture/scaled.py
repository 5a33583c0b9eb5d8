"""A factor T on the whole total: E[(T S - d)+] = E[T premium(d / T)], from one curve of the total without it.

On amounts that are even in their logarithm, that is a convolution. P(T S > d) is its derivative in d, which falls on
T's density; or else the mean of sf(d / T), whichever has the smaller error. The result is as smooth as T's density, so
it is worked out at nodes a tenth of T's spread apart, and interpolated between them.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from math import pi

import numpy as np

from stoploss_cli.engines.fft.goals import GoalEngine, goal_at
from stoploss_cli.engines.fft.inverse import Goal, invert_exact
from stoploss_cli.engines.fft.passes import LONG
from stoploss_cli.engines.fft.spikes import NO_ATOMS
from stoploss_cli.engines.fft.total import Total
from stoploss_cli.engines.mixture.log_factor import DEPTH, NODE_STEP, STENCIL, LogFactor, lagrange
from stoploss_cli.engines.mixture.rules import sizes_of_checks, with_checks
from stoploss_cli.engines.work import Budget
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import LEAST_ERROR, VALUES, Estimate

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
_MOST_ROUNDS, _AT_ONCE = 10, 1 << 17
# The work of a term in a sum, and of one that has to be fetched.
_TERM_WORK, _FETCH_WORK = 25, 3e3
_FIELDS = ("premium", "sf", "density")
# What is kept at a node: each field, and the errors that its terms and the rule give it.
_NODE = np.dtype([(name, float, len(_FIELDS)) for name in ("value", "of_terms", "of_rule")])


def _within(premium: Array, sf: Array, values: Array, places: Array, cost: int) -> tuple[Array, Array]:
    return np.fmax(premium[places], 2 * LEAST_ERROR * np.abs(values["premium"])), np.fmax(
        sf[places], LEAST_ERROR * np.abs(values["sf"])
    )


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

    def __init__(self, source: GoalEngine, factor: LogFactor, unit: float) -> None:
        self.source, self.factor, self.unit, self.node_step = source, factor, unit, NODE_STEP * factor.spread
        # Its keys count the finest steps from the unit.
        self.terms = _Known(VALUES, lambda keys: self._ask(keys, *np.full((2, keys.size), np.inf)))
        self.settled = np.empty(0, np.int64)
        self.halvings, self.reach = 0, (factor.reach(-1, DEPTH), factor.reach(1, DEPTH))
        self.start_anew()

    def _ask(self, keys: Array, premium: Array, sf: Array) -> Array:
        amounts = self.unit * np.exp(keys * (self.node_step / 2**_HALVINGS))
        return self.source.values_for(amounts, partial(_within, premium, sf))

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
            np.lib.stride_tricks.sliding_window_view(own, length)
            for own in (values, np.minimum(terms[f"{field}_error"], 1e200))
        )
        found = []
        for some in np.array_split(firsts, 1 + firsts.size * length // _AT_ONCE):
            sums = (values[some] @ weights).T.reshape(len(kernels), weights.shape[1] // len(kernels), some.size)
            ends = (
                _BEYOND_AN_END
                * 2**self.halvings
                * np.abs(kernels[:, [0, -1]])
                @ np.abs(values[some[:, None], [0, -1]]).T
            )
            of_rule = sizes_of_checks(np.moveaxis(sums[:, 1:], 1, 0)) + ends
            found.append([sums[:, 0], np.abs(kernels) @ errors[some].T, of_rule])
        self.source.budget.spent += _TERM_WORK * firsts.size * length / len(_FIELDS)
        return np.concatenate(found, axis=2)

    def _sums(self, nodes: Array) -> Array:
        places, firsts = self._windows(nodes)
        terms, x = self.terms.records[places], self.unit * np.exp(nodes * self.node_step)
        found = self._convolve(terms, "premium", self.from_premiums, firsts) / np.array([x**0, x, x * x])
        found[1:] = np.nan_to_num(np.abs(found[1:]), nan=np.inf)
        for field, kernel in self.from_themselves.items():
            own, row = self._convolve(terms, field, kernel[None], firsts)[:, 0], _FIELDS.index(field)
            found[:, row] = np.where(own[1:].sum(axis=0) < found[1:, row].sum(axis=0), own, found[:, row])
        records = np.zeros(nodes.size, _NODE)
        records["value"], records["of_terms"], records["of_rule"] = np.moveaxis(found, 1, 2)
        return records

    def _around(self, x: Array) -> tuple[Array, Array]:
        """The node below each amount, and how far above it the amount lies."""
        places = np.log(x / self.unit) / self.node_step
        return np.floor(places).astype(np.int64), places - np.floor(places)

    def read(self, x: Array) -> tuple[Array, Array, Array]:
        """The values; and for the premium and sf, the errors from the terms and those from the rule."""
        below, offsets = self._around(x)
        nodes = _union(np.unique(below) + STENCIL[0], STENCIL.size)
        places = self.nodes.places(nodes)
        near = self.nodes.records[places[nodes.searchsorted(below)[:, None] + STENCIL]]
        weights, inner = lagrange(offsets, STENCIL), lagrange(offsets, STENCIL[1:-1])
        found = np.einsum("xn,xnf->fx", weights, near["value"])
        between = np.abs(found - np.einsum("xn,xnf->fx", inner, near["value"][:, 1:-1]))
        of_terms, of_rule = (np.einsum("xn,xnf->fx", np.abs(weights), near[name]) for name in ("of_terms", "of_rule"))
        values = np.zeros(x.size, VALUES)
        for field, value, error in zip(_FIELDS, found, between + of_terms + of_rule, strict=True):
            values[field], values[f"{field}_error"] = value, np.nan_to_num(error, nan=np.inf, posinf=np.inf)
        return values, of_terms[:2], of_rule[:2]

    def sharpen(self, x: Array, allowed: Array, excess: Array) -> None:
        """Ask again for the terms of these amounts. Their errors are `excess` times what is `allowed` them.

        Half of that goes to the terms by their weights, and half by their present errors, since near a kink a term is
        dear.
        """
        nodes, owners = np.unique(self._around(x)[0], return_inverse=True)
        least, worst = np.full((2, nodes.size), np.inf), np.zeros(nodes.size)
        for smallest, own in zip(least, allowed / _LEBESGUE, strict=True):
            np.fmin.at(smallest, owners, own)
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
        for row, own, kernel in ways:
            # Of all errors with this weighted sum, those in proportion to 1 / root of the weight are the cheapest.
            profile = 1 / (np.sqrt(kernel) * np.sqrt(kernel).sum())
            for first, error, times in zip(firsts[own < np.inf], own[own < np.inf], worst[own < np.inf], strict=True):
                window = slice(first, first + kernel.size)
                np.minimum(wanted[row, window], error * profile, out=wanted[row, window])
                np.maximum(shrinking[window], times, out=shrinking[window])
        terms = self.terms.records[places]
        present = np.array([terms["premium_error"], terms["sf_error"]])
        wanted = (wanted + np.nan_to_num(present, posinf=0) / shrinking) / 2
        if (rough := self._worth_asking(places, ~(present <= wanted).all(axis=0))).size:
            self.terms.records[places[rough]] = self._ask(self.terms.keys[places[rough]], *wanted[:, rough])
            self.start_anew()

    def _worth_asking(self, places: Array, is_rough: Array) -> Array:
        """Without work to spare, a term gets what the passes so far can give. A second time would give the same."""
        (rough,) = is_rough.nonzero()
        if not rough.size or self.source.budget.allows(_FETCH_WORK):
            self.settled = np.empty(0, np.int64)
            return rough
        keys = self.terms.keys[places[rough]]
        is_new = ~np.isin(keys, self.settled)
        self.settled = np.concatenate([self.settled, keys[is_new]])
        return rough[is_new]

    def halve(self, excess: float, count: int) -> bool:
        """At a kink the rule's error falls with the square of its step. False if it cannot be finer."""
        wanted = min(int(np.ceil(np.log2(min(excess, 1e9)) / 2)), 4, _HALVINGS - self.halvings)
        present = _FETCH_WORK * self.terms.keys.size + _TERM_WORK * self.from_premiums.shape[1] * min(
            self.nodes.keys.size, count * STENCIL.size
        )
        more = next((more for more in range(wanted, 0, -1) if self.source.budget.allows(present * 2**more)), 0)
        if more:
            self.halvings += more
            self.start_anew()
        return bool(more)

    def values_for(self, x: Array, goal: Goal) -> Array:
        self.reach_for(x)
        sharpenings = 2
        for _ in range(_MOST_ROUNDS):
            values, of_terms, of_rule = self.read(x)
            allowed = np.array([np.broadcast_to(own, x.size) for own in goal(values, np.arange(x.size), LONG)])
            is_missed = np.array([values["premium_error"], values["sf_error"]]) > allowed
            by_terms, by_rule = (
                np.where(is_missed, own / allowed, 0) for own in (of_terms / _OF_TERMS, of_rule / _OF_RULE)
            )
            # While the rule's own error is the larger, finer terms gain nothing.
            is_coarse = (by_rule > np.maximum(by_terms, 1)).any()
            if is_coarse and self.halve(float(by_rule.max()), x.size):
                sharpenings = 2
            elif sharpenings and (rows := (by_terms > 1).any(axis=0)).any():
                sharpenings -= 1
                wanted = np.where(is_missed, np.maximum(_OF_TERMS * allowed, of_rule / 4), np.inf)
                self.sharpen(x[rows], wanted[:, rows], (of_terms / wanted)[:, rows])
            elif is_coarse or not (by_rule.max() > 1 and self.halve(float(by_rule.max()), x.size)):
                break
        return values


class FactorEngine(GoalEngine):
    """An engine for the total times a factor, which has no atom but at zero."""

    def __init__(self, total: Total, tolerance: float, budget: Budget) -> None:
        self.total, self.tolerance, self.budget, self.floor = total, tolerance, budget, total.floor

    @abstractmethod
    def _unclipped(self, x: Array, goal: Goal) -> Array: ...

    def values_for(self, x: Array, goal: Goal) -> Array:
        with np.errstate(all="ignore"):
            values = self._unclipped(x, goal)
        values["premium"], values["sf"] = np.maximum(values["premium"], 0), np.clip(values["sf"], 0, 1)
        values["cdf"] = np.where(1 - values["sf"] <= values["sf_error"], 0.0, 1 - values["sf"])
        values["premium_error"] += LEAST_ERROR * np.nan_to_num(values["premium"], posinf=np.inf)
        return values

    def _inverse(self, field: str, targets: Array, tolerance: float) -> Estimate:
        with np.errstate(all="ignore"):
            return invert_exact(
                self.total,
                self.values_for,
                field,
                targets,
                tolerance,
                known_atoms=lambda: NO_ATOMS,
                budget=self.budget,
                stops_early=True,
            )


class ScaledEngine(FactorEngine):
    def __init__(self, source: GoalEngine, factor: LogFactor, total: Total) -> None:
        super().__init__(total, source.tolerance, source.budget)
        self.source, mean = source, source.total.moments.mean
        # An amount that the total often reaches.
        bulk = max(source.total.typical_claim, mean if mean < np.inf else 0.0)
        self.sides = {sign: _Side(source, factor, sign * bulk) for sign in (1, -1)}

    def _unclipped(self, x: Array, goal: Goal) -> Array:
        values = np.zeros(x.size, VALUES)
        for sign in (1, 0, -1):
            if (places := np.flatnonzero(np.sign(x) == sign)).size:
                # Where no claim is negative, no factor changes the values up to zero.
                own = self.source if not sign or sign < 0 <= self.total.least_claim else self.sides[sign]
                values[places] = own.values_for(x[places], goal_at(goal, places))
        return values
