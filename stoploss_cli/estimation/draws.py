"""Parameters that the claims leave plausible, drawn through the signed root of the likelihood ratio (Sweeting 1995).

The tail's coordinate is the one at which the profile likelihood's root equals a normal score, and the others follow in
the same way given that. So the draws are as skew as the likelihood, and stop at an edge where it does.

With only a few years, the likelihood's own shape is too narrow a guide. `draw_scaled_points` then draws from the
posterior whose prior is flat in the first coordinate and in the logarithm of the scale. For the lognormal, Weibull and
loglogistic distributions that gives the exact confidence distribution of any percentile.
"""

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from stoploss_cli.estimation.likelihood import Fit, curvature, log_likelihood
from stoploss_cli.estimation.simplex import maximise
from stoploss_cli.numerics.arrays import Array

# The profile is followed out to this root, in steps of about the second.
_FARTHEST_ROOT, _ROOT_STEP, _MOST_STEPS = 3.4, 0.3, 60
_SECANT_ROUNDS = 8
_PRIMES = (2, 3, 5, 7, 11, 13)
# For a few years, each coordinate is followed over so many standard errors to each side, on so many nodes.
_REACH, _NODES = 8.0, 97


def even_scores(count: int, size: int, random: np.random.Generator) -> Array:
    """Normal scores for `count` draws. Halton's points cover the space more evenly than chance would."""
    indices, columns = random.integers(1000) + random.permutation(count), []
    for base in _PRIMES[:size]:
        digits = indices[:, None] // base ** np.arange(12) % base
        ranks = np.argsort(np.argsort(digits @ float(base) ** -np.arange(12)))
        columns.append(ndtri((ranks + 0.5) / count))
    return np.column_stack(columns)


def gamma_at(shape: float, scores: Array) -> Array:
    return gammaincinv(shape, ndtr(scores))


def _profile(fit: Fit) -> tuple[Array, Array, Array]:
    """Rising roots, the best point at each, and a square root of the other coordinates' covariance there."""
    top, rest = fit.height(fit.point), fit.point.size - 1
    path = [(0.0, fit.point, np.linalg.cholesky(np.linalg.inv(fit.information[1:, 1:])))]
    for side, end in zip((-1, 1), fit.family.tail_range, strict=True):
        (root, point, spread), step = path[0], _ROOT_STEP * min(float(np.linalg.inv(fit.information)[0, 0]) ** 0.5, 1)
        for _ in range(_MOST_STEPS):
            first = float(np.clip(point[0] + side * step, *fit.family.tail_range))

            def height(others: Array, first: float = first) -> float:
                return fit.height([first, *others])

            # A bounded law must still reach the largest claim, which a larger scale brings about.
            guess = max((point[1:] + shift for shift in (0, 0.05, 0.2, 1, 4)), key=height)
            others = maximise(height, guess, float(spread.max()) / 4, float(spread.max()) / 300) if rest else guess
            if not np.isfinite(further := side * np.sqrt(2 * max(top - height(others), 0))):
                break
            if (
                np.isfinite(bend := curvature(height, others).reshape(rest, rest)).all()
                and (np.linalg.eigvalsh(bend) > 0).all()
            ):
                spread = np.linalg.cholesky(np.linalg.inv(bend))
            step = min(step * float(np.clip(_ROOT_STEP / max(side * (further - root), 1e-9), 0.5, 2)), 1)
            root, point = side * max(side * further, side * root + 1e-9), np.array([first, *others])
            path.append((root, point, spread))
            if abs(root) > _FARTHEST_ROOT or first == end:
                break
    roots, points, spreads = zip(*sorted(path, key=lambda node: node[0]), strict=True)
    return np.array(roots), np.array(points), np.array(spreads)


def draw_points(fit: Fit, scores: Array) -> Array:
    """A point for each row of normal scores."""
    roots, points, spreads = _profile(fit)

    def along(table: Array) -> Array:
        columns = table.reshape(roots.size, -1).T
        return np.column_stack([np.interp(scores[:, 0], roots, column) for column in columns]).reshape(
            -1, *table.shape[1:]
        )

    centres = along(points)
    if fit.point.size == 1:
        return centres
    directions = np.pad(np.einsum("nij,nj->ni", along(spreads), scores[:, 1:]), ((0, 0), (1, 0)))

    def heights(lengths: Array) -> Array:
        return log_likelihood(fit.family, (centres + lengths[:, None] * directions).T[..., None], fit.sample)

    wanted, top = np.linalg.norm(scores[:, 1:], axis=1), heights(np.zeros(len(scores)))
    low, high, lengths = np.zeros(wanted.size), np.full(wanted.size, 8.0), np.ones(wanted.size)
    for _ in range(_SECANT_ROUNDS):
        reached = np.sqrt(2 * np.maximum(top - heights(lengths), 0))
        low, high = np.where(reached <= wanted, lengths, low), np.where(reached <= wanted, high, lengths)
        # The root is nearly in proportion to the length, except against the end of a bounded law.
        lengths = lengths * wanted / reached
        lengths = np.where((lengths >= low) & (lengths <= high) & (lengths > 0), lengths, (low + high) / 2)
    return centres + np.where(np.isfinite(heights(lengths)), lengths, low)[:, None] * directions


def _inverse(grid: Array, weights: Array, levels: Array) -> Array:
    ends = np.append(0.0, (weights[1:] + weights[:-1]).cumsum())
    return np.interp(levels * ends[-1], ends, grid)


def draw_scaled_points(fit: Fit, scores: Array) -> Array:
    """A point for each row of normal scores, for a law with a shape and a scale."""
    family, steps = fit.family, np.linspace(-_REACH, _REACH, _NODES)
    shapes = (fit.point[0] + steps * np.sqrt(np.linalg.inv(fit.information)[0, 0])).clip(*family.tail_range)

    def heights(firsts: Array, logs: Array) -> Array:
        seconds = family.second_at(firsts[:, None], logs)
        return log_likelihood(family, [firsts[:, None, None], seconds[..., None]], fit.sample)  # type: ignore[list-item]

    def over_scale(firsts: Array) -> tuple[Array, Array]:
        """For each shape, a grid of log scales around the best one, and the log likelihood on it."""
        low, high = np.full((2, firsts.size), 30.0) * [[-1], [1]]
        for _ in range(4):
            logs = np.linspace(low, high, _NODES, axis=1)
            likelihoods = heights(firsts, logs)
            matters, cell = (
                likelihoods >= likelihoods.max(axis=1, keepdims=True) - _REACH**2 / 4,
                logs[:, 1] - logs[:, 0],
            )
            low, high = (
                np.where(matters, logs, np.inf).min(axis=1) - cell,
                np.where(matters, logs, -np.inf).max(axis=1) + cell,
            )
        return logs, likelihoods

    logs, likelihoods = over_scale(shapes)
    firsts = _inverse(
        shapes, np.exp(likelihoods - likelihoods.max()).sum(axis=1) * (logs[:, 1] - logs[:, 0]), ndtr(scores[:, 0])
    )
    logs, likelihoods = over_scale(firsts)
    rows = zip(logs, np.exp(likelihoods - likelihoods.max(axis=1, keepdims=True)), ndtr(scores[:, 1]), strict=True)
    return np.column_stack([firsts, family.second_at(firsts, np.array([_inverse(*row) for row in rows]))])
