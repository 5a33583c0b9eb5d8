"""The lines of business that a layer may apply to, and the premium that is subject to it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan, nan

from stoploss_cli import limits
from stoploss_cli.claims.model import Group
from stoploss_cli.errors import did_you_mean, some_of
from stoploss_cli.numerics.domains import POSITIVE
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.document.context import Context, Exposed
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import contract_keys

_OF_PREMIUM = re.compile(r"% *of +(the +)?(subject[ _])?premium", re.IGNORECASE)


@dataclass(frozen=True, eq=False, kw_only=True)
class Business:
    """An item of `parts`, or the one model of a file without them."""

    name: str
    places: range
    weight: float
    # After its weight; nan if it has none.
    premium: float
    profile: Exposed | None
    # Whether each of its claims is a catastrophe's event, and not the loss of one risk.
    has_events: bool
    has_single_claims: bool
    lacks_small_claims: bool


@dataclass(frozen=True, kw_only=True)
class Cession:
    """The premium that a proportional treaty takes, in all and of each line that it applies to; nan if not known."""

    premium: float
    by_line: dict[Business, float]

    def of(self, lines: Sequence[Business]) -> float:
        if self.by_line.keys() <= set(lines):
            return self.premium
        return sum(self.by_line.get(line, 0.0) for line in lines)


def _has_events(node: Node) -> bool:
    entries = node.mapping()
    severity = entries["severity"].value if "severity" in entries else None
    return bool(entries.keys() & {"event_losses", "year_losses"}) or (
        isinstance(severity, dict) and "frequency" in severity
    )


def _business(node: Node, group: Group, portfolio: Portfolio, context: Context) -> Business:
    places, weight = group.places, group.weight or 1.0
    profile = next((exposed for exposed in context.profiles if exposed.place in places), None)
    experience = next((experience for place, experience in portfolio.experiences if place in places), None)
    if typed := node.mapping().get("subject_premium"):
        premium = typed.number(POSITIVE)
    elif profile:
        premium = float(profile.premiums.sum())
    else:
        premium = (experience and experience.premium) or nan
    has_events = _has_events(node)
    return Business(
        name=group.name,
        places=places,
        weight=weight,
        premium=weight * premium,
        profile=profile,
        has_events=has_events,
        has_single_claims=all(portfolio.claims.parts[place].has_single_claims for place in places),
        lacks_small_claims=has_events or bool(experience and experience.has_single_claims and experience.run.threshold),
    )


def lines_of_business(node: Node, portfolio: Portfolio, context: Context) -> list[Business]:
    """`node` is the whole file."""
    claims = portfolio.claims
    if not claims.groups:
        return [_business(node, Group(name="the file", places=range(len(claims.parts))), portfolio, context)]
    return [
        _business(part, group, portfolio, context)
        for part, group in zip(node.mapping()["parts"].items(), claims.groups, strict=True)
    ]


def _listed(node: Node | None) -> list[dict[str, Node]]:
    """The entries of each layer or part, before they have been checked."""
    nodes = [] if not node else node.value if isinstance(node.value, list) else [node]
    return [entry.value for entry in nodes if isinstance(entry.value, dict)]


def has_key(node: Node | None, keys: Sequence[str]) -> bool:
    """Whether any of these layers or parts has one of the keys."""
    return any(key in entries for entries in _listed(node) for key in keys)


def terms_of_premium(node: Node) -> list[Node]:
    """The amounts within a node that are percentages of the premium."""
    if isinstance(node.value, str):
        return [node] if _OF_PREMIUM.search(node.value) else []
    children = node.value.values() if isinstance(node.value, dict) else node.value or ()
    return [term for child in children for term in terms_of_premium(child)]


def premium_of_parts(node: Node, lines: Sequence[Business]) -> float | None:
    """It stands in for the file's subject premium, but only where a key asks for one."""
    entries = node.mapping()
    is_needed = (
        has_key(entries.get("layers"), contract_keys.ACCOUNT)
        or has_key(entries.get("parts"), ["subject_premium"])
        or any(
            terms_of_premium(entries[key]) for key in ("layers", "quote", "deductibles", "reserve") if key in entries
        )
    )
    premium = sum(line.premium for line in lines)
    return premium if is_needed and not isnan(premium) else None


def read_applies_to(node: Node, lines: Sequence[Business], *, has_parts: bool) -> list[Business]:
    if not has_parts:
        node.fail("names a part, but the file has no parts; remove it, or list the lines under parts, each with a name")
    chosen = set()
    for entry in node.items(limits.PARTS):
        if not (named := [line for line in lines if plain_name(line.name) == plain_name(entry.text())]):
            hint = did_you_mean(entry.text(), dict.fromkeys(line.name for line in lines))
            entry.fail(f"is {entry.found()}, which names no part; {hint}")
        chosen.update(named)
    return [line for line in lines if line in chosen]


def names_of(lines: Sequence[Business]) -> str:
    return some_of([line.name for line in lines], 6)


def applies_to_them(lines: Sequence[Business]) -> str:
    """The key to type."""
    names = [line.name if line.name.replace(" ", "").isalnum() else f'"{line.name}"' for line in lines]
    return f"applies_to: {names[0]}" if len(names) == 1 else f"applies_to: [{', '.join(names)}]"
