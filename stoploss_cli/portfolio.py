"""A portfolio: the claims, the contract on them, and what its file says beside the two."""

from dataclasses import dataclass
from math import nan
from typing import TYPE_CHECKING

from stoploss_cli.claims.model import Claims
from stoploss_cli.contract.slip import Contract
from stoploss_cli.provenance import Provenance

if TYPE_CHECKING:
    from stoploss_cli.estimation.experience import Experience


@dataclass(frozen=True)
class QuotedPremium:
    """A premium known from elsewhere."""

    deductible: float
    premium: float
    cdf: float = nan


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What the file asks of the tables. An option of the command comes first."""

    deductibles: tuple[float, ...] = ()
    levels: tuple[float, ...] = ()
    methods: tuple[str, ...] = ()
    benchmark: tuple[QuotedPremium, ...] = ()
    engine: str = "auto"
    # What a year's capital costs the client, for the economic cost of a programme.
    cost_of_capital: float = 0.06


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    claims: Claims
    contract: Contract = Contract()
    # For each part that was estimated from a loss run or from annual results, its place and that experience.
    experiences: tuple[tuple[int, "Experience"], ...] = ()
    options: FileOptions = FileOptions()
    provenance: Provenance = Provenance()
