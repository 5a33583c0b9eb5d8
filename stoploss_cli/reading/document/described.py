"""The terms and the assumptions of a portfolio in words, for a reader who will not see its file."""

from collections.abc import Iterator

from stoploss_cli.reading.contract.per_claim import in_words
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import data_keys, model_keys

Statements = tuple[tuple[str, str], ...]

_MOST_ITEMS = 12
# They say how a file is read, not what is assumed.
_OF_READING = {*data_keys.FILE, *data_keys.CLAIM_ROWS, "column", "key", "band", "born", "name"} - {"where"}
_OF_DATA = {
    "year_starts": "Each year starts on",
    "priced": "Year that is priced",
    "where": "Rows that count",
    "threshold": "Reporting threshold",
    "trend": "Trend",
    "index": "Index",
    "development": "Development factors",
    "reported": "Share of claims reported so far",
    "exposure": "Exposure",
    "capped_at": "Claims are capped at",
    "policy_limit": "Policy limit",
}
_OF_PROFILE = {
    "loss_ratio": "Expected loss ratio",
    "curve": "Exposure curve (MBBEFD)",
    "severity": "Claim amount",
    "ilf": "Increased-limit factors",
}
_OF_PART = {
    "claim_number": "Number of claims",
    "severity": "Claim amount",
    "aggregate": "Moments of the aggregate claims",
    "model": "Model of the policies",
    "weight": "Weight",
}


def _words(node: Node, *, is_inner: bool = False) -> str:
    if not isinstance(node.value, dict | list):
        return node.value or ""
    if isinstance(node.value, list):
        items = [_words(item, is_inner=True) for item in node.value]
    else:
        items = ["as in the data"] if "file" in node.value else []
        for key, entry in node.value.items():
            if key == "law":
                items.insert(0, _words(entry).replace("_", " ").replace("poisson", "Poisson"))
            elif key not in _OF_READING and not (key in model_keys.WEIGHTINGS and "file" in node.value):
                items.append(f"{(entry.key or key).replace('_', ' ')}: {_words(entry, is_inner=True)}")
    if len(items) > _MOST_ITEMS:
        items = [*items[: _MOST_ITEMS - 2], f"{len(items) - _MOST_ITEMS + 1:,} more", items[-1]]
    return f"({'; '.join(items)})" if is_inner and len(items) > 1 else "; ".join(items)


def _of_policies(node: Node) -> Iterator[tuple[str, str]]:
    if not isinstance(node.value, dict) or "file" not in node.value:
        yield "Policies", _words(node)
        return
    if age := node.value.get("age"):
        rule = age.mapping()["rule"].choice(model_keys.AGE_RULES) if "rule" in age.mapping() else "last"
        yield "Ages", f"{model_keys.AGE_RULES[rule]}, on {age.mapping()['at'].text()}"
    causes = node.value["causes"].items() if "causes" in node.value else [node]
    for cause in (cause.mapping() for cause in causes):
        words = "as in the census"
        if rates := cause.get("rates"):
            factor = rates.mapping().get("factor")
            words = f"{_words(factor)} of the table of rates" if factor else "as in the table of rates"
        yield "Probability of a claim" if len(causes) == 1 else f"Probability for {cause['amount'].text()}", words


def _of_part(entries: dict[str, Node]) -> Iterator[tuple[str, str]]:
    for key, node in entries.items():
        if key in _OF_PART:
            yield _OF_PART[key], _words(node)
        elif key == "policies":
            yield from _of_policies(node)
        elif key in ("experience", "annual", "profile"):
            given, headings = node.mapping(), _OF_PROFILE if key == "profile" else _OF_DATA
            for name in (name for name in headings if name in given):
                is_rate = name == "trend" and isinstance(given[name].value, str)
                yield headings[name], _words(given[name]) + (" a year" if is_rate else "")


def _parts(node: Node) -> list[tuple[str, dict[str, Node]]]:
    entries = node.mapping()
    parts = [item.mapping() for item in entries["parts"].items()] if "parts" in entries else []
    return [
        (part["name"].text() if part.get("name") and part["name"].value else f"Part {number}", part)
        for number, part in enumerate(parts, 1)
    ]


def terms_of(node: Node) -> Statements:
    """Whose claims have terms, and those terms."""
    named = (*_parts(node), ("All claims", node.mapping()))
    return tuple((name, in_words(entries["per_claim"])) for name, entries in named if "per_claim" in entries)


def assumptions_of(node: Node) -> Statements:
    of_parts = [
        (f"{name}: {heading.lower()}", words) for name, part in _parts(node) for heading, words in _of_part(part)
    ]
    return (*_of_part(node.mapping()), *of_parts)
