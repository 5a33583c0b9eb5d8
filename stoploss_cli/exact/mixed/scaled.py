"""A factor T on the whole total: E[(T S - d)+] = E[T premium(d / T)], from one engine.

The premiums are taken on a grid of amounts that is even in their logarithm. It does not move with d, so every
deductible and every later question shares it. P(T S > d) is the derivative in d, which falls on T's density.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np

from stoploss_cli.exact.fft.inverse import Goal
from stoploss_cli.exact.mixed.sums import FIELDS, OF_TERMS, Source, allowed_errors, roughly, rule_error, within
from stoploss_cli.model.estimate import VALUES
from stoploss_cli.model.numerics import Array, log_gamma_kernel

# The first step, as a share of the spread of log T. It is halved at most so often, and up to so many terms at once.
_FIRST_STEP, _HALVINGS, _MOST_TERMS = 0.4, 13, 1 << 21
# The density of log T is followed until its logarithm has fallen by so much; towards the total's bulk, by the second.
_DEPTH, _DEEPEST = 36.0, 650.0


@dataclass(frozen=True)
class LogFactor:
    """The law of log T: its log density, the first two derivatives of that, and its spread."""

    log_density: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    bend: Callable[[Array], Array]
    spread: float

    @classmethod
    def lognormal(cls, sd: float) -> "LogFactor":
        def log_density(u: Array) -> Array:
            return -0.5 * (u / sd + sd / 2) ** 2 - log(sd * sqrt(2 * pi))

        return cls(log_density, lambda u: -u / sd**2 - 0.5, lambda u: np.full_like(u, -1 / sd**2), sd)

    @classmethod
    def inverse_gamma(cls, shape: float) -> "LogFactor":
        peak = float(log_gamma_kernel(shape, np.array([shape - 1.0]))[0])

        def log_density(u: Array) -> Array:
            # exp(-u) - 1 + u cancels where the factor is next to sure.
            curve = np.where(np.abs(u) < 1e-3, u * u * (1 / 2 - u * (1 / 6 - u * (1 / 24 - u / 120))), np.expm1(-u) + u)
            return peak - u - (shape - 1) * curve

        return cls(
            log_density, lambda u: (shape - 1) * np.expm1(-u) - 1, lambda u: (1 - shape) * np.exp(-u), shape**-0.5
        )

    def depth(self, u: float) -> float:
        return float(np.diff(self.log_density(np.array([u, 0.0])))[0]) - max(u, 0)

    def reach(self, side: int, depth: float) -> float:
        """The logarithm on that side of 0 at which T times its density has fallen so far."""
        low, high = 0.0, self.spread
        while self.depth(side * high) < depth:
            low, high = high, 1.2 * high
        return side * high if low else side * self.spread


class Scaled:
    def __init__(self, source: Source, factor: LogFactor, bulk: float) -> None:
        """`bulk` is an amount that the total often reaches."""
        self.source, self.factor, self.bulk = source, factor, bulk
        self.usual = factor.reach(-1, _DEPTH), factor.reach(1, _DEPTH)
        # For each sign, the nodes so far in units of the finest step from the bulk, and their values.
        self.known = {sign: (np.empty(0, np.int64), np.zeros(0, VALUES)) for sign in (1, -1)}
        self.finest = _FIRST_STEP * factor.spread / 2**_HALVINGS

    @property
    def work(self) -> float:
        return self.source.work

    def _amounts(self, sign: int, nodes: Array) -> Array:
        return sign * self.bulk * np.exp(self.finest * nodes)

    def _places(self, sign: int, nodes: Array) -> Array:
        """Where these nodes stand among the known ones, once the new ones are known."""
        known, values = self.known[sign]
        if (new := np.setdiff1d(nodes, known)).size:
            at = np.searchsorted(known, new)
            self.known[sign] = (
                np.insert(known, at, new),
                np.insert(values, at, roughly(self.source, self._amounts(sign, new))),
            )
        return np.searchsorted(self.known[sign][0], nodes)

    def _kernels(self, x: Array, u: Array, step: float) -> dict[str, list[tuple[str, Array]]]:
        """For each value, the ways to it: a field of the source, and its weights."""
        plain, slope, x = step * np.exp(self.factor.log_density(u)), 1 + self.factor.slope(u), x[:, None]
        weighted = plain * np.exp(u)
        curved = weighted * (slope * (slope - 1) + self.factor.bend(u)) / (x * x)
        return {
            "premium": [("premium", weighted)],
            "sf": [("premium", -weighted * slope / x), ("sf", plain)],
            "density": [("premium", curved), ("density", plain / np.exp(u))],
        }

    def _sum(self, table: Array, kernels: dict[str, list[tuple[str, Array]]]) -> tuple[Array, dict[str, Array]]:
        """Each value by its better way, and the rule's share of its error."""
        result, of_rule = np.zeros(len(table), VALUES), {}
        for name, ways in kernels.items():
            result[f"{name}_error"], of_rule[name] = np.inf, np.full(len(table), np.inf)
            for field, weights in ways:
                terms = table[field] * weights
                rule = rule_error(terms) + 3 * np.abs(terms[:, [0, -1]]).sum(axis=1)
                error = rule + np.einsum("ij,ij->i", table[f"{field}_error"], np.abs(weights))
                better = error < result[f"{name}_error"]
                result[name][better], result[f"{name}_error"][better] = terms[better].sum(axis=1), error[better]
                of_rule[name] = np.minimum(of_rule[name], np.nan_to_num(rule, nan=np.inf))
        return result, of_rule

    def _sharpen(
        self, sign: int, places: Array, kernels: dict[str, list[tuple[str, Array]]], allowed: dict[str, Array]
    ) -> None:
        nodes, values = self.known[sign]
        wanted = np.full(nodes.size, np.inf)
        for name in FIELDS:
            weights = np.abs(kernels[name][0][1])
            # Near a kink a premium is dear, so those that are rough now may stay the roughest.
            sizes = np.nan_to_num(weights * values["premium_error"][places], posinf=0)
            share = (1 / places.shape[1] + np.nan_to_num(sizes / sizes.sum(axis=1, keepdims=True))) / 2
            np.fmin.at(wanted, places, OF_TERMS * allowed[name][:, None] * share / weights)
        if (rough := np.flatnonzero(~(values["premium_error"] <= wanted))).size:
            values[rough] = within(
                self.source, self._amounts(sign, nodes[rough]), wanted[rough], np.full(rough.size, np.inf)
            )

    def _block(
        self, x: Array, rows: Array, goal: Goal, reach: tuple[float, float], halving: int
    ) -> tuple[Array, Array]:
        """The values at amounts of one sign with one step, and which of them a finer step would help."""
        stride, sign, logs = 2 ** (_HALVINGS - halving), int(np.sign(x[0])), np.log(np.abs(x) / self.bulk)
        step = self.finest * stride
        nodes = np.floor((logs - reach[1]) / step).astype(np.int64)[:, None] + np.arange(
            int((reach[1] - reach[0]) / step) + 3
        )
        places, kernels = self._places(sign, nodes * stride), self._kernels(x, logs[:, None] - step * nodes, step)
        result, of_rule = self._sum(self.known[sign][1][places], kernels)
        allowed = allowed_errors(goal, result, rows)
        if (
            is_rough := np.any([result[f"{f}_error"] - of_rule[f] > OF_TERMS * allowed[f] for f in FIELDS], axis=0)
            | ~np.isfinite(result["premium_error"])
        ).any():
            self._sharpen(
                sign, places, kernels, {field: np.where(is_rough, own, np.inf) for field, own in allowed.items()}
            )
            result, of_rule = self._sum(self.known[sign][1][places], kernels)
        misses = [
            (result[f"{f}_error"] > allowed[f]) & (result[f"{f}_error"] < 4 * np.maximum(of_rule[f], allowed[f]))
            | (of_rule[f] > allowed[f])
            for f in FIELDS
        ]
        return result, np.any(misses, axis=0)

    def values_for(self, x: Array, goal: Goal) -> Array:
        result = np.zeros(x.size, VALUES)
        if (zero := np.flatnonzero(x == 0)).size:
            result[zero] = self.source.values_for(
                x[zero], lambda values, places, cost: goal(values, zero[places], cost)
            )
        for rows in (np.flatnonzero(x > 0), np.flatnonzero(x < 0)):
            # Far above the total's bulk, the rare large factors are all that matters.
            beyond = self.factor.depth(max(float(np.log(x[rows].max(initial=self.bulk) / self.bulk)), 0.0))
            reach = self.usual[0], self.factor.reach(1, min(_DEPTH + beyond, _DEEPEST)) if beyond > 1 else self.usual[1]
            for halving in range(_HALVINGS + 1):
                terms = rows.size * (reach[1] - reach[0]) / self.finest / 2 ** (_HALVINGS - halving)
                if not rows.size or (halving and terms > 16 * _MOST_TERMS):
                    break
                coarse = []
                for own in np.array_split(rows, min(1 + int(terms / _MOST_TERMS * 8), rows.size)):
                    result[own], is_coarse = self._block(x[own], own, goal, reach, halving)
                    coarse.append(own[is_coarse])
                rows = np.concatenate(coarse)
        result["cdf"] = 1 - result["sf"]
        return result
