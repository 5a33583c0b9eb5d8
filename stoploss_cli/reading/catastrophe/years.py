"""`year_losses`: a row for each loss, with the number of its year."""

from math import fsum

import numpy as np

from stoploss_cli import limits
from stoploss_cli.amounts import brief, in_full, percentage, plural
from stoploss_cli.claims.year_table import YearLosses, YearTable
from stoploss_cli.numerics.arrays import Array
from stoploss_cli.numerics.domains import COUNTING, WHOLE
from stoploss_cli.reading.catastrophe.files import Headings, event_numbers, first_at_odds, require_one_view, sd_heading
from stoploss_cli.reading.catastrophe.model_table import ModelTable, NumberedYears
from stoploss_cli.reading.claims.data_file import DataFile
from stoploss_cli.reading.document.context import Context
from stoploss_cli.reading.document.node import Node
from stoploss_cli.reading.keys.catastrophe_keys import YEAR_LOSSES

_EXAMPLE = "{file: yelt.csv, year: Year, loss: Loss, years: 10000}"
# The period loss tables of Oasis's open results format: that of moments, and that of samples.
_LOSSES, _YEAR, _WEIGHT, _EVENT = ("MeanLoss", "Loss"), "Period", "PeriodWeight", "EventId"
# Probabilities that add up to no more than this were rounded.
_ALL_BUT_ONE = 1 + 1e-4
# If the last year with a loss lies so early that the chance of that is below this, `years` is likely too large.
_UNLIKELY = 1e-6


def _equal_weights(node: Node, file: DataFile, column: str, numbers: Array) -> tuple[Array, float]:
    """The years may be numbered from 1 or from 0."""
    years, context = int(node.number(COUNTING)), file.context
    last = years - 1 if numbers[0] == 0 else years
    if numbers[-1] > last:
        place = int((file.numbers(column) > last).argmax())
        file.refuse(place, column, f"lies beyond the table's {years:,} years; raise years, or number the years from 1")
    if (numbers[-1] / last if last else 1) ** numbers.size < _UNLIKELY:
        context.warn_on(
            node, f"is {years:,}, but no year after {numbers[-1]:,.0f} has a loss; check how many the model has run"
        )
    return np.full(numbers.size, 1 / years), years


def _given_weights(node: Node, file: DataFile, column: str, year: Array, firsts: Array) -> tuple[Array, float]:
    """The years without a loss are taken to be as likely as the others are on average."""
    of_rows, context = file.probabilities(column), file.context
    if (at := first_at_odds(of_rows, year, firsts)) is not None:
        row = file.columns.row_numbers[firsts[year[at]]]
        file.refuse(at, column, f"differs from the same year's probability in row {row}; correct one")
    weights = of_rows[firsts]
    if not 0 < (total := fsum(weights.tolist())) <= _ALL_BUT_ONE:
        node.fail(
            f"has years whose probabilities in {column} add up to {percentage(total, 6)}; correct them, or for equally"
            " likely years give their number in years"
        )
    count = 1 / weights[0] if np.ptp(weights) == 0 else 1.0
    if abs(count - round(count)) > 1e-4 * count:
        context.warn_on(
            node,
            f"gives every year the probability {brief(weights[0])}; if that is rounded, give their number in years",
        )
    weights = weights / max(total, 1)
    return weights, min(total, 1) / float(weights @ weights)


def _note_what_is_not_used(node: Node, file: DataFile, losses: list[str], year: Array, events: Array | None) -> None:
    if heading := sd_heading([name for name in file.columns.headings if name not in losses]):
        file.context.note_on(
            node,
            f"takes each loss as certain, and does not use the standard deviations in {heading}; a high layer costs"
            " more with them, as in the model's table of sampled losses",
        )
    if events is not None:
        pairs = year * events.size + np.unique(events, return_inverse=True)[1]
        if repeats := pairs.size - np.unique(pairs).size:
            file.context.note_on(
                node,
                f"has {repeats:,} {plural('row', repeats)} with the event and the year of an earlier one; each is"
                " a loss of its own, so add up any pieces of one loss in the file",
            )


def read_year_losses(node: Node, context: Context) -> ModelTable:
    entries = node.mapping(YEAR_LOSSES, _EXAMPLE)
    if "years" in entries and "weight" in entries:
        entries["weight"].fail("does not go with years, which makes all years equally likely; keep one")
    node.require("file", "yelt.csv").text()
    given = [item.text() for item in entries["loss"].items(limits.PARTS)] if "loss" in entries else []
    if len(set(given)) < len(given):
        entries["loss"].fail("names a column twice; keep one")
    advice = "" if given else f" (with other headings than those of Oasis, name them as in {_EXAMPLE})"
    headings = Headings(node, given[:1] or _LOSSES, context, advice)
    losses = given or [headings.loss]
    usual_year, event_column = "".join(headings.among(_YEAR)), "".join(headings.among(_EVENT))
    year_column = usual_year if usual_year and "year" not in entries else node.require("year", "Year").text()
    weight_column = entries["weight"].text() if "weight" in entries else "".join(headings.among(_WEIGHT))
    if not weight_column and "years" not in entries:
        node.fail(
            "needs years, which counts those without a loss too, such as years: 10000; or else a column in weight"
        )
    others = [year_column, *filter(None, [weight_column, event_column]), *headings.views]
    file = DataFile(node, [*losses, *others], context, summed=len(losses))
    require_one_view(node, file, headings.views)

    amounts = file.amounts(*losses)
    if (is_negative := amounts < 0).any():
        file.refuse(int(is_negative.argmax()), losses[0], "makes a loss below 0; correct it")
    numbers, firsts, year = np.unique(file.numbers(year_column, WHOLE), return_index=True, return_inverse=True)
    if "years" in entries:
        weights, sample_size = _equal_weights(entries["years"], file, year_column, numbers)
        if weight_column and np.ptp(file.probabilities(weight_column)) > 0:
            context.warn_on(
                entries["years"], f"makes all years equally likely, but {weight_column} varies; remove years to use it"
            )
    else:
        weights, sample_size = _given_weights(node, file, weight_column, year, firsts)
    if not (counts := (amounts > 0) & (weights[year] > 0)).any():
        node.fail(f"has no loss above 0; check the column {losses[0]}")
    table = YearLosses(
        amounts=amounts[counts],
        numbers=numbers[year[counts]],
        weights=weights[year[counts]],
        rows=file.columns.row_numbers[counts],
    )
    part, with_losses = YearTable.of(table, sample_size), np.unique(table.numbers).size
    context.note_on(
        node,
        f"has losses in {with_losses:,} of {'' if np.ptp(weights) == 0 else 'about '}{sample_size:,.0f}"
        f" {plural('year', round(sample_size))}, with an average annual loss of {in_full(part.moments.mean)}",
    )
    events = event_numbers(file, event_column) if event_column else None
    _note_what_is_not_used(node, file, losses, year, events)
    return ModelTable(
        part=part,
        files=frozenset([file.name]),
        events=None if events is None else np.unique(events),
        numbered_years=NumberedYears(
            numbers=numbers, weights=weights, years=round(sample_size) if "years" in entries else 0
        ),
    )
