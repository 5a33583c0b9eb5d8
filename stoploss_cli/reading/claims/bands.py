"""Bands in a table, from one column to another; and a severity of claims that are grouped in them."""

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import in_full
from stoploss_cli.claims.laws.bounded_pareto import BoundedPareto
from stoploss_cli.claims.piece import Piece
from stoploss_cli.claims.severity import Severity
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import NOT_NEGATIVE
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.data.headings import says
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys import model_keys

# A band that ends this many times above its start is open, as in 5,000,000 to 999,999,999.
_AS_GOOD_AS_OPEN = 100
_RISING_BANDS = 4


def two_columns(node: Node) -> list[str]:
    if not isinstance(node.value, list) or len(node.value) != 2:
        node.fail(f"must name the two columns of a band's ends, such as [From, To]; found {node.found()}")
    return [item.text() for item in node.items()]


def band_ends(file: DataFile, columns: list[str], rows: Array, if_open: str) -> tuple[Array, Array]:
    tops = file.columns.keys(columns[1])
    for row in rows.tolist():
        if not any(map(str.isdigit, str(tops[row]))):
            number = file.columns.row_numbers[row]
            file.file.fail(f": {file.name}, row {number}: the band has no upper end; write one, or {if_open}")
    low, high = (file.money(column, NOT_NEGATIVE, rows) for column in columns)
    if (wrong := np.flatnonzero((high < low) | (high == 0))).size:
        file.refuse(int(rows[wrong[0]]), columns[1], f"is not above {columns[0]}; correct it, or swap the two columns")
    if rows.size > 2 and high.max() > _AS_GOOD_AS_OPEN * low.max() > 0:
        where = f"{file.name}, row {file.columns.row_numbers[rows[high.argmax()]]}"
        file.context.warn(f"the top band ends at {in_full(high.max())}; if that means it is open, {if_open}", where)
    return low, high


def warn_if_cumulative(file: DataFile, column: str, counts: Array | None = None) -> None:
    """`counts` are those of claims, in order of size. They hardly ever rise all the way to the largest claims."""
    rises = (
        counts is not None and counts.size >= _RISING_BANDS and (np.diff(counts) >= 0).all() and counts[-1] > counts[0]
    )
    if rises or says(file.columns.heading(column), "cumulative"):
        file.context.warn(
            f"{column} looks cumulative, but each row's is taken as its own; if it is, give the differences", file.name
        )


def read_grouped(node: Node, context: Context) -> Severity:
    """The claims of a band are spread evenly over it."""
    entries = node.mapping((*model_keys.GROUPED_CLAIMS, *model_keys.ANY_SEVERITY))
    columns, name = two_columns(entries["band"]), node.require("weights", "Claims").text()
    file = DataFile(node, [name, *columns], context, is_counts=True, money=columns)
    counts = file.amounts_or_nothing(name, is_money=False)
    if not 0 < (rows := np.flatnonzero(counts)).size <= limits.PARTS:
        node.fail(f"has {rows.size:,} bands with claims; it needs from 1 to {limits.PARTS:,}")
    low, high = band_ends(file, columns, rows, "give its claims a distribution of their own in a mixture")
    order, shares = np.argsort(low), counts[rows] / counts.sum()
    if (overlaps := np.flatnonzero(low[order][1:] < high[order][:-1])).size:
        first, second = file.columns.row_numbers[rows[order[overlaps[0] + np.arange(2)]]]
        context.warn(
            f"the bands of rows {first} and {second} overlap; if the counts are cumulative, give each band's own",
            file.name,
        )
    else:
        warn_if_cumulative(file, name, counts[rows][order])
    even = BoundedPareto(1, 1)
    pieces = [
        Piece(even, 0, 1, shift=start, scale=end - start, weight=share)
        for start, end, share in zip(low.tolist(), high.tolist(), shares.tolist(), strict=True)
        if end > start
    ]
    context.note(f"read {in_full(counts.sum())} claims in {rows.size:,} bands up to {in_full(high.max())}", file.name)
    return Severity.of(low[high == low], shares[high == low], pieces)
