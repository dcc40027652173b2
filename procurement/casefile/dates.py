"""Dates that only their whole column explains."""

import re
from calendar import monthrange
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from procurement.casefile.errors import CellError
from procurement.casefile.notation import Day, Typed, days

TWO_DIGITS_EACH = re.compile(r"(\d\d)-(\d\d)-(\d\d)")
# Systems write these where they have no date, or mean "for ever".
NO_DATE = re.compile(
    r"(?:1899-12-3[01]|1900-01-0[01]|(?:0?[01][./-]){2}1900|3[01][./]12[./]1899|0+[./-]0+[./-]0+)(?:[T ].*)?"
    r"|00:00:00"
    r"|.*\b(?:9999|4712)\b.*"
)
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Reading them with the year at the wrong end spreads a column's dates over many times as long.
MUCH_CLOSER = 3


def monthly_order(texts: Iterable[str]) -> set[bool]:
    """Whether the day comes first, where only one reading makes each date the first of a month."""
    ambiguous = [found for text in texts if len(set((found := days(text)).values())) == 2]
    if len(ambiguous) < 2:
        return set()
    return {order for order in (True, False) if all(found[order].day == 1 for found in ambiguous)}


def with_full_years(texts: Collection[str], day_first: bool | None) -> dict[str, str]:
    """The ISO dates for texts such as 31-01-26, if one order of day, month and year stands out. Otherwise nothing."""
    parts = {text: tuple(map(int, found.groups())) for text in texts if (found := TWO_DIGITS_EACH.fullmatch(text))}
    orders = {True: (2, 1, 0), False: (2, 0, 1), None: (0, 1, 2)}
    readings = []
    for order in orders.values() if day_first is None else [orders[day_first]]:
        year, month, day = order
        with suppress(ValueError):
            readings.append({text: date(2000 + each[year], each[month], each[day]) for text, each in parts.items()})
    if not parts or not readings:
        return {}
    monthly = [dates for dates in readings if _are_monthly(dates.values())]
    readings = sorted(monthly if monthly and len(parts) > 1 else readings, key=lambda dates: _span(dates.values()))
    if len(readings) > 1 and _span(readings[1].values()) <= MUCH_CLOSER * _span(readings[0].values()):
        return {}
    return {text: Typed(day) for text, day in readings[0].items()}


def _are_monthly(dates: Collection[date]) -> bool:
    return all(day.day == 1 for day in dates) or all(day.day == monthrange(day.year, day.month)[1] for day in dates)


def _span(dates: Collection[date]) -> int:
    return (max(dates) - min(dates)).days


def swapped_back(cells: Sequence[str]) -> dict[str, str]:
    """Mend the dates that a spreadsheet read with day and month the wrong way round.

    Such a spreadsheet turns 04/01/2025 into 1 April, and leaves 13/01/2025 as text. So the sign is a column in which
    no real date has a day above 12, and every text has. The order of the rows then tells whether they were swapped.
    """
    real = {cell: date.fromisoformat(cell) for cell in cells if isinstance(cell, Typed) and ISO_DATE.fullmatch(cell)}
    texts = {cell: days(cell) for cell in cells if real and cell and not isinstance(cell, Typed)}
    left_as_text = {text: _date(*found.values()) for text, found in texts.items() if len(found) == 1}
    could_swap = all(day.day <= 12 for day in real.values()) and any(day.day != day.month for day in real.values())
    if not left_as_text or not could_swap or any(len(set(found.values())) > 1 for found in texts.values()):
        return {}
    swapped = {cell: date(day.year, day.day, day.month) for cell, day in real.items()}
    as_they_are = _jumps(cells, real | left_as_text)
    if_swapped = _jumps(cells, swapped | left_as_text)
    if 1.5 * if_swapped < as_they_are:
        return {cell: Typed(day) for cell, day in swapped.items()}
    if 1.5 * as_they_are < if_swapped or len(left_as_text) < 3:
        return {}
    raise CellError(
        "mixes real dates, none after the 12th, with text. A spreadsheet has probably swapped their days and months. "
        "Use the export as it was before a spreadsheet opened it."
    )


def _date(found: Day) -> date:
    return date(found.year or 2000, found.month, found.day or 1)


def _jumps(cells: Sequence[str], dates: dict[str, date]) -> int:
    """The days that the column moves in all, from each row to the next."""
    return sum(abs((after - before).days) for before, after in pairwise(dates[cell] for cell in cells if cell in dates))
