"""A line that is known by its annual results: the distribution of a year's total, with no single claims."""

from dataclasses import dataclass

from stoploss_cli.claims.compound import Compound


@dataclass(frozen=True)
class AnnualTotal(Compound):
    """The count is one in a year with losses and otherwise none, and the severity is that year's total.

    Terms on that one amount are annual terms, such as a share.
    """

    has_single_claims = False

    @property
    def can_be_scaled(self) -> bool:
        return False
