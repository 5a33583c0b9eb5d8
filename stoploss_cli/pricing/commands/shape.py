"""The whole distribution of aggregate claims, to the few digits that a chart shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stoploss_cli.engines.choice import EngineSettings
from stoploss_cli.engines.work import USUAL
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.methods import only_law
from stoploss_cli.remarks import Remarks

_CELLS, _TAIL, _TOLERANCE = 160, 1e-3, 3e-4


@dataclass(frozen=True, kw_only=True)
class Shape:
    amounts: Array
    cdf: Array
    # On a lattice the mass at each amount. Otherwise the mean density up to it from the one before.
    heights: Array
    is_lattice: bool


def shape_of(portfolio: Portfolio, settings: EngineSettings, methods: Sequence[str]) -> Shape:
    basis = Basis(portfolio, replace(settings, tolerance=_TOLERANCE, engine="auto", allowance=USUAL))
    _, law = only_law(basis, methods, Remarks())
    low, high = (float(end) for end in law.isf(np.array([1 - _TAIL / 10, _TAIL])))
    high = max(high, low + (law.lattice or abs(portfolio.claims.moments.mean) or 1))
    if (step := law.lattice) and (high - low) / step <= 2 * _CELLS:
        x = step * np.arange(round(low / step) - 1, round(high / step) + 1)
        cdf = 1 - law.sf(x)
        return Shape(amounts=x[1:], cdf=cdf[1:], heights=np.diff(cdf), is_lattice=True)
    cell = (high - low) / _CELLS
    x = low + (step * np.ceil(cell / step) if step else cell) * np.arange(_CELLS + 1)
    cdf = 1 - law.sf(x)
    return Shape(amounts=x, cdf=cdf, heights=np.append(np.nan, np.diff(cdf) / np.diff(x)), is_lattice=False)
