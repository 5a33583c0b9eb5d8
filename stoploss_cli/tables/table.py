"""The plain table that every command returns and every format writes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from math import isnan
from typing import Any, Self

from stoploss_cli.remarks import Assumption, Remark, notes_of, warnings_of

Cell = float | str | None

# The columns of `layers` that lead to the price, from the last step back. The first that is shown is the price.
PRICE_STEPS = ("price", "gross", "loaded", "premium", "present_value", "expected_loss")


def _cell(value: Cell) -> Cell:
    if value is None or isinstance(value, str):
        return value
    # Adding 0 turns -0 into 0.
    return None if isnan(value) else float(value) + 0.0


def cells(values: Iterable[Any]) -> list[Cell]:
    """Plain floats and texts, with None where there is no number."""
    plain = values.tolist() if hasattr(values, "tolist") else values
    return [_cell(value) for value in plain]


@dataclass(frozen=True)
class Sum:
    """A row whose figure is that of some others, so that it must add up as it is shown."""

    row: int
    plus: tuple[int, ...]
    minus: tuple[int, ...] = ()


@dataclass(frozen=True)
class Column:
    """`name` heads the column in CSV, and `label` on the screen."""

    name: str
    label: str
    # text, given (shown in full), year, number, score, error, cdf, probability, chance, percent or deviation.
    # A chance is a probability whose far digits nobody needs.
    kind: str
    values: list[Cell]
    errors: list[Cell] | None = None
    group: str = ""
    on_screen: bool = True
    # 1 if the values are upper bounds and must be rounded up, -1 for lower bounds.
    side: int = 0
    digits: int = 6
    # For a method's column: its own values whatever is shown, and the rows in which it is the closest.
    absolute: list[Cell] | None = None
    closest: frozenset[int] = frozenset()
    # False for a column that only explains the others to a person, and is left out of CSV and JSON.
    in_data: bool = True
    # People read it as a percentage, as they do every cdf and probability.
    is_share: bool = False
    # Its rows are different quantities, so each has its own number of decimals.
    has_own_decimals: bool = False
    # For people it stands after the column of this name; in CSV it keeps its place.
    after: str = ""
    # The sum over the rows, where that means something.
    total: Cell = None
    # The cells as people read them, in a table that was laid out for them.
    shown: list[str] | None = None
    sums: tuple[Sum, ...] = ()


@dataclass(frozen=True)
class PlainTable:
    """A result. `to_dict()` gives its columns; `notes` and `warnings` say what a reader must know beside them."""

    command: str
    title: str
    columns: list[Column]
    subtitle: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: list[tuple[str, str]] = field(default_factory=list)
    # How many of the first columns name a row.
    keys: int = 1
    # People see its few rows side by side, as columns.
    is_turned: bool = False
    # Works out what a chart shows beyond the columns, since only a chart needs it.
    drawing: Callable[[], Any] | None = field(default=None, compare=False)
    # The remarks whose texts `notes` and `warnings` are.
    said: tuple[Remark, ...] = field(default=(), compare=False)
    # For people: what the methods' letters stand for.
    legend: str = ""
    # The same figures in another arrangement, where the columns suit only a program.
    for_people: "PlainTable | None" = field(default=None, compare=False)
    # Works out the same table with further rows, since only people see those.
    in_detail: "Callable[[], PlainTable] | None" = field(default=None, compare=False)
    # The warnings that say why a row is missing.
    failures: tuple[str, ...] = ()
    # The files that it was made from.
    files: tuple[str, ...] = field(default=(), compare=False)

    def with_remarks(self, remarks: Iterable[Remark]) -> Self:
        said = tuple(remarks)
        return replace(self, said=said, notes=notes_of(said), warnings=[*self.failures, *warnings_of(said)])

    @property
    def data_columns(self) -> list[Column]:
        return [column for column in self.columns if column.in_data]

    @property
    def assumptions(self) -> list[str]:
        """What the figures take for granted, in sentences."""
        stated = (remark for remark in self.said if isinstance(remark, Assumption))
        return list(dict.fromkeys(str(replace(assumption, text=assumption.for_client)) for assumption in stated))

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def to_dict(self) -> dict[str, list[Any]]:
        """From CSV column names to lists, with None for n/a. `pandas.DataFrame` takes it as it is."""
        return {column.name: list(column.values) for column in self.data_columns}

    def remarks(self) -> list[str]:
        warnings = [f"{'error' if text in self.failures else 'warning'}: {text}" for text in self.warnings]
        return warnings + [f"note: {note}" for note in self.notes]
