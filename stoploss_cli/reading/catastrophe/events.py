"""`event_losses`: a row for each event, with its rate and the mean, the spread and the maximum of its loss."""

from dataclasses import dataclass, fields, replace

import numpy as np

from stoploss_cli.amounts import brief, in_full, percentage, plural
from stoploss_cli.claims.event_table import EventTable
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import MOST_CLAIMS, NOT_NEGATIVE, Domain
from stoploss_cli.reading.catastrophe.files import Headings, event_numbers, first_at_odds, require_one_view, sd_heading
from stoploss_cli.reading.catastrophe.model_table import ModelTable
from stoploss_cli.reading.claims.data_file import DataFile, tables_of
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys.catastrophe_keys import EVENT_LOSSES
from stoploss_cli.sheets.grid import plain_text

_EXAMPLE = "{file: elt.csv, event: Event, rate: Rate, mean: Mean, sd: SD, max: Exposure}"
_RATE = Domain("a rate a year, from 0", 0, MOST_CLAIMS, percent=True)
# With more of the average annual loss in events whose sd no beta has, the price may be wrong.
_MOST_TOO_WIDE = 0.01
# The errors from joining the events' losses that get a note, and a warning.
_NOTED_ERROR, _SERIOUS_ERROR = 1e-7, 1e-3


@dataclass(frozen=True, kw_only=True)
class _EventColumns:
    mean: str
    rate: str = ""
    event: str = ""
    # The independent one, if there are two, and the correlated one.
    sd: tuple[str, ...] = ()
    max: str = ""

    @property
    def money(self) -> list[str]:
        return [name for name in (self.mean, *self.sd, self.max) if name]


# RMS's event loss table, and the moment event loss table of Oasis's open results format.
_FORMATS = (
    _EventColumns(mean="PERSPVALUE", rate="RATE", event="EVENTID", sd=("STDDEVI", "STDDEVC"), max="EXPVALUE"),
    _EventColumns(mean="MeanLoss", rate="EventRate", event="EventId", sd=("SDLoss",), max="MaxLoss"),
)


def _columns(node: Node, headings: Headings, context: Context) -> _EventColumns:
    """As the keys name them, and otherwise as the format has them that the column of means belongs to."""
    entries, mean = node.mapping(), headings.loss
    usual = next((form for form in _FORMATS if plain_text(form.mean) == plain_text(mean)), _EventColumns(mean=mean))
    rate, event, most = (
        entries[key].text() if key in entries else "".join(headings.among(getattr(usual, key)))
        for key in ("rate", "event", "max")
    )
    sds = [item.text() for item in entries["sd"].items(2)] if "sd" in entries else headings.among(*usual.sd)
    if len(set(sds)) < len(sds):
        entries["sd"].fail("names a column twice; keep one")
    if not rate:
        node.require("rate", "Rate")
    if sds == ["none"]:
        sds = []
    elif sds and not most:
        node.fail(
            "needs max beside sd, since a loss is beta between 0 and its maximum; name that column, or set sd: none"
        )
    elif not sds and (unused := sd_heading(headings.names)):
        context.warn_on(
            node,
            f"takes each loss as its mean, which makes a high layer too cheap; set sd: {unused} and max to price the"
            " spread, or sd: none to leave it out",
        )
    return _EventColumns(mean=mean, rate=rate, event=event, sd=tuple(sds), max=most)


@dataclass(frozen=True, eq=False, kw_only=True)
class _EventRows:
    rates: Array
    means: Array
    maxima: Array
    independent_variances: Array
    correlated_sds: Array


def _rows(file: DataFile, columns: _EventColumns) -> _EventRows:
    means = file.money(columns.mean, NOT_NEGATIVE)
    file.note_rows([columns.mean], means)
    maxima = file.money(columns.max, NOT_NEGATIVE) if columns.max else means
    if (is_above := means > maxima * (1 + 1e-9)).any():
        file.refuse(int(is_above.argmax()), columns.mean, f"is above its maximum in {columns.max}; correct one of them")
    *_, independent, correlated = 0 * means, 0 * means, *(file.money(name, NOT_NEGATIVE) for name in columns.sd)
    return _EventRows(
        rates=file.probabilities(columns.rate, _RATE),
        means=means,
        maxima=np.maximum(maxima, means),
        independent_variances=independent**2,
        correlated_sds=correlated,
    )


def _place_of(files: list[DataFile], at: int) -> tuple[DataFile, int]:
    """The file and the place of one of all the files' rows."""
    ends = np.cumsum([file.size for file in files])
    number = int(ends.searchsorted(at, "right"))
    return files[number], int(at - ends[number] + files[number].size)


