"""A factor that changes the portfolio itself: one engine for each of its values, at evenly spaced normal scores."""

from collections.abc import Callable

import numpy as np

from stoploss_cli.exact.fft.inverse import Goal
from stoploss_cli.exact.mixed.sums import FIELDS, OF_TERMS, Source, allowed_errors, roughly, rule_error, within
from stoploss_cli.model.estimate import VALUES
from stoploss_cli.model.numerics import Array, normal_density
from stoploss_cli.progress import tell

# The scores are multiples of this step, which suits a factor whose spread is below the portfolio's own. A large
# portfolio is nearly kinked in the factor, so the step is halved, at most so often.
_FIRST_STEP, _HALVINGS = 0.45, 9
# The sum always reaches this score on each side, and never goes beyond the second.
_NEAREST_END, _FARTHEST_END = 2.0, 20.0
# The sum ends at a term below this share of what is allowed, and of the tolerance.
_NEGLIGIBLE = 0.004
# No step is halved once the engines have done this much work: about ten seconds.
_MOST_WORK = 1.2e8
# Later questions still get the finer steps that exist: all for a layer's two ends, and so many for a whole curve.
_FREE_HALVINGS = 3
# Beyond that work, terms are asked only for these relative errors, which short passes reach.
_CHEAP = {"premium": 1e-5, "sf": 1e-3}


class Scenarios:
    def __init__(self, make: Callable[[float], Source], tolerance: float) -> None:
        """`make` gives the engine for a normal score."""
        self.make, self.tolerance = make, tolerance
        self.sources: dict[float, Source] = {}
        # How often the step has been halved.
        self.halvings = 0

    @property
    def work(self) -> float:
        # Even an engine that needs no pass costs about a sixth of a small one.
        return sum(source.work + 10_000 for source in self.sources.values())

    def _source(self, score: float) -> Source:
        if score not in self.sources:
            tell(f"Summing over the factors: {len(self.sources) + 1} values")
            self.sources[score] = self.make(score)
        return self.sources[score]

    def _at(self, score: float, x: Array, rows: Array) -> Array:
        values = np.zeros(x.size, VALUES)
        values[rows] = roughly(self._source(score), x[rows])
        return values

    def _first_terms(self, x: Array, goal: Goal) -> tuple[dict[float, Array], dict[float, Array], dict[str, Array]]:
        """Outwards from the middle, for as long as each amount's terms matter. Also what that leaves out."""
        everything, total = np.arange(x.size), np.zeros(x.size, VALUES)
        terms, reached, left_out = {}, {}, {field: np.zeros(x.size) for field in FIELDS}
        for side in (1, -1):
            rows, before = everything, {field: np.zeros(x.size) for field in FIELDS}
            for index in range(side < 0, int(_FARTHEST_END / _FIRST_STEP)):
                score = side * index * _FIRST_STEP
                terms[score], reached[score] = self._at(score, x, rows), rows
                weight = _FIRST_STEP * float(normal_density(np.array(score)))
                for field in FIELDS:
                    total[field] += weight * np.nan_to_num(terms[score][field])
                allowed, matters = allowed_errors(goal, total[rows], rows), np.zeros(rows.size, bool)
                for field in FIELDS:
                    size = (
                        weight
                        * np.nan_to_num(
                            terms[score][field] + np.minimum(terms[score][f"{field}_error"], terms[score][field])
                        )[rows]
                    )
                    # What is allowed may depend on the value, of which only a part is known yet.
                    share = np.where(allowed[field] < np.inf, self.tolerance, 1)
                    is_rising = (
                        (size >= before[field][rows])
                        & (side > 0)
                        & (allowed[field] < np.inf)
                        & ((size > 0) | (score < 9))
                    )
                    matters |= is_rising | (size > _NEGLIGIBLE * np.minimum(allowed[field], share * total[field][rows]))
                    before[field][rows] = size
                if not (rows := rows[matters | (abs(score) < _NEAREST_END)]).size:
                    break
            for field in FIELDS:
                left_out[field] += 2 * before[field]
                left_out[field][rows] += np.inf if side > 0 and rows.size else 0
        return terms, reached, left_out

    def values_for(self, x: Array, goal: Goal) -> Array:
        terms, reached, left_out = self._first_terms(x, goal)
        result, rows, step = np.zeros(x.size, VALUES), np.arange(x.size), _FIRST_STEP
        for halving in range(_HALVINGS + 1):
            scores = np.array(sorted(terms))
            weights = step * normal_density(scores)
            table = np.array([terms[score][rows] for score in scores.tolist()]).T
            for field in FIELDS:
                result[field][rows] = np.nan_to_num(table[field]) @ weights
            allowed = allowed_errors(goal, result[rows], rows)
            # While the rule's own error is large, finer terms are dear and gain nothing.
            useful = {f: np.fmax(allowed[f], rule_error(table[f] * weights)) for f in FIELDS}
            self._sharpen(x, rows, table, scores, weights, allowed=useful)
            is_coarse = np.zeros(rows.size, bool)
            for name in VALUES.names or ():
                result[name][rows] = table[name] @ weights
            for field in FIELDS:
                error = rule_error(table[field] * weights)
                result[f"{field}_error"][rows] += error + left_out[field][rows]
                is_coarse |= error > (0.9 - OF_TERMS) * allowed[field]
            result["density_error"][rows] += rule_error(table["density"] * weights)
            for score, column in zip(scores.tolist(), table.T, strict=True):
                terms[score][rows] = column
            is_free = halving < min(self.halvings, _FREE_HALVINGS if x.size > 2 else _HALVINGS)
            is_spent = self.work > _MOST_WORK / 2 and not is_free
            if not (rows := rows[is_coarse]).size or halving == _HALVINGS or is_spent:
                break
            step, self.halvings = step / 2, max(self.halvings, halving + 1)
            for low, high in zip(scores.tolist(), scores[1:].tolist(), strict=False):
                middle = round((low + high) / 2 / step) * step
                reached[middle] = np.intersect1d(rows, np.intersect1d(reached[low], reached[high]))
                terms[middle] = (
                    self._at(middle, x, reached[middle]) if reached[middle].size else np.zeros(x.size, VALUES)
                )
        result["cdf"] = 1 - result["sf"]
        return result

    def _sharpen(
        self, x: Array, rows: Array, table: Array, scores: Array, weights: Array, *, allowed: dict[str, Array]
    ) -> None:
        """Ask again for the terms whose errors take more than their share."""
        shares = {}
        for field in FIELDS:
            sizes = np.nan_to_num(table[field] * weights)
            share = (1 / scores.size + np.nan_to_num(sizes / sizes.sum(axis=1, keepdims=True))) / 2
            is_enough = table[f"{field}_error"] @ weights <= OF_TERMS * allowed[field]
            shares[field] = np.where(is_enough[:, None], np.inf, OF_TERMS * allowed[field][:, None] * share / weights)
        is_rough = ~(table["premium_error"] <= shares["premium"]) | ~(table["sf_error"] <= shares["sf"])
        for column in np.flatnonzero(is_rough.any(axis=0)).tolist():
            if self.work < 3 * _MOST_WORK:
                own, is_spent = is_rough[:, column], self.work > _MOST_WORK
                wanted = (
                    np.fmax(shares[field][own, column], is_spent * _CHEAP[field] * table[field][own, column])
                    for field in FIELDS
                )
                table[own, column] = within(self._source(float(scores[column])), x[rows[own]], *wanted)
