"""Dates as people write them. The order of day and month is settled by the column, never by one cell's looks."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from stoploss_cli.sheets.grid import plain_text
from stoploss_cli.sheets.numbers import BadNumber, is_number

ORDERS = ("dmy", "mdy")
_MONTH_ALONE = re.compile(r"(?P<month>[^\W\d]{3,}|[0-9]{1,2}(?=.[0-9]{4}))[-./ ']+(?P<year>[0-9]{4}|[0-9]{2})")
_YEAR = re.compile(r"(?i)(?:[a-z]{1,4}[-. ]?)?([12][0-9]{3})(?: ?[-/–] ?([0-9]{2}|[0-9]{4}))?(?: ?[a-z]{2,3})?")
_QUARTER = re.compile(
    r"(?:(?P<year>[0-9]{4})[-./ ]?)?q(?P<quarter>[1-4])(?(year)|[-./ ']*(?P<after>[0-9]{4}|[0-9]{2}))"
)
_CENTURY, _MONTH = "(?:19|20)[0-9]{2}", "0?[1-9]|1[0-2]"
# Ways to write a month or a day that also pass as a number, each with its plain form.
_LIKE_NUMBERS = (
    (rf"({_MONTH})[.,]({_CENTURY})", r"\2-\1"),
    (rf"({_MONTH})[.,](0[1-9]|[1-3][0-9])", r"20\2-\1"),
    (rf"({_CENTURY})[.,]({_MONTH})", r"\1-\2"),
    (rf"({_CENTURY})(0[1-9]|1[0-2])", r"\1-\2"),
    (rf"({_MONTH})({_CENTURY})", r"\2-\1"),
    (rf"({_CENTURY})(0[1-9]|1[0-2])([0-3][0-9])", r"\1-\2-\3"),
    (rf"([0-3]?[0-9])([0-3][0-9])({_CENTURY})", r"\1/\2/\3"),
)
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
        whole_date = date(century + int(year), int(month), int(day))
        return whole_date.replace(year=whole_date.year - 100) if len(year) == 2 and whole_date > latest else whole_date
    except ValueError:
        return None


def year_of(text: str) -> int | None:
    """2021, UY2021 and 2021/22 are all 2021."""
    match = _YEAR.fullmatch(text.strip())
    return int(match[1]) if match and (not match[2] or str(int(match[1]) + 1).endswith(match[2])) else None


def _with_a_day(cell: Any) -> Any:
    """Mar-2021 and 2021-03 stand for the first of the month, and Q1 2021 for the first of its last month."""
    text = plain_text(cell) if isinstance(cell, str) else ""
    if match := _QUARTER.fullmatch(text):
        return f"1 {('mar', 'jun', 'sep', 'dec')[int(match['quarter']) - 1]} {match['year'] or match['after']}"
    if match := _MONTH_ALONE.fullmatch(text):
        month, year = match.groups()
        return f"{year}-{month}-01" if month.isdigit() else f"1 {month} {year}"
    return f"{text}-01" if re.fullmatch(r"[0-9]{4}[-/][0-9]{1,2}", text) else cell


def is_date(cell: Any) -> bool:
    """A month or a quarter is one too."""
    return any(_readings(_with_a_day(cell), date.max))


def dates_among_numbers(cells: Sequence[Any]) -> list[str] | None:
    """Cells such as 12.2023 or 31122023 as dates, if one such form fits them all."""
    if not is_number(cells[0]):
        return None
    # A workbook stores 6.2020 as 6.202, and 2023.10 as 2023.1.
    for digits in (0, 2, 4):
        texts = [f"{cell:.{digits}f}" if isinstance(cell, float) else plain_text(cell) for cell in cells]
        if any(isinstance(cell, float) and float(text) != cell for cell, text in zip(cells, texts, strict=True)):
            continue
        for pattern, plain in _LIKE_NUMBERS:
            if all(re.fullmatch(pattern, text) for text in texts):
                return [re.sub(f"^{pattern}$", plain, text) for text in texts]
    return None


def _year_first(cell: Any, latest: date) -> date | None:
    match = _FIGURES.fullmatch(_TIME.sub("", plain_text(cell)))
    return _date(match[1], match[3], match[4], latest) if match and len(match[1]) == len(match[4]) == 2 else None


def may_have_year_first(cells: Sequence[Any], days: Sequence[date], latest: date) -> bool:
    """Whether cells such as 21/03/31 would lie in fewer years if they were read so."""
    if not _year_first(cells[0], latest):
        return False
    others = [_year_first(cell, latest) for cell in set(cells)]
    years, as_read = [day.year for day in others if day], {day.year for day in days}
    is_closer = bool(years) and (max(years) - min(years), -min(years)) < (max(as_read) - min(as_read), -min(as_read))
    return len(years) == len(others) and is_closer


def _readings(cell: Any, latest: date) -> tuple[date | None, date | None]:
    """The date with the day first, and with the month first."""
    if isinstance(cell, date):
        return (cell.date(),) * 2 if isinstance(cell, datetime) else (cell, cell)
    text = _TIME.sub("", plain_text(cell))
    if match := _ISO.fullmatch(text):
        year, month, day = filter(None, match.groups())
        return (_date(year, month, day, latest),) * 2
    if match := _FIGURES.fullmatch(text):
        first, _, second, year = match.groups()
        return _date(year, second, first, latest), _date(year, first, second, latest)
    if match := _NAMED.fullmatch(text):
        name = match["month"] or match["first"]
        month = next((n for n, names in enumerate(_MONTHS.split(), 1) if re.match(names, name)), 0)
        return (_date(match["year"], month, match["day"] or match["second"], latest),) * 2
    return None, None


def read_dates(cells: Sequence[Any], order: str, latest: date, *, may_lack_day: bool = False) -> list[list[date]]:
    """The column's one reading, or both if no cell settles the order."""
    known = {cell: _readings(_with_a_day(cell) if may_lack_day else cell, latest) for cell in dict.fromkeys(cells)}
    if order == "ymd":
        is_plain = {cell: not _FIGURES.fullmatch(_TIME.sub("", plain_text(cell))) for cell in known}
        known = {cell: days if is_plain[cell] else (_year_first(cell, latest),) * 2 for cell, days in known.items()}
        order = "dmy"
    for cell, readings in known.items():
        if not any(readings):
            is_serial = re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", plain_text(cell))
            remedy = (
                "it looks like a spreadsheet's day number, so format the column as dates"
                if is_serial
                else "set dates: ymd if its year comes first"
                if _year_first(cell, latest)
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
