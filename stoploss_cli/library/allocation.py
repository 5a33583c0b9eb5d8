"""Each part's share of a bad year."""

from stoploss_cli.errors import InputError, flag
from stoploss_cli.library.arguments import Numbers, load, scale_of, shown
from stoploss_cli.library.varied import varied
from stoploss_cli.reading import options
from stoploss_cli.sources import Source, basis_of
from stoploss_cli.writing.notebook import Table


@varied
def allocate(portfolio: Source, *, of: str = "gross", levels: Numbers = None, tolerance: float | None = None) -> Table:
    """Each part's contribution to the TVaR of a position. The contributions add up to that TVaR.

    of: "gross", "ceded", "net", or the name of a layer.
    levels: the one level of the TVaR; 99.5% without it.
    portfolio, tolerance: as for `premiums`.

    >>> allocate("sample:whole-account", of="Stop loss")["part"].tolist()
    ['Motor', 'Property', 'Storm']
    """
    from stoploss_cli.pricing.commands.allocation import allocate_tvar
    from stoploss_cli.pricing.commands.scenarios import USUAL_LEVEL
    from stoploss_cli.tables.allocation import allocation_table

    if len(asked := options.levels(levels) or (USUAL_LEVEL,)) > 1:
        raise InputError(f"{flag('levels')} has {len(asked)} levels, and the TVaR is shared out at one; keep one")
    basis = basis_of(load(portfolio), tolerance)
    return shown(allocation_table(basis, allocate_tvar(basis, str(of), asked[0])), scale_of(basis))
