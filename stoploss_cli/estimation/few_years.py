"""Parameters that a few years leave plausible. With so few, the likelihood's own shape is too narrow a guide.

They are drawn from the posterior whose prior is flat in the law's first coordinate and in the logarithm of its scale.
For the lognormal, Weibull and loglogistic laws that gives the exact confidence distribution of any percentile.
"""

import numpy as np
from scipy.special import ndtr

from stoploss_cli.estimation.likelihood import Fit, log_likelihood
from stoploss_cli.numerics.arrays import Array

# Each coordinate is followed over so many standard errors to each side, on so many nodes.
_REACH, _NODES = 8.0, 97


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
