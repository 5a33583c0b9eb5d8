"""What every table of a portfolio has around its columns: a title, a summary, remarks, and a record of the input."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from math import isnan, log10
from typing import Any

from stoploss_cli.amounts import brief
from stoploss_cli.model.moments import Moments
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remark
from stoploss_cli.tables.table import Column, Table


def _summary(total: Moments) -> str:
    parts = [f"mean {brief(total.mean)}", f"sd {brief(total.sd)}"]
    if not isnan(total.skewness):
        parts.append(f"skewness {brief(total.skewness, 3)}")
    if total.p0 >= 1e-6:
        parts.append(f"P(no claim) {100 * total.p0:.{max(3, 2 - int(log10(max(1 - total.p0, 1e-12))))}g}%")
    return " · ".join(parts)


def engine_settings(basis: Basis) -> dict[str, Any]:
    return asdict(basis.settings)


def framed(
    basis: Basis,
    command: str,
    title: str,
    columns: list[Column],
    *,
    remarks: Iterable[Remark],
    settings: Mapping[str, Any] | None = None,
    keys: int = 1,
) -> Table:
    portfolio = basis.portfolio
    source = [("file", portfolio.source)] if portfolio.source else []
    table = Table(
        command,
        f"{portfolio.name}: {title}" if portfolio.name else title[0].upper() + title[1:],
        columns,
        subtitle=_summary(portfolio.moments),
        settings=dict(settings or {}),
        inputs=[*source, *portfolio.inputs],
        keys=keys,
    )
    return table.with_remarks([*portfolio.remarks, *remarks])
