"""`uncertainty`."""

from collections.abc import Sequence

from stoploss_cli.claims.part import Part
from stoploss_cli.claims.uncertainty import Uncertainty
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys

# A factor with less variance moves nothing by as much as rounding does.
_NEXT_TO_SURE = 1e-20


def _variance(node: Node) -> float:
    if len(entries := node.mapping(model_keys.FACTOR, "{cv: 10%}")) != 1:
        node.fail("needs exactly one of cv and variance, such as {cv: 10%}")
    ((key, entry),) = entries.items()
    value = entry.number(model_keys.FACTOR[key])

    return variance if (variance := value**2 if key == "cv" else value) > _NEXT_TO_SURE else 0.0


def read_uncertainty(node: Node, parts: Sequence[Part], context: Context) -> Uncertainty:
    entries = node.mapping(model_keys.FACTORS, "{frequency: {cv: 10%}}")
    risk = Uncertainty(**{key: _variance(entry) for key, entry in entries.items()})
    for key in entries.keys() - {"total"} if any(part.is_table_of_years for part in parts) else ():
        entries[key].fail("cannot change a table of years, which is priced as it stands; only a factor on total can")
    if "frequency" in entries and not all(part.can_be_scaled for part in parts):
        entries["frequency"].fail(
            "needs a mean to scale in every part, which annual results, a fixed, tabulated or logarithmic count, one"
            " with p0, and moments alone do not have; remove it. A factor on total is allowed, but it is another"
            " model: it scales the year's payments, not the number of claims"
        )
    return risk
