"""`reserve`."""

from stoploss_cli.amounts import percentage, to_type
from stoploss_cli.contract.reserve import Reserve
from stoploss_cli.errors import Faults
from stoploss_cli.portfolio import Portfolio
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.grids import Scale, is_of_premium, read_amount
from stoploss_cli.reading.document.node import Node, plain_name
from stoploss_cli.reading.keys import model_keys

_FOR_EVER = ("forever", "for_ever", "inf", ".inf", "infinite", "infinity", "unlimited")
# A percentage below the first was likely meant as a loading, and an amount below the second share as a percentage.
_LIKE_A_LOADING, _LIKE_A_PERCENTAGE = 0.6, 0.1


def _income(node: Node, scale: Scale) -> float:
    if (income := read_amount(node, scale)) < 0:
        node.fail(f"must be at least 0; found {node.found()}")
    if is_of_premium(node) or not 0 < income < _LIKE_A_LOADING * scale.mean:
        return income
    if node.is_percent:
        loaded = to_type(100 + 100 * income / scale.mean, 9)
        node.doubt(f"is {node.text()} of the expected claims; if that is the loading on them, write income: {loaded}%")
    elif income < min(_LIKE_A_PERCENTAGE * scale.mean, 1000):
        meant = percentage(income if income < 10 else income / 100)
        node.doubt(
            f"is the amount {node.text()}, tiny beside the expected claims; for a share of them, write income: {meant}"
        )
    return income


def _years(reserve: Node) -> int | None:
    if "years" not in reserve.mapping():
        reserve.fail("needs years: a number, such as years: 5, or years: forever for the classical model")
    years = reserve.mapping()["years"]
    return None if plain_name(str(years.value)) in _FOR_EVER else int(years.number(model_keys.RESERVE_YEARS))


def read_reserve(node: Node, portfolio: Portfolio, context: Context) -> Reserve:
    total = portfolio.claims.plain.moments
    scale = Scale(total.mean, total.sd, context, portfolio.contract.subject_premium)
    entries, faults = node.mapping(model_keys.RESERVE, "{income: 120%, years: 5}"), Faults()
    income = faults.attempt(lambda: _income(node.require("income", "120%"), scale))
    years = faults.attempt(_years, node)
    interest = faults.attempt(entries["interest"].number, model_keys.INTEREST) if "interest" in entries else 0.0
    faults.check()
    if years is None and interest:
        entries["interest"].fail(
            "is not part of the classical model of ruin for ever; to keep it, write a number of years such as years: 50"
        )
    return Reserve(income=income or 0.0, years=years, interest=interest or 0.0)
