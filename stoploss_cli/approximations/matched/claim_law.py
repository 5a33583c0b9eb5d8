"""One law with the given moments.

Without a maximum it is the member of the transformed beta family that has them, if there is one. Otherwise it is the
law of least relative entropy to a first guess: that guess times the exponential of a polynomial.
"""

from collections.abc import Callable, Iterator
from math import inf, log1p, sqrt

import numpy as np

from stoploss_cli.approximations.matched import generalized_beta
from stoploss_cli.approximations.matched.canonical import canonical, principal, turning_points
from stoploss_cli.approximations.matched.known import Known
from stoploss_cli.claims.laws.base import subdivide, within_ratio
from stoploss_cli.claims.laws.gamma import Gamma
from stoploss_cli.claims.laws.numerical import Numerical
from stoploss_cli.claims.piece import PANEL_NODES, PANEL_WEIGHTS
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array

# All densities here are of the amount over its mean. Amounts below this count as 0, and none exceeds the second.
_SMALLEST, _LARGEST = 1e-9, 1e12
# A panel is left out if its share of the mass and of the variance is below the exponential of this.
_NEGLIGIBLE = -70.0
# A law has the moments if the standardized ones are right to this share.
_CLOSE_ENOUGH = 1e-6
_NEWTON_ROUNDS, _REFINEMENTS = 150, 4
# The most that a log density may change over one panel.
_STEEPEST = 12.0
# A gamma law with a higher cv lies mostly so close to 0 that only an atom can stand for that part.
_WIDEST_GAMMA = 4.0
# The first guess has this share of the greatest possible mass at the maximum. It is a tuning, and matters little.
_SHARE_AT_MAXIMUM = 0.3

LogDensity = Callable[[Array], Array]


def _nodes(edges: Array) -> tuple[Array, Array]:
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * PANEL_NODES, np.log(widths * PANEL_WEIGHTS)


def _panels(known: Known, end: float) -> Array:
    spread = sqrt(log1p((known.sd / known.mean) ** 2))
    body = np.exp(min(spread, 1) * np.sinh(np.linspace(-4, 4, 41)))
    return within_ratio(np.unique(np.clip([_SMALLEST, *body, end], _SMALLEST, end)))


def _refined(edges: Array, density: LogDensity) -> Array:
    """The panels that matter, cut where the density is steep."""
    for _ in range(3):
        y, log_widths = _nodes(edges)
        logs = np.nan_to_num(density(y), nan=-1e300, neginf=-1e300)
        heights = (logs + log_widths + 2 * np.log1p(y)).max(axis=1)
        first, last = np.flatnonzero(matters := heights > heights.max() + _NEGLIGIBLE)[[0, -1]]
        parts = np.where(matters, np.minimum(np.ptp(logs, axis=1) / _STEEPEST, 6), 1)
        edges = subdivide(edges[first : last + 2], parts[first : last + 1])
    return edges


def _severity(known: Known, law: Numerical, mass: float, at_top: float = 0.0) -> Severity:
    at_zero = 1 - mass - at_top
    atoms = Severity.of(np.array([0.0, known.largest]), np.array([at_zero * (at_zero > 1e-9), at_top]))
    return Severity.mixture([1.0, mass], [atoms, Severity.of_law(law).moved(known.mean)]).normalised()


def _normalised(known: Known, family: generalized_beta.TransformedBeta) -> LogDensity:
    """The mean fixes the constant, since much of the mass may lie next to 0."""
    y, log_widths = _nodes(_refined(_panels(known, _LARGEST), family.log_density))
    constant = np.logaddexp.reduce((family.log_density(y) + log_widths + np.log(y)).ravel())
    return lambda y: family.log_density(y) - constant


def _of_family(known: Known, family: generalized_beta.TransformedBeta) -> Severity:
    density = _normalised(known, family)
    law = Numerical(density, _refined(_panels(known, _LARGEST), density))
    return _severity(known, law, min(law.total, 1))


def _tilt(features: Array, logs: Array, start: Array) -> Array | None:
    """The coefficients under which each feature has mean 0, by Newton's method on the convex dual."""

    def height(coefficients: Array) -> float:
        exponents = logs + features @ coefficients
        return float((peak := exponents.max()) + np.log(np.exp(exponents - peak).sum()))

    coefficients = min(start, 0 * start, key=height)
    for _ in range(_NEWTON_ROUNDS):
        masses = np.exp(logs + features @ coefficients - (level := height(coefficients)))
        if np.abs(means := masses @ features).max() < _CLOSE_ENOUGH / 1000:
            return coefficients
        scaled = np.sqrt(masses)[:, None] * (features - means)
        if not (sizes := np.linalg.norm(scaled, axis=0)).all():
            return None
        inverse = np.linalg.pinv(np.linalg.qr(scaled / sizes, "r"))
        move = -inverse @ (inverse.T @ (means / sizes)) / sizes
        trials = (coefficients + move / 2**halvings for halvings in range(60))
        if (better := next((trial for trial in trials if height(trial) <= level + 1e-14), None)) is None:
            return None
        coefficients = better
    return None


