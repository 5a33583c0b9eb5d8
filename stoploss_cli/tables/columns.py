"""Columns that several tables have."""

from collections.abc import Sequence
from math import log10

import numpy as np

from stoploss_cli.amounts import percentage
from stoploss_cli.contract.slip import Layer
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.estimate import Estimate
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.pricing.measures.intervals import Interval
from stoploss_cli.tables.table import Column, cells


def loss_ratios(basis: Basis, amounts: Array, after: str) -> list[Column]:
    """People read annual results in percent of the premium."""
    premium = basis.contract.subject_premium
    annual_results = (experience.results for _, experience in basis.portfolio.experiences)
    if not premium or not any(results and results.premium for results in annual_results):
        return []
    ratios = amounts / premium
    shown = [f"{100 * ratio:.1f}%" for ratio in ratios]
    return [Column("loss_ratio", "Loss ratio", "number", cells(ratios), in_data=False, shown=shown, after=after)]


def measured(
    basis: Basis,
    name: str,
    label: str,
    figures: Estimate,
    kind: str = "number",
    *,
    is_exact: bool = True,
    on_screen: bool = True,
) -> Column:
    """A column that shows the digits its errors support. An approximation or a user's lattice is shown as it is."""
    errors = cells(figures.error) if is_exact and basis.is_refined else None
    digits = max(6, round(-log10(basis.tolerance)))
    return Column(name, label, kind, cells(figures.value), errors, on_screen=on_screen, digits=digits)


def error_column(basis: Basis, sizes: Array, errors: Array) -> Column:
    is_large = bool((errors > basis.tolerance * np.abs(sizes)).any())
    return Column("exact_error", "Error", "error", cells(errors), on_screen=is_large, side=1)


def interval_columns(interval: Interval | None, beside: str = "exact") -> list[Column]:
    if not interval:
        return []
    group = f"{percentage(interval.level)} interval"
    return [
        Column(name, name.capitalize(), "number", cells(end), group=group, digits=3, after=beside)
        for name, end in (("low", interval.low), ("high", interval.high))
    ]


def layer_columns(covers: Sequence[Layer], values: Sequence[Array], taken: Sequence[str], group: str) -> list[Column]:
    """A column for each layer, under a name that no other column has."""
    names, columns = list(taken), []
    for place, (layer, amounts) in enumerate(zip(covers, values, strict=True), 1):
        name = layer.name or f"layer_{place}"
        name = f"{name}_{place}" if name in names else name
        names.append(name)
        columns.append(
            Column(
                name, name if layer.name else name.replace("layer_", "Layer "), "number", cells(amounts), group=group
            )
        )
    return columns
