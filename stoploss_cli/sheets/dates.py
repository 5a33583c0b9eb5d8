"""Dates as people write them. The order of day and month is settled by the column, never by one cell's looks."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.numbers import BadNumber

ORDERS = ("dmy", "mdy")
_MONTHS = "jan|jän feb|fév|fev mar|mär|mrz apr|avr may|mai jun|juin jul|juil aug|aoû|aou sep oct|okt nov dec|dez|déc"
_TIME = re.compile(r"(?:t|,? )[0-9]{1,2}:[0-9]{2}[0-9:.]*(?: ?[ap]m)?(?: ?(?:z|utc|[-+][0-9:]+))?$")
_ISO = re.compile(r"([0-9]{4})(?:[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})|([0-9]{2})([0-9]{2}))")
_FIGURES = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_NAMED = re.compile(
    r"(?:(?P<day>[0-9]{1,2})(?:st|nd|rd|th|er)?[-./ ]*(?P<month>[^\W\d]{3,})"
    r"|(?P<first>[^\W\d]{3,})\.? (?P<second>[0-9]{1,2})(?:st|nd|rd|th)?(?=[, ]))[-.,/ ]*(?P<year>[0-9]{4}|[0-9]{2})"
)


def _date(year: str, month: str | int, day: str, latest: date) -> date | None:
    """A year of two digits is the last such up to `latest`."""
    try:
        century = latest.year // 100 * 100 if len(year) == 2 else 0
        found = date(century + int(year), int(month), int(day))
        return found.replace(year=found.year - 100) if len(year) == 2 and found > latest else found
    except ValueError:
        return None


def _readings(cell: Any, latest: date) -> tuple[date | None, date | None]:
    """The date with the day first, and with the month first."""
    if isinstance(cell, date):
        return (cell.date(),) * 2 if isinstance(cell, datetime) else (cell, cell)
    text = _TIME.sub("", plain_text(cell))
    if found := _ISO.fullmatch(text):
        year, month, day = filter(None, found.groups())
        return (_date(year, month, day, latest),) * 2
    if found := _FIGURES.fullmatch(text):
        first, _, second, year = found.groups()
        return _date(year, second, first, latest), _date(year, first, second, latest)
    if found := _NAMED.fullmatch(text):
        name = found["month"] or found["first"]
        month = next((n for n, names in enumerate(_MONTHS.split(), 1) if re.match(names, name)), 0)
        return (_date(found["year"], month, found["day"] or found["second"], latest),) * 2
    return None, None


def read_dates(cells: Sequence[Any], order: str, latest: date) -> list[list[date]]:
    """The column's one reading, or both if no cell settles the order."""
    known = {cell: _readings(cell, latest) for cell in dict.fromkeys(cells)}
    for cell, readings in known.items():
        if not any(readings):
            is_serial = re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", plain_text(cell))
            remedy = (
                "it looks like a spreadsheet's day number, so format the column as dates"
                if is_serial
                else "write it as 1980-12-31"
            )
            raise BadNumber(cells.index(cell), f"is not a date; {remedy}")
    against = [next((cell for cell, readings in known.items() if not readings[side]), None) for side in (0, 1)]
    if order and (cell := against[ORDERS.index(order)]) is not None:
        raise BadNumber(cells.index(cell), f"is not a date with dates: {order}")
    if None not in against:
        earlier, later = sorted(map(cells.index, against))
        raise BadNumber(
            later, f"has day and month in another order than {cells[earlier]!r} above it; use one throughout"
        )
    sides = [ORDERS.index(order)] if order else [side for side in (0, 1) if against[side] is None]
    # Nobody writes the month first between dots.
    if len(sides) == 2 and all(a == b or "." in str(cell)[:3] for cell, (a, b) in known.items()):
        sides = [0]
    return [[day for cell in cells if (day := known[cell][side])] for side in sides]
