"""`correlation` and `copula`, and the warning where parts that are priced as independent have moved together."""

import json
import re
from collections.abc import Sequence
from itertools import combinations
from math import floor, inf

import numpy as np

from stoploss_cli.amounts import brief
from stoploss_cli.claims.dependence import Copula, pairs_in_words
from stoploss_cli.claims.model import Claims, Group
from stoploss_cli.errors import did_you_mean, some_of
from stoploss_cli.estimation.correlation import (
    can_be,
    chance_of_as_much,
    common_years,
    nearest_that_can_be,
    observed_correlations,
)
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys.dependence_keys import COPULA, CORRELATION, DEGREES, GAUSSIAN, OBSERVED, STUDENT

# Observed correlations need the first number of common years, and get a warning with fewer than the second.
_FEWEST_YEARS, _FEW_YEARS = 5, 10
# Parts that are independent get the warning that they are not in about this share of all files.
_BY_CHANCE = 0.01
# The sum over all pairs is skewed, so it passes this score in about half of that share.
_HIGH_SCORE = 3.0


def _as_typed(groups: Sequence[Group], correlations: Array) -> str:
    names = [g.name if re.fullmatch(r"\w[\w ]*", g.name) else json.dumps(g.name, ensure_ascii=False) for g in groups]
    rows = (
        (name, ", ".join(f"{names[b]}: {brief(correlations[a, b], 3)}" for b in range(a + 1, len(names))))
        for a, name in enumerate(names[:-1])
    )
    return "{" + ", ".join(f"{name}: {{{others}}}" for name, others in rows) + "}"


def _row_of(entry: Node, groups: Sequence[Group]) -> int:
    rows = [row for row, group in enumerate(groups) if plain_name(group.name) == plain_name(entry.key)]
    if not rows:
        entry.fail(f"names no part; {did_you_mean(entry.key, [group.name for group in groups])}")
    if len(rows) > 1:
        entry.fail(f"could be any of {len(rows)} parts of that name; give each part its own name")
    return rows[0]


def _by_pairs(node: Node, groups: Sequence[Group]) -> Array:
    stated: dict[tuple[int, int], float] = {(row, row): 1.0 for row in range(len(groups))}
    for first in node.mapping().values():
        row = _row_of(first, groups)
        for second in first.mapping(example=f"{{{groups[row - 1].name}: 0.5}}").values():
            column, value = _row_of(second, groups), second.number(CORRELATION)
            if stated.setdefault((row, column), value) != value:
                other = "a part's correlation with itself is 1" if row == column else "that pair has another already"
                second.fail(f"is {second.text()}, but {other}; remove it")
            stated[column, row] = value
    correlations = np.zeros((len(groups), len(groups)))
    correlations[tuple(np.array(list(stated)).T)] = list(stated.values())
    if not can_be(correlations):
        nearest = _as_typed(groups, nearest_that_can_be(correlations, 3))
        node.fail(
            "cannot be: no parts can move together in all these ways at once (the matrix is not positive semidefinite,"
            f" and a pair that is left out has 0). The nearest that can is correlation: {nearest}"
        )
    return correlations


def _for_all_pairs(node: Node, parts: int) -> Array:
    correlations = np.full((parts, parts), node.number(CORRELATION))
    np.fill_diagonal(correlations, 1)
    if not can_be(correlations):
        lowest = brief(-floor(1000 / (parts - 1)) / 1000, 3)
        node.fail(
            f"cannot be {node.text()} for all pairs of {parts} parts. The nearest that can is correlation: {lowest}"
        )
    return correlations


def _observed(node: Node, groups: Sequence[Group], context: Context) -> Array:
    experiences, remedy = dict(context.experiences), "give the correlation as a number, such as correlation: 0.3"
    if lacking := [group.name for group in groups if group.places[0] not in experiences]:
        if len(others := [group for group in groups if group.places[0] in experiences]) > 1:
            pairs = _as_typed(others, nearest_that_can_be(_observed(node, others, context), 2))
            remedy = f"the others have correlation: {pairs}; add the pairs that this lacks, or they have 0"
        node.fail(f"cannot be observed without a loss run or annual results for {some_of(lacking, 6)}; {remedy}")
    results = common_years([experiences[group.places[0]] for group in groups])
    if (years := results.shape[1]) < _FEWEST_YEARS:
        node.fail(f"cannot be observed: it takes {_FEWEST_YEARS} years that all parts have, not {years}; {remedy}")
    if steady := [group.name for group, row in zip(groups, results, strict=True) if not np.ptp(row)]:
        node.fail(f"cannot be observed, since all common years of {some_of(steady, 6)} are the same; {remedy}")
    correlations = observed_correlations(results)
    context.note_on(
        node, f"over {years} common years is {pairs_in_words([group.name for group in groups], correlations)}"
    )
    if years < _FEW_YEARS:
        context.warn_on(
            node, f"rests on only {years} years, so it may be off by 0.5 or more; to see what that does, {remedy}"
        )
    return correlations


