"""The library's distribution object, with SciPy's names."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from math import comb, inf, nan, sqrt
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stoploss_cli.amounts import brief, to_type, with_error
from stoploss_cli.errors import AccuracyWarning, InputError
from stoploss_cli.numerics.accuracy import Accuracy
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.accuracy import remark_on_errors
from stoploss_cli.pricing.assumptions import assumptions_of
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.commands.aggregate import choose_distribution, density_of, log_mgf_of, variance_of
from stoploss_cli.pricing.commands.distribution import probability_at
from stoploss_cli.pricing.commands.largest import choose_largest
from stoploss_cli.pricing.commands.net import GROSS
from stoploss_cli.pricing.measures.expectation import expectation
from stoploss_cli.pricing.measures.quantile_table import QuantileTable
from stoploss_cli.pricing.methods import Question, hear
from stoploss_cli.remarks import Remarks, notes_of, warnings_of
from stoploss_cli.sheets.numbers import BadNumber, read_number

_NAMES = {"var": "VaR", "tvar": "TVaR"}
# A percentile is raised by its error at most so often, until the cdf there has reached its level.
_MOST_RAISES = 4
# A tail below this is beyond the engine, and is read as this.
_LEAST_LEVEL = 1e-16
# The engines know a cdf close to 0 only to this.
_RESOLVED_LEVEL = 1e-13
# A density or an expectation has only an estimated error, and is warned of from this share of its size.
_ROUGH_SHARE = 1e-4


def _on_arrays(function: Callable[[Any], Any]) -> Callable[[Array], Array]:
    """SciPy's `expect` takes functions that know only single numbers too."""

    def values(x: Array) -> Array:
        try:
            return np.broadcast_to(np.asarray(function(x), float), x.shape)
        except (TypeError, ValueError):
            return np.array([function(amount) for amount in x.tolist()], float)

    return values


def _numbers(given: ArrayLike, *, are_levels: bool = False) -> Array:
    """Text is read as in a portfolio file, so that "1m" is an amount and "99.5%" a level."""
    values = np.asarray(given)
    if values.dtype.kind == "U" and not are_levels and any("%" in text for text in values.ravel().tolist()):
        raise InputError("only a level may be a percentage here; for 125% of the mean, give 1.25 times mean()")
    try:
        if values.dtype.kind == "U":
            return np.reshape([read_number(text) for text in values.ravel().tolist()], values.shape)
        return values.astype(float)
    except (BadNumber, TypeError, ValueError):
        raise InputError(f"{given!r:.40} is not a number; give one such as 1500 or '1.5k', or an array") from None


