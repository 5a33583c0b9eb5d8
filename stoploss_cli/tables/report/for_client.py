"""What a report for the client leaves out: the margins, the files, and the remarks that only the author can use."""

import re
from collections.abc import Iterable
from dataclasses import replace

from stoploss_cli.provenance import Provenance
from stoploss_cli.remarks import Remark
from stoploss_cli.tables.table import PlainTable

# The columns of `layers` that give the loading, the expenses or the reinsurer's margin away.
_MARGINS = ("premium", "loaded", "rate_on_line", "expected_result", "loss_ratio", "combined_ratio", "p_deficit")


def _without_files(text: str, files: Iterable[str]) -> str:
    for name in sorted({re.split(r"[/\\]", file)[-1] for file in files}, key=len, reverse=True):
        text = re.sub(rf"(?:[^\s/\\]*[/\\])*{re.escape(name)}", "the data", text)
    return text


def without_sources(provenance: Provenance) -> Provenance:
    """Its notes go, since the assumptions say the same in the client's words."""
    warnings = tuple(
        replace(own, place="", text=_without_files(own.text, provenance.files))
        for own in provenance.remarks
        if own.is_warning
    )
    return replace(provenance, source="", inputs=(), remarks=warnings)


def without_margins(layers: PlainTable) -> PlainTable:
    """The last step towards the price stays, under a name that tells nothing of the steps before."""
    shown = {own.name: own for own in layers.columns if own.on_screen}
    kept = [own for own in layers.columns if own.name not in _MARGINS]
    price = next((shown[name] for name in ("loaded", "premium") if name in shown), None)
    if price and "gross" not in shown:
        kept.append(replace(price, label="Premium", after="expected_loss"))
    return replace(layers, columns=kept, title="Layers")


def for_anyone(remarks: Iterable[Remark]) -> list[Remark]:
    """A warning ends with what to type, which only the author can do."""
    return [
        replace(own, text=own.text.rpartition("; ")[0] or own.text) if own.is_warning else own
        for own in remarks
        if not own.is_for_author
    ]