def _degrees(node: Node | None) -> float:
    if node is None:
        return inf
    entries = {"law": node} if isinstance(node.value, str) else node.mapping(COPULA, "{law: t, degrees: 4}")
    law = entries.get("law") or node.require("law", "t")
    if law.choice((*GAUSSIAN, *STUDENT)) in GAUSSIAN:
        if "degrees" in entries:
            entries["degrees"].fail("does not go with the Gaussian copula; remove it, or write law: t")
        return inf
    if "degrees" not in entries:
        node.fail("needs its degrees of freedom; write copula: {law: t, degrees: 4}")
    return entries["degrees"].number(DEGREES)


def _refuse_other_ties(node: Node, claims: Claims) -> None:
    if len(claims.groups) < 2:
        node.fail("needs two or more parts; list the lines under parts, or remove it")
    if not claims.known_parts:
        node.fail("needs the whole distribution of every part, not moments alone; give each claim number and severity")
    if len(claims.tables) > 1:
        node.fail(
            "does not go with parts that share their years, since both say how the parts move together; remove it"
        )
    for factor in ("frequency", "severity"):
        if getattr(claims.uncertainty, factor):
            node.fail(
                f"does not go with uncertainty.{factor}, since both say how the parts move together; remove one of the"
                " two. A factor on total is allowed, and applies afterwards"
            )


def _warn_if_they_moved_together(parts: Node, claims: Claims, context: Context) -> None:
    """Weighted parts are views of the same business, and common factors move the parts together already."""
    experiences = dict(context.experiences)
    groups = [group for group in claims.groups if group.places[0] in experiences and not group.weight]
    if claims.uncertainty.frequency or claims.uncertainty.severity:
        return
    observed = {}
    for first, second in combinations(groups, 2):
        results = common_years([experiences[first.places[0]], experiences[second.places[0]]])
        if results.shape[1] >= _FEWEST_YEARS and np.ptp(results, axis=1).all():
            observed[first.name, second.name] = float(observed_correlations(results)[0, 1]), results.shape[1]
    if not observed:
        return
    # Either one pair stands out, or all pairs together do.
    chances = {names: chance_of_as_much(*pair) for names, pair in observed.items()}
    scores = [correlation * np.sqrt(years - 1) for correlation, years in observed.values()]
    closest = min(chances, key=chances.__getitem__)
    if chances[closest] < _BY_CHANCE / 2 / len(chances) or sum(scores) / np.sqrt(len(scores)) > _HIGH_SCORE:
        correlation, years = observed[closest]
        can_observe = (
            len(groups) == len(claims.groups) and len(common_years(list(experiences.values())).T) >= _FEWEST_YEARS
        )
        pair = [group for group in groups if group.name in closest][:2]
        remedy = OBSERVED if can_observe else _as_typed(pair, np.full((2, 2), round(correlation, 2)))
        context.warn(
            f"the parts are priced as independent, but {' and '.join(closest)} have a correlation of {correlation:.2f}"
            f" over {years} years, more than chance would give; add correlation: {remedy}, or correlation: 0 if they"
            " are independent",
            parts.where,
            for_client="The parts are priced as independent, although their past years have moved together.",
        )


def read_copula(node: Node, claims: Claims, context: Context) -> Copula | None:
    """`node` is the whole portfolio. There is none if the parts are independent."""
    entries, groups = node.mapping(), claims.groups
    if not (given := entries.get("correlation")):
        if "copula" in entries:
            entries["copula"].fail("needs a correlation beside it, such as correlation: 0.3")
        _warn_if_they_moved_together(entries["parts"], claims, context)
        return None
    _refuse_other_ties(given, claims)
    if isinstance(given.value, dict):
        correlations = _by_pairs(given, groups)
    elif isinstance(given.value, str) and given.value.strip()[:1].isalpha():
        given.choice([OBSERVED])
        correlations = _observed(given, groups, context)
    elif isinstance(given.value, str):
        correlations = _for_all_pairs(given, len(groups))
    else:
        given.fail(f"must be a number, observed, or pairs such as {_as_typed(groups[:2], np.full((2, 2), 0.5))}")
    copula = Copula(correlations, _degrees(entries.get("copula")))
    if not copula.ties(range(len(groups))):
        return None
    kind = (
        "a Gaussian copula" if copula.degrees == inf else f"a t copula with {brief(copula.degrees)} degrees of freedom"
    )
    pairs = pairs_in_words([group.name for group in groups], correlations)
    context.assume(
        "Dependence",
        f"parts that move together by {kind}",
        f"The parts' annual totals move together by {kind}. Its correlation is {pairs}.",
    )
    return copula
