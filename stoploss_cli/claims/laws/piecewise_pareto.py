"""Piecewise Pareto: from each threshold t on, P(Y > y) = P(Y > t) (t / y)^shape."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stoploss_cli.claims.laws.burr import Burr
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.errors import InputError


def piecewise_pareto(thresholds: Sequence[float], shapes: Sequence[float]) -> Severity:
    if len(thresholds) != len(shapes):
        raise InputError(f"there are {len(thresholds)} thresholds but {len(shapes)} shapes; give one shape for each")
    if sorted(set(thresholds)) != list(thresholds) or not shapes[-1]:
        raise InputError("the thresholds must rise, and the last shape must be above 0")
    pieces, beyond = [], 1.0
    for start, end, shape in zip(thresholds, [*thresholds[1:], inf], shapes, strict=True):
        if shape:
            pieces.append(Piece(Burr(shape, 1, start), 0.0, end - start, start, weight=beyond))
        beyond *= (start / end) ** shape
    return Severity.of(np.empty(0), np.empty(0), pieces)
