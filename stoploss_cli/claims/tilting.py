"""The Esscher transform of a random sum: its claims and its count are each tilted."""

from math import inf

import numpy as np

from stoploss_cli.claims.counts.base import ClaimNumber
from stoploss_cli.claims.laws.base import subdivide
from stoploss_cli.claims.moments import Moments, compound
from stoploss_cli.claims.part import Tilter
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import log_mgf

BEYOND_THE_MGF = inf, Moments(inf, inf)


def compound_tilter(count: ClaimNumber, severity: Severity) -> Tilter:
    columns = [(severity.amounts, np.log(severity.probabilities))]
    for piece in severity.pieces:
        edges = piece.edges
        if piece.high == inf:
            # Close to where the generating function ends, the tilted law lies far beyond the plain one.
            edges = np.concatenate([edges, edges[-1] * 1.15 ** np.arange(1, 70)])
        else:
            edges = subdivide(edges, 32 * np.diff(edges) / (edges[-1] - edges[0]))
        columns.append(piece.log_nodes(edges))
    amounts, logs = (np.concatenate(column) for column in zip(*columns, strict=True))
    seen = logs > -700

    def tilt(t: float) -> tuple[float, Moments]:
        exponents = logs + t * amounts
        weights = np.exp(exponents - exponents.max())
        claim_cgf = exponents.max(keepdims=True) + np.log(weights.sum())
        if abs(claim_cgf[0]) < 0.1 and weights[~seen].sum() < 1e-20:
            claim_cgf = log_mgf(amounts[seen], np.exp(logs[seen]), np.array([t]))
        if not (cgf := float(count.cgf(claim_cgf)[0])) < 1e15:
            return BEYOND_THE_MGF
        claim = Moments.of_points(amounts, weights / weights.sum(), 0.0)
        return cgf, compound(count.tilted(float(claim_cgf[0])).moments, claim)

    return tilt
