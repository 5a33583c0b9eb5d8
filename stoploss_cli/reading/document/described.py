"""The terms and the assumptions of a portfolio in words, for a reader who will not see its file."""

from collections.abc import Iterator

from stoploss_cli.reading.contract.per_claim import in_words
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import data_keys, model_keys
from stoploss_cli.sheets.numbers import is_number
from stoploss_cli.wording import distribution_name, parameter_name

Statements = tuple[tuple[str, str], ...]

_MOST_ITEMS = 12
# They say how a file is read, not what is assumed.
_OF_READING = {*data_keys.FILE, *data_keys.CLAIM_ROWS, "column", "year", "key", "band", "born", "name"} - {"where"}
_CHOICES = {"chain_ladder": "by the chain ladder"}
_OF_DATA = {
    "year_starts": "Each year starts on",
    "priced": "Year that is priced",
    "where": "Rows that count",
    "threshold": "Reporting threshold",
    "trend": "Trend",
    "trend_from": "The trend runs from each claim's",
    "index": "Index",
    "development": "Development factors",
    "tail": "Tail factor",
    "reported": "Share of claims reported so far",
    "exposure": "Exposure",
    "premium_income": "Premium income",
    "premium_trend": "Trend of the premium",
    "rate_changes": "Rate changes",
    "year_weights": "The burning cost weights the years by",
    "capped_at": "Claims are capped at",
    "policy_limit": "Policy limit",
}
_OF_PROFILE = {
    "loss_ratio": "Expected loss ratio",
    "curve": "Exposure curve (MBBEFD)",
    "severity": "Claim amount",
    "ilf": "Increased-limit factors",
}
_TABLES = {
    "event_losses": "as in a catastrophe model's table of events",
    "year_losses": "as in a catastrophe model's table of years",
}
_OF_PART = {
    "claim_number": "Number of claims",
    "severity": "Claim amount",
    "aggregate": "Moments of the aggregate claims",
    "model": "Model of the policies",
    "weight": "Weight",
}


def _of_mapping(entries: dict[str, Node]) -> list[str]:
    unsaid = _OF_READING | {*model_keys.WEIGHTINGS, "year"} if "file" in entries else _OF_READING
    phrases = ["as in the data"] if "file" in entries else []
    for key, entry in entries.items():
        if key == "law":
            phrases.insert(0, distribution_name(plain_name(_words(entry))))
        elif key not in unsaid:
            phrases.append(f"{parameter_name(entry.key or key)}: {_words(entry, is_inner=True)}")
    return phrases


def _words(node: Node, *, is_inner: bool = False, is_in_full: bool = False) -> str:
    if isinstance(node.value, list):
        phrases = [_words(entry, is_inner=True) for entry in node.value]
    elif isinstance(node.value, dict):
        phrases = _of_mapping(node.value)
    else:
        return _CHOICES.get(plain_name(node.value or ""), node.value or "")
    if len(phrases) > _MOST_ITEMS and not is_in_full:
        phrases = [*phrases[: _MOST_ITEMS - 2], f"{len(phrases) - _MOST_ITEMS + 1:,} more", phrases[-1]]
    return f"({'; '.join(phrases)})" if is_inner and len(phrases) > 1 else "; ".join(phrases)


def _of_policies(node: Node) -> Iterator[tuple[str, str]]:
    if not isinstance(node.value, dict) or "file" not in node.value:
        yield "Policies", _words(node)
        return
    if age := node.value.get("age"):
        rule = age.mapping()["rule"].choice(model_keys.AGE_RULES) if "rule" in age.mapping() else "last"
        yield "Ages", f"{model_keys.AGE_RULES[rule]}, on {age.mapping()['at'].text()}"
    causes = node.value["causes"].items() if "causes" in node.value else [node]
    for number, cause in enumerate((cause.mapping() for cause in causes), 1):
        words = "as in the census"
        if rates := cause.get("rates"):
            factor = rates.mapping().get("factor")
            words = f"{_words(factor)} of the table of rates" if factor else "as in the table of rates"
        amount = cause["amount"]
        is_column = isinstance(amount.value, str)
        name = "a claim" if len(causes) == 1 else amount.text() if is_column else f"cause {number}"
        yield f"Probability {'of' if len(causes) == 1 else 'for'} {name}", words
        if not is_column:
            yield f"Amount of {name}", _words(amount)
        if "factor" in cause:
            yield f"Factor on {name}", _words(cause["factor"])


def _curve(node: Node) -> str:
    parameters = {key: entry.text() for key, entry in node.mapping().items()}
    if not all(map(is_number, parameters.values())):
        return "for each band, as in the data"
    return ", ".join(f"{key} = {text}" for key, text in parameters.items())


def _of_part(entries: dict[str, Node]) -> Iterator[tuple[str, str]]:
    for key, node in entries.items():
        if key in _OF_PART:
            yield _OF_PART[key], _words(node)
        elif key in _TABLES:
            yield "Losses", _TABLES[key]
        elif key == "policies":
            yield from _of_policies(node)
        elif key in ("experience", "annual", "profile"):
            given, headings = node.mapping(), _OF_PROFILE if key == "profile" else _OF_DATA
            for name in (name for name in headings if name in given):
                if name == "curve":
                    yield headings[name], _curve(given[name])
                    continue
                is_rate = name in ("trend", "premium_trend") and isinstance(given[name].value, str)
                yield headings[name], _words(given[name], is_in_full=True) + (" a year" if is_rate else "")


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
        (f"{name}: {heading[0].lower()}{heading[1:]}", words)
        for name, part in _parts(node)
        for heading, words in _of_part(part)
    ]
    return (*_of_part(node.mapping()), *of_parts)


def catastrophe_parts_of(node: Node) -> tuple[int, ...]:
    """The items of `parts` that are a catastrophe model's tables. A file without `parts` is its own first item."""
    parts = [entries for _, entries in _parts(node)] or [node.mapping()]
    return tuple(place for place, entries in enumerate(parts) if entries.keys() & _TABLES.keys())