def _tilted(known: Known, guess: LogDensity, end: float, atoms: Array) -> Severity | None:
    """`atoms` holds the guess's masses at 0 and at the end."""

    def features(y: Array) -> Array:
        z = (y[..., None] - 1) * known.mean / known.sd
        return (np.cumprod(np.broadcast_to(z, (*y.shape, known.count)), -1) - known.powers[1:]) / sizes

    sizes, coefficients, whole = 1 + np.abs(known.powers[1:]), np.zeros(known.count), _panels(known, end)
    edges = whole = np.union1d(whole, end * (1 - 0.5 ** np.arange(1, 8)))
    for _ in range(_REFINEMENTS):
        y, log_widths = (grid.ravel() for grid in _nodes(edges))
        at_nodes, logs = features(np.append(y, [0, end])), np.append(guess(y) + log_widths, np.log(atoms))
        if (tilt := _tilt(at_nodes, logs, coefficients)) is None:
            return None
        coefficients, level = tilt, np.logaddexp.reduce(logs + at_nodes @ tilt)

        def density(y: Array, tilt: Array = tilt, level: float = level) -> Array:
            return guess(y) + features(y) @ tilt - level

        law = Numerical(density, _refined(edges, density))
        at_top = float(np.exp(logs[-1] + at_nodes[-1] @ tilt - level))
        if has_moments(severity := _severity(known, law, law.total, at_top * (at_top > 1e-30)), known):
            return severity
        edges = np.union1d(whole, law.panels)
    return None


def has_moments(severity: Severity, known: Known) -> bool:
    amounts, masses = severity.nodes
    powers = masses @ ((amounts[:, None] - known.mean) / known.sd) ** np.arange(known.count + 1)
    return bool((np.abs(powers - known.powers) <= _CLOSE_ENOUGH * (1 + np.abs(known.powers))).all())


def atoms_of(known: Known, z: Array, masses: Array) -> Severity:
    return Severity.of(known.amounts(z), masses / masses.sum())


def _candidates(known: Known) -> Iterator[tuple[str, Severity | None]]:
    cv = known.sd / known.mean
    if known.largest == inf and known.count == 2:
        is_plain, gamma = cv <= _WIDEST_GAMMA, generalized_beta.TransformedBeta(1, cv**2, 0)
        yield "gamma", Severity.of_law(Gamma.matching(known.mean, cv)) if is_plain else _of_family(known, gamma)
    family = generalized_beta.transformed_gamma(known) if known.count > 2 else None
    if known.largest == inf and family:
        gap = generalized_beta.log_moments(known)[2] - family.log_moment(4) if known.count == 4 else 0.0
        if abs(gap) <= _CLOSE_ENOUGH * min(cv**4, 1):
            yield "transformed gamma", _of_family(known, family)
        if gap > 0 and (heavier := generalized_beta.transformed_beta(known, family)):
            yield "transformed beta", _of_family(known, heavier)
        if gap < 0:
            density = _normalised(known, family)
            far = min(_refined(_panels(known, _LARGEST), density)[-1], 1e3 * (1 + cv * turning_points(known)[1]))
            at_zero = max(1 - Numerical(density, _refined(_panels(known, far), density)).total, 0)
            yield "tilted transformed gamma", _tilted(known, density, far, np.array([at_zero * (at_zero > 1e-9), 0]))
    # Without a maximum, the range ends well beyond the least that the moments allow.
    end = known.largest / known.mean if known.largest < inf else 1 + 6 * cv * (turning_points(known)[1] + 3)
    at_end = (known.largest < inf) / (end + 1)
    if family and known.largest < inf:
        z, masses = principal(known)[1]
        atoms = np.array([0, _SHARE_AT_MAXIMUM * masses[z >= known.high].sum()])
        yield "tilted transformed gamma", _tilted(known, _normalised(known, family), end, atoms)
    yield "greatest entropy", _tilted(known, lambda y: -2 * np.log1p(y), end, np.array([0, at_end]))


def claim_law(known: Known) -> tuple[str, Severity]:
    """The kind of law, and the law. Next to an edge no density serves, and every law is near a canonical one."""
    for kind, law in _candidates(known):
        # The last nodes of a power tail hold some of its higher moments, so only the first two are checked again.
        if law and has_moments(law, known.first(2)):
            return kind, law
    top = turning_points(known)[1]
    z, masses = canonical(known, np.array([min(1.5 * top, (top + known.high) / 2)]))
    return "a few amounts", atoms_of(known, z[0], masses[0])