def _warn_of_repeats(files: list[DataFile], events: Array, rows: _EventRows) -> None:
    shared = np.flatnonzero((np.bincount(events)[events] > 1) & (rows.means > 0))
    figures = np.column_stack([events[shared], *(getattr(rows, column.name)[shared] for column in fields(rows))])
    if (repeats := np.delete(shared, np.unique(figures, axis=0, return_index=True)[1])).size:
        file, place = _place_of(files, repeats[0])
        more = f", and so do {repeats.size - 1:,} more" if repeats.size > 1 else ""
        file.context.warn(
            f"it repeats an earlier row of its event in every figure{more}; their losses are added, so remove any copy",
            f"{file.name}, row {file.columns.row_numbers[place]}",
        )


def _by_event(files: list[DataFile], columns: _EventColumns, rows: _EventRows) -> tuple[_EventRows, Array]:
    """The rows of each event added up, and the events' numbers."""
    for file in files:
        if not (is_filled := file.columns.is_filled(columns.event)).all():
            file.refuse(int(is_filled.argmin()), columns.event, "")
    numbers, firsts, events = np.unique(
        np.concatenate([event_numbers(file, columns.event) for file in files]), return_index=True, return_inverse=True
    )
    if (at := first_at_odds(rows.rates, events, firsts)) is not None:
        (file, place), (earlier, earlier_place) = _place_of(files, at), _place_of(files, firsts[events[at]])
        file.refuse(
            place,
            columns.rate,
            f"differs from the same event's rate in {earlier.name}, row {earlier.columns.row_numbers[earlier_place]};"
            " correct one, or give tables of different events a part each",
        )
    _warn_of_repeats(files, events, rows)
    sums = {column.name: np.bincount(events, getattr(rows, column.name)) for column in fields(rows)}
    return replace(_EventRows(**sums), rates=rows.rates[firsts]), numbers


def _remark(node: Node, table: EventTable, error: float, context: Context) -> None:
    losses, count = table.rates * table.means, table.rates.size
    spread = "" if table.sds.any() else "; each loss is its mean"
    context.note_on(
        node,
        f"has {count:,} {plural('event', count)}, {brief(table.rates.sum())} a year, with an average annual loss of"
        f" {in_full(losses.sum())}{spread}",
    )
    if too_wide := int(table.is_too_wide.sum()):
        share = losses[table.is_too_wide].sum() / losses.sum()
        text = (
            f"has {too_wide:,} {plural('event', too_wide)} with an sd that no beta distribution has, and"
            f" {percentage(share, 2)} of the average annual loss; such a loss is taken to be 0 or its maximum"
        )
        if share > _MOST_TOO_WIDE:
            context.warn_on(node, f"{text}. Check the columns of sd and max")
        else:
            context.note_on(node, text)
    if error > _NOTED_ERROR:
        say = context.warn_on if error > _SERIOUS_ERROR else context.note_on
        say(
            node,
            f"has many losses that crowd at their maximum, so a figure may be off by {percentage(error, 1)} more",
        )


def read_event_losses(node: Node, context: Context) -> ModelTable:
    entries = node.mapping(EVENT_LOSSES, _EXAMPLE)
    means = [entries["mean"].text()] if "mean" in entries else [form.mean for form in _FORMATS]
    tables = tables_of(node, means[:1], context)
    advice = "" if "mean" in entries else f" (with other headings than RMS's or Oasis's, name them as in {_EXAMPLE})"
    headings = [Headings(table, means, context, advice) for table in tables]
    columns = _columns(node, headings[0], context)
    for other in headings[1:]:
        if _columns(node, other, context) != columns:
            entries["file"].fail("names tables with different columns; give them the same headings")
    if len(tables) > 1 and not columns.event:
        context.warn_on(
            node, "takes each row of its tables for another event; if they share events, name their column in event"
        )
    wanted = [*columns.money, columns.rate, *filter(None, [columns.event])]
    files = [
        DataFile(table, [*wanted, *heads.views], context, money=columns.money)
        for table, heads in zip(tables, headings, strict=True)
    ]
    for file, heads in zip(files, headings, strict=True):
        file.fellows = files
        require_one_view(node, file, heads.views)
    of_files = [_rows(file, columns) for file in files]
    rows = _EventRows(
        **{
            column.name: np.concatenate([getattr(one, column.name) for one in of_files])
            for column in fields(_EventRows)
        }
    )
    rows, numbers = _by_event(files, columns, rows) if columns.event else (rows, None)
    if not (counts := (rows.rates > 0) & (rows.means > 0)).any():
        node.fail(f"has no event with a rate and a loss; check the columns {columns.rate} and {columns.mean}")
    sds = np.sqrt(rows.independent_variances) + rows.correlated_sds
    table = EventTable(rates=rows.rates[counts], means=rows.means[counts], sds=sds[counts], maxima=rows.maxima[counts])
    part, error = table.part()
    _remark(node, table, error, context)
    return ModelTable(part=part, files=frozenset(file.name for file in files), events=numbers)