class Aggregate:
    """A distribution of a year's claims. Its methods take a number or an array, and give the same shape back.

    `notes`, `warnings` and `assumptions` say what a table would say of the portfolio. A value that misses the
    tolerance raises an `AccuracyWarning`.
    """

    def __init__(self, basis: Basis, methods: list[str], of: str, *, is_largest: bool = False) -> None:
        self._basis, self._name = basis, f"the largest loss of {of}" if is_largest else of
        self._chosen = (choose_largest if is_largest else choose_distribution)(basis, methods, of)
        self._law = self._chosen.law
        self.notes, self.warnings = notes_of(self._chosen.remarks), warnings_of(self._chosen.remarks)
        self.assumptions = [assumption.for_client for assumption in assumptions_of(basis.portfolio)]

    def __repr__(self) -> str:
        how = "simulated" if self._chosen.is_simulated else "exact" if self._chosen.is_exact else "approximate"
        return f"<{how} distribution of {self._name} with mean {brief(self.mean(), 6)}>"

    @contextmanager
    def _working(self) -> Iterator[None]:
        self._basis.work.renew()
        with np.errstate(all="ignore"):
            yield

    def _checked(self, what: str, asked: Array, figures: Estimate) -> Array:
        misses, remarks = Remarks(), Remarks()
        if self._chosen.is_exact:
            remark_on_errors(
                self._basis, {_NAMES.get(what, what): figures}, misses, rows=asked, promise=self._law.promise
            )
        # Its values have no column for their errors, so a miss that a table would only note is warned of.
        for miss in misses:
            remarks.warn(miss.text)
        if what in ("premium", "var", "tvar"):
            hear(self._law, "", Question(what, asked), remarks)
        for text in warnings_of(remarks):
            warnings.warn(text, AccuracyWarning, stacklevel=5)
        return np.asarray(figures.value)

    def _elementwise(
        self,
        given: ArrayLike,
        ends: tuple[float, float],
        beyond: Callable[[Array], Any],
        inside: Callable[[Array], Array],
        *,
        are_levels: bool = False,
    ) -> Any:
        """`inside` is asked for the distinct values between the ends, and `beyond` for the others."""
        x = _numbers(given, are_levels=are_levels)
        with self._working():
            answers = np.array(np.where(np.isnan(x), np.nan, beyond(x)), float)
            if (is_inside := (x > ends[0]) & (x < ends[1])).any():
                distinct, places = np.unique(x[is_inside], return_inverse=True)
                answers[is_inside] = inside(distinct)[places]
        return answers[()]

    @property
    def _amounts(self) -> tuple[float, float]:
        low, high = self._chosen.support
        return float(np.nextafter(low, -inf)), high

    def sf(self, x: ArrayLike) -> Any:
        """P(S > x)."""

        def inside(x: Array) -> Array:
            return self._checked(
                "probability", x, Estimate.of(self._law.values(x, Accuracy.of_chances(self._law.tolerance)), "sf")
            )

        return self._elementwise(x, self._amounts, lambda x: x <= self._amounts[0], inside)

    def cdf(self, x: ArrayLike) -> Any:
        """P(S <= x)."""

        def inside(x: Array) -> Array:
            cdf = Estimate.of(self._law.values(x, Accuracy.of_cdf(self._law.tolerance)), "cdf")
            # Near 0 it needs no more digits than 1 - cdf has.
            self._checked("probability", x, Estimate(np.maximum(cdf.value, 1 - cdf.value), cdf.error))
            return np.asarray(cdf.value)

        return self._elementwise(x, self._amounts, lambda x: x > self._amounts[0], inside)

    def pmf(self, x: ArrayLike) -> Any:
        """P(S = x). It is 0 but on the atoms, such as that of the years without a claim."""

        def inside(x: Array) -> Array:
            atoms = probability_at(self._law, x, self._law.values(x, Accuracy.of_chances(self._law.tolerance)))
            return self._checked("probability", x, atoms)

        low, high = self._amounts
        return self._elementwise(x, (low, np.nextafter(high, inf)), np.zeros_like, inside)

    def pdf(self, x: ArrayLike) -> Any:
        """The density just above x. It leaves out the atoms, which `pmf` gives."""

        def inside(x: Array) -> Array:
            spread = sd if (sd := self._basis.claims.moments.sd) < inf else self._law.rough_isf(1e-3)
            # The engines give no density on the lowest amount itself.
            density = density_of(self._chosen, np.maximum(x, self.support()[0] + 1e-9 * spread), spread)
            # Close to 0, a density is held to the one that the distribution has on average.
            self._check_rough("density", density, 1e-3 / spread)
            return np.where(density.error < inf, density.value, nan)

        return self._elementwise(x, self._amounts, np.zeros_like, inside)

    def _check_rough(self, what: str, figure: Estimate, least: float = 0.0) -> None:
        values, errors = np.atleast_1d(figure.value, figure.error)
        if (rough := np.flatnonzero(errors > _ROUGH_SHARE * np.maximum(np.abs(values), least))).size:
            text = f"the {what} has few digits: {with_error(values[rough[0]], errors[rough[0]])}"
            warnings.warn(text, AccuracyWarning, stacklevel=4)

    def _premiums(self, d: Array) -> Estimate:
        return Estimate.of(self._law.values(d, Accuracy.of_premiums(self._law.tolerance)), "premium")

    def premium(self, d: ArrayLike) -> Any:
        """The stop-loss premium E[(S - d)+]."""
        ends = self._chosen.support if self.mean() < inf else (inf, inf)
        return self._elementwise(
            d,
            ends,
            lambda d: np.where(d <= ends[0], self.mean() - d, 0.0),
            lambda d: self._checked("premium", d, self._premiums(d)),
        )

    def premium_error(self, d: ArrayLike) -> Any:
        """The absolute numerical error of `premium`. It says nothing of how good an approximation is."""
        return self._elementwise(
            d, (-inf, inf) if self.mean() < inf else (inf, inf), np.zeros_like, lambda d: self._premiums(d).error
        )

    def _at_the_ends(self, q: Array) -> Array:
        return np.select([q == 0, q == 1], self._chosen.support, np.nan)

    def _check_resolved(self, levels: Array) -> None:
        """However low a level is, it is sure if it lies within an atom at the lowest amount."""
        if (lowest := levels.min()) >= _RESOLVED_LEVEL or self._basis.claims.moments.p0 >= lowest:
            return
        if not (self.support()[0] > -inf and self.cdf(self.support()[0]) > _RESOLVED_LEVEL):
            text = f"the percentile at {to_type(lowest)} may be far off; no level below {_RESOLVED_LEVEL} is resolved"
            warnings.warn(text, AccuracyWarning, stacklevel=5)

    def ppf(self, q: ArrayLike) -> Any:
        """The least x with cdf(x) >= q: the value at risk. At 0 and 1 it is the end of the support."""

        def inside(q: Array) -> Array:
            var = self._law.value_at_risk(q.clip(_LEAST_LEVEL))
            x = self._checked("var", q, var).copy()
            self._check_resolved(q)
            steps = np.nan_to_num(var.error, posinf=0) + 1e-14 * np.abs(var.value)
            for _ in range(_MOST_RAISES):
                if not (
                    is_short := np.isfinite(x)
                    & (self._law.values(np.nan_to_num(x), Accuracy.of_cdf(self._law.tolerance))["cdf"] < q - 1e-15)
                ).any():
                    break
                x, steps = x + is_short * steps, 4 * steps
            return x.clip(*self._chosen.support)

        return self._elementwise(q, (0, 1), self._at_the_ends, inside, are_levels=True)

    def isf(self, q: ArrayLike) -> Any:
        """The least x with sf(x) <= q."""
        return self._elementwise(
            q,
            (0, 1),
            lambda q: self._at_the_ends(1 - q) + np.where(q < 0, np.nan, 0),
            lambda q: self._checked("percentile", q, self._law.amount_exceeded(q)),
            are_levels=True,
        )

    def tvar(self, q: ArrayLike) -> Any:
        """The mean of the worst 1 - q of years. At 0 it is the mean."""

        def inside(q: Array) -> Array:
            if self.mean() == inf:
                return np.full(q.size, inf)
            return self._checked("tvar", q, self._law.tail_value_at_risk(q.clip(_LEAST_LEVEL)))

        return self._elementwise(
            q, (0, 1), lambda q: np.where(q == 0, self.mean(), self._at_the_ends(q)), inside, are_levels=True
        )

    def mean(self) -> float:
        return self._chosen.mean

    def var(self) -> float:
        """The variance, as in SciPy. The value at risk is `ppf`."""
        with self._working():
            return float(variance_of(self._basis, self._chosen, self._name).value)

    def std(self) -> float:
        return sqrt(max(self.var(), 0.0))

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        *,
        conditional: bool = False,
    ) -> float:
        """E[func(S)] over lb <= S <= ub; with `conditional`, given that S lies there. Without `func` it is the mean."""
        if func is None and lb is None and ub is None:
            return self.mean()
        low, high = self.support()
        low = low if lb is None else max(low, float(_numbers(lb)))
        high = high if ub is None else min(high, float(_numbers(ub)))
        if func is None and high == self.mean() == inf:
            return inf
        with self._working():
            mean, size = expectation(self._law, _on_arrays(func or np.asarray), low, high)
            self._check_rough("expectation", mean, size)
            if conditional:
                chance = expectation(self._law, np.ones_like, low, high)[0]
                mean = mean / chance if chance.value else Estimate(nan)
        return float(mean.value)

    def _central_moment(self, order: int) -> float:
        if order >= self._chosen.tail_index:
            return inf
        if self._name == GROSS and self._chosen.is_exact and order in (3, 4):
            moments = self._basis.claims.moments
            return moments.third if order == 3 else moments.fourth + 3 * moments.variance**2
        return self.var() if order == 2 else self.expect(lambda x: (x - self.mean()) ** order)

    def moment(self, order: int) -> float:
        """The raw moment E[S^order]. It is inf where the tail is too heavy for it."""
        if not isinstance(order, Real) or order < 0 or order % 1:
            raise InputError(f"order must be a whole number from 0 upwards, not {order!r:.40}")
        order, mean = int(order), self.mean()
        if order and order >= self._chosen.tail_index:
            return inf
        if order > 4:
            return self.expect(lambda x: x**order)
        central = (comb(order, k) * self._central_moment(k) * mean ** (order - k) for k in range(2, order + 1))
        return mean**order + sum(central)

    def stats(self, moments: str = "mv") -> Any:
        """The mean, the variance, the skewness and the excess kurtosis, as far as "mvsk" names them, in that order."""
        if not moments or set(moments) - set("mvsk"):
            raise InputError(f"moments cannot be {moments!r}; give some of the letters mvsk")

        def standardized(order: int) -> float:
            central = self._central_moment(order)
            return inf if central == inf else central / self.std() ** order if self.var() else nan

        figures = {"m": self.mean, "v": self.var, "s": lambda: standardized(3), "k": lambda: standardized(4) - 3}
        asked = tuple(figure() for letter, figure in figures.items() if letter in moments)
        return asked if asked[1:] else asked[0]

    def mgf(self, t: ArrayLike) -> Any:
        """The moment generating function E[exp(t S)]. It is inf where the tail is too heavy for it."""

        def at(t: float) -> float:
            known = log_mgf_of(self._basis, self._chosen, t)
            return self.expect(lambda x: np.exp(t * x)) if known is None else float(np.exp(known))

        return self._elementwise(t, (-inf, inf), lambda t: t * nan, lambda t: np.array(list(map(at, t.tolist()))))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def support(self) -> tuple[float, float]:
        """No year lies outside these."""
        return self._chosen.support

    @cached_property
    def _quantiles(self) -> QuantileTable:
        return QuantileTable(self._law, self._chosen.support[0])

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random years. `random_state` is a seed, a Generator or a RandomState; without it `np.random.seed` counts."""
        if random_state is None:
            random_state = np.random
        random = random_state if hasattr(random_state, "random") else np.random.default_rng(random_state)
        chances = np.asarray(random.random(size))
        with self._working():
            return self._quantiles.at(chances.ravel()).reshape(chances.shape)[()]
