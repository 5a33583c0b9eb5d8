"""What every table of a portfolio has around its columns: a title, a summary, remarks, and a record of the input."""

from collections.abc import Iterable, Mapping
from math import isnan, log10
from typing import Any

from stoploss_cli.amounts import brief, in_full, percentage
from stoploss_cli.approximations.registry import parse_methods
from stoploss_cli.claims.moments import Moments
from stoploss_cli.errors import flag
from stoploss_cli.pricing.assumptions import assumptions_of, note_on
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.remarks import Remark, Remarks
from stoploss_cli.tables.table import Column, PlainTable

# These give the assumptions in a note. The other tables have them only in JSON and in the library.
_PRICE_TABLES = ("layers", "net")


def _summary(total: Moments) -> str:
    parts = [f"mean {brief(total.mean)}", f"sd {brief(total.sd)}"]
    if not isnan(total.skewness):
        parts.append(f"skewness {brief(total.skewness, 3)}")
    if total.p0 >= 1e-6:
        # Close to 100% it needs more digits.
        digits = max(3, 2 - int(log10(max(1 - total.p0, 1e-12))))
        parts.append(f"P(no claim) {percentage(total.p0, digits)}")
    return " · ".join(parts)


def _legend(labels: Iterable[str]) -> str:
    chosen = parse_methods(labels, "premium")
    named = [choice for choice in chosen if choice.title.lower().replace(" ", "-") != choice.label.lower()]
    return "; ".join(f"{choice.heading}: {choice.title}" for choice in named)


def _on_idle_settings(basis: Basis) -> Remarks:
    remarks, settings = Remarks(), basis.settings
    if not basis.claims.known_parts and (settings.engine != "auto" or settings.step):
        what = flag("step") if settings.step else f"the engine {settings.engine}"
        remarks.note(
            f"only moments are known, so {what} has no exact value to compute; give the severity's distribution for one"
        )
    return remarks


def claims_covered(basis: Basis) -> str:
    """For the end of a title, where a loss run lacks the small claims."""
    portfolio = basis.portfolio
    if len(portfolio.claims.parts) > 1 or not portfolio.experiences or not portfolio.experiences[0][1].run.threshold:
        return ""
    return f" on the claims from {in_full(portfolio.experiences[0][1].run.threshold)}"


def engine_settings(basis: Basis) -> dict[str, Any]:
    """Those that the user can set."""
    return {key: getattr(basis.settings, key) for key in ("tolerance", "engine", "step", "discretize")}


def framed(
    basis: Basis,
    command: str,
    title: str,
    columns: list[Column],
    *,
    remarks: Iterable[Remark],
    settings: Mapping[str, Any] | None = None,
    keys: int = 1,
) -> PlainTable:
    portfolio = basis.portfolio
    source = [("file", portfolio.provenance.source)] if portfolio.provenance.source else []
    table = PlainTable(
        command,
        f"{portfolio.provenance.name}: {title}" if portfolio.provenance.name else title[0].upper() + title[1:],
        columns,
        subtitle=_summary(portfolio.claims.moments)
        + (f" · in {portfolio.provenance.currency}" if portfolio.provenance.currency else ""),
        legend=_legend((settings or {}).get("methods", ())),
        settings=dict(settings or {}),
        inputs=[*source, *portfolio.provenance.inputs],
        keys=keys,
        files=portfolio.provenance.files,
    )
    said = Remarks([*portfolio.provenance.remarks, *_on_idle_settings(basis), *remarks])
    said.add(assumptions := assumptions_of(portfolio, said))
    if command in _PRICE_TABLES:
        said.add([note_on(assumptions)])
    return table.with_remarks(said)
