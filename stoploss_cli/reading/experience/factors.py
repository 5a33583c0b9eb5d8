"""`development` and `reported`: a factor for each year, typed or from the chain ladder, and the doubts about it."""

import numpy as np

from stoploss_cli.amounts import brief, percentage, plural
from stoploss_cli.errors import some_of
from stoploss_cli.estimation.chain_ladder import Ratios, Triangle
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.experience.years import by_year
from stoploss_cli.reading.keys import data_keys
from stoploss_cli.reading.keys.data_keys import CHAIN_LADDER

# Factors that rest on fewer claims than this are doubted if they move a year by more than the share.
_FEW_CLAIMS, _LARGE_MOVE = 5, 0.1


def _is_chain_ladder(node: Node) -> bool:
    return isinstance(node.value, str) and plain_name(node.text()).replace("_", "") == "chainladder"


def _split(node: Node) -> tuple[bool, Node | None]:
    """Whether the chain ladder is asked for, and the typed factors beside it."""
    if isinstance(node.value, dict):
        typed = {key: entry for key, entry in node.value.items() if key[:1].isdigit() or not _is_chain_ladder(entry)}
        return len(typed) < len(node.value), node.holding(typed)
    others = [way for way in node.items(2) if not _is_chain_ladder(way)]
    if len(others) == len(node.items(2)) or any(not isinstance(way.value, dict) for way in others):
        node.fail(
            f"must be {CHAIN_LADDER}, a factor for each year such as {{2025: 90%}}, or both, as"
            f" {{2025: 90%, others: {CHAIN_LADDER}}}; found {node.found()}"
        )
    return True, others[0] if others else None


def is_estimated(node: Node, key: str) -> bool:
    return key in node.mapping() and _split(node.mapping()[key])[0]


def typed_factors(node: Node, key: str, years: list[int], context: Context) -> dict[int, float]:
    typed = _split(node.mapping()[key])[1] if key in node.mapping() else None
    return by_year(typed, data_keys.BY_YEAR[key], context, years) if typed else {}


def read_tail(node: Node) -> float:
    return node.mapping()["tail"].number(data_keys.TAIL) if "tail" in node.mapping() else 1.0


def _thin_factors(ratios: Ratios, triangle: Triangle, *, are_counts: bool) -> tuple[Array, Array]:
    """The ages whose factor rests on few claims, and for each year how far those factors move it."""
    is_thin = (ratios.claims < _FEW_CLAIMS) & (ratios.factors != 1)
    firm = np.append(np.where(is_thin, 1.0, ratios.factors)[::-1].cumprod()[::-1], 1.0)
    whole = ratios.to_ultimate
    if are_counts:
        whole, firm = np.maximum(whole, 1.0), np.maximum(firm, 1.0)
    return np.flatnonzero(is_thin), np.abs(whole / firm - 1)[triangle.last_ages]


def _estimate(node: Node, key: str, years: list[int], is_typed: Array, triangle: Triangle) -> Array:
    if not triangle.growth.claims.any():
        node.fail(
            "has no claim that is known at two valuations; check where and the threshold, or type each year's factor"
        )
    factors = triangle.development if key == "development" else triangle.reported
    if (wrong := np.flatnonzero(~is_typed & (factors <= 0))).size:
        year = years[wrong[0]]
        node.fail(
            f"gives {year} a factor of {brief(factors[wrong[0]])}, since the claims of some age all fall to nothing;"
            f" type such a year's own, as in {key}: {{{year}: 1, others: {CHAIN_LADDER}}}"
        )
    ratios = triangle.growth if key == "development" else triangle.counts
    thin, moves = _thin_factors(ratios, triangle, are_counts=key == "reported")
    if (moved := np.flatnonzero(~is_typed & (moves > _LARGE_MOVE))).size:
        ages = (1 + thin[thin >= triangle.last_ages[moved].min()]).tolist()
        typed = ", ".join(f"{years[at]}: {brief(factors[at], 3)}" for at in moved.tolist())
        node.doubt(
            f"rests on fewer than {_FEW_CLAIMS} claims at {plural('age', len(ages))} {some_of(ages, 8)}, which moves"
            f" {some_of([years[at] for at in moved.tolist()], 8)} by up to {percentage(moves[moved].max(), 2)};"
            f" choose the factors yourself, as in {key}: {{{typed}, others: {CHAIN_LADDER}}}"
        )
    return factors


def read_factors(node: Node, key: str, years: list[int], triangle: Triangle | str, context: Context) -> Array:
    """A typed factor replaces the estimated one, and a year that has neither has 1."""
    typed, factors = typed_factors(node, key, years, context), np.ones(len(years))
    if unused := sorted(typed.keys() - set(years)):
        context.warn_on(node.mapping()[key], f"has a value for {some_of(unused, 8)}, which is no observed year")
    if estimates := is_estimated(node, key):
        if isinstance(triangle, str):
            node.mapping()[key].fail(f"is {CHAIN_LADDER}, {triangle}")
        factors = _estimate(node.mapping()[key], key, years, np.isin(years, list(typed)), triangle)
    factors = np.array([typed.get(year, factor) for year, factor in zip(years, factors.tolist(), strict=True)])
    if estimates:
        latest = [f"{brief(factor)} for {year}" for year, factor in zip(years[::-1], factors[::-1], strict=True)]
        context.note_on(node.mapping()[key], f"is {some_of(latest, 4)}; `stoploss development` shows the chain ladder")
    return factors


def remark_on_development(node: Node, triangle: Triangle, whose: str, context: Context) -> None:
    """What the chain ladder assumes, or that the price does not use it."""
    develops, counts = is_estimated(node, "development"), is_estimated(node, "reported")
    if develops or counts:
        end = f"A tail of {brief(read_tail(node))} follows" if "tail" in node.mapping() else "Nothing changes"
        what = " and ".join([*(["grow"] if develops else []), *(["are reported"] if counts else [])])
        context.assume(
            "Development",
            f"development{whose} as in the past",
            f"The claims{whose} {what} as those of earlier years did, by the chain ladder. {end} after age"
            f" {triangle.ages}.",
        )
    growth, lacking = triangle.development.max(), 1 - triangle.reported.min()
    say = context.warn_on if develops or counts else context.note_on
    if "development" not in node.mapping() and growth > 1 + _LARGE_MOVE:
        rise = percentage(growth - 1, 2)
        say(node, f"has claims that grow by up to {rise}; to price that, set development: {CHAIN_LADDER}")
    if "reported" not in node.mapping() and lacking > _LARGE_MOVE:
        share = percentage(lacking, 2)
        say(node, f"lacks up to {share} of a year's claims; to price those, set reported: {CHAIN_LADDER}")
