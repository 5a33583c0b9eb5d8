"""The distribution as an object."""

from typing import TYPE_CHECKING

from stoploss_cli.library.arguments import load
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of, quietly

if TYPE_CHECKING:
    from stoploss_cli.aggregate_claims import Aggregate


@quietly
def aggregate(
    portfolio: Source,
    *,
    method: str | None = None,
    of: str = "gross",
    oep: bool = False,
    tolerance: float | None = None,
    engine: str = "auto",
) -> "Aggregate":
    """The distribution of a year's claims, with `cdf`, `ppf`, `premium`, `rvs` and so on.

    portfolio: what `load` takes or returns.
    method: an approximation in place of the exact distribution, such as "tg".
    of: "gross", "ceded", "net", "cost", or the name of a layer.
    oep: whether to take the year's largest loss in place of its sum.
    tolerance, engine: as for `premiums`.

    >>> round(float(aggregate("sample:dufresne-10").premium(13000)), 2)
    556.29
    """
    from stoploss_cli.aggregate_claims import Aggregate

    return Aggregate(
        basis_of(load(portfolio), tolerance, engine),
        options.method_names(method),
        of.strip().casefold(),
        is_largest=oep,
    )
