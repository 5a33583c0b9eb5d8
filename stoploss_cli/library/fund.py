"""The tables of a fund's reserve: the probability of ruin, and the capital that a level needs."""

from collections.abc import Sequence

from stoploss_cli.errors import InputError, flag
from stoploss_cli.library.arguments import Loadings, Methods, Numbers, load, scale_of, shown
from stoploss_cli.library.varied import varied
from stoploss_cli.pricing.basis import Basis
from stoploss_cli.reading import options
from stoploss_cli.reading.document.grids import Scale
from stoploss_cli.sources import Source, basis_of
from stoploss_cli.writing.notebook import Table


def _table(
    basis: Basis,
    scale: Scale,
    measure: str,
    asked: Sequence[float],
    *,
    methods: Methods,
    loading: Loadings,
    show: str | None,
    relative_to: str | None,
) -> Table:
    from stoploss_cli.pricing.commands.ruin import price_ruin
    from stoploss_cli.tables.ruin import ruin_table

    names, loadings, show = (
        options.method_names(methods),
        options.loadings(loading, scale),
        options.choice(show, "show"),
    )
    priced = price_ruin(basis, names, measure, asked, loadings=loadings, relative_to=relative_to)
    return shown(ruin_table(basis, priced, show=show, relative_to=relative_to), scale)


@varied
def ruin(
    portfolio: Source,
    *,
    capital: Numbers = None,
    methods: Methods = None,
    loading: Loadings = None,
    show: str | None = None,
    relative_to: str | None = None,
    tolerance: float | None = None,
) -> Table:
    """The probability that the fund of the key `reserve` is ruined, for each capital at the start.

    capital: amounts, "50%" of the expected total, or "0:20000:5000".
    methods: those of `premiums`; for ever, "lundberg", "cramer-lundberg" and "de-vylder".
    loading: as for `layers`.
    portfolio, show, relative_to, tolerance: as for `premiums`.

    >>> fund = load("sample:dufresne-10", set={"reserve": {"income": "125%", "years": "forever"}})
    >>> ruin(fund, capital=0)["exact"].round(6).tolist()
    [0.8]
    """
    basis = basis_of(load(portfolio), tolerance)
    capitals = options.capitals(capital, scale := scale_of(basis))
    if min(capitals, default=0) < 0:
        raise InputError(f"{flag('capital')} must be at least 0, since a fund below 0 is ruined already")
    return _table(basis, scale, "ruin", capitals, methods=methods, loading=loading, show=show, relative_to=relative_to)


@varied
def reserve(
    portfolio: Source,
    *,
    levels: Numbers = None,
    methods: Methods = None,
    loading: Loadings = None,
    show: str | None = None,
    relative_to: str | None = None,
    tolerance: float | None = None,
) -> Table:
    """The least capital with which the fund of the key `reserve` survives, at each level of probability.

    levels: such as [0.95, 0.995] or "99.5%".
    portfolio, methods, loading, show, relative_to, tolerance: as for `ruin`.

    >>> fund = load("sample:dufresne-10", set={"reserve": {"income": 12000, "years": 1}})
    >>> reserve(fund, levels=0.99)["exact"].round(-2).tolist()
    [8400.0]
    """
    basis = basis_of(load(portfolio), tolerance)
    scale, asked = scale_of(basis), options.levels(levels)
    return _table(basis, scale, "reserve", asked, methods=methods, loading=loading, show=show, relative_to=relative_to)
