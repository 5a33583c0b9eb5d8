"""What is wanted of a data file, and the keys that settle what the reader cannot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# The first and the last row, as a spreadsheet counts them.
Span = tuple[int, float]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The first of `columns` holds numbers, and tells the data from the other rows."""

    columns: Sequence[str]
    # So many of the first columns add up to a row's amount.
    summed: int = 1
    # Amounts add up, so a row may be their total. Rates do not, and one that nobody needs may be missing.
    is_rates: bool = False
    sheet: str | None = None
    decimal: str = ""
    encoding: str | None = None
    dates: str = ""
    rows: Sequence[Span] = ()
    skip: Sequence[Span] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def wanted(self) -> list[str]:
        return list(dict.fromkeys([*self.columns, *self.where]))

    @property
    def first_row(self) -> int | None:
        return min((start for start, _ in self.rows), default=None)
