"""The kinds of column in other systems' exports, whose cells say more than a figure."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from procurement.casefile.columns import NUMBERED_PERIOD, YEARS, Choice, Date, Measure, Number, Spelling, plain_name
from procurement.casefile.errors import CellError
from procurement.casefile.notation import Day, amount
from procurement.casefile.units import WithUnit, figure_and_unit, time_and_unit
from procurement.periods import MONTHS_IN, Calendar

WEEK_OR_QUARTER = re.compile(r"(\d{4})[\s-]*([wq])(\d\d?)|([wq])(\d\d?)[\s/-]+(\d{4})", re.IGNORECASE)
# As accounts and stock systems write a negative number: (5) or 5-, and with a dash or a minus sign for the hyphen.
NEGATIVE = re.compile(r"\((\s*[\d.,][^()]*)\)|([\d.,].*)[-\u2212\u2013]|\u2013(.+)")
# An accounting format shows 0 as a dash.
DASHES = ("-", "\u2013", "\u2014")
CRITICALITIES = {
    **dict.fromkeys(("v", "critical", "high"), "vital"),
    **dict.fromkeys(("e", "medium"), "essential"),
    **dict.fromkeys(("n", "d", "non_essential", "desirable", "normal", "low"), "routine"),
}


@dataclass(frozen=True, kw_only=True)
class Moment(Date):
    """A period's number, or else a day or a month."""

    def read_as(self, text: str, spelling: Spelling) -> int | Day:  # type: ignore[override]
        length = (spelling.calendar or Calendar()).period_length
        if numbered := NUMBERED_PERIOD.fullmatch(text):
            if (unit := (numbered[1] or "").casefold()) not in ("", "p", "t", "period", length, length[0]):
                raise CellError(f"is a {'quarter' if unit == 'q' else unit}, but the period length is {length}.")
            return int(numbered[2])
        if parts := WEEK_OR_QUARTER.fullmatch(text):
            unit = "week" if (parts[2] or parts[4]).casefold() == "w" else "quarter"
            if unit != length:
                raise CellError(f"is a {unit}, but the period length is {length}.")
            return _start_of(unit, int(parts[1] or parts[6]), int(parts[3] or parts[5]))
        found = spelling.day(text)
        if found and found.year is None:
            raise CellError("has no year. Say which year it is in.")
        if found is None or found.year not in YEARS:
            raise CellError("is neither a period's number nor a date with its year, such as 2027-03-31.")
        if found.day is None and length not in MONTHS_IN:
            raise CellError(f"is a month, but the period length is {length}.")
        return found


def _start_of(unit: str, year: int, number: int) -> Day:
    if year not in YEARS:
        raise CellError(f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
    try:
        day = date.fromisocalendar(year, number, 1) if unit == "week" else date(year, 3 * number - 2, 1)
    except ValueError:
        raise CellError(f"is no {unit} of that year.") from None
    return Day(day.year, day.month, day.day if unit == "week" else None)


@dataclass(frozen=True, kw_only=True)
class CountDay(Date):
    """The stock of a month is that of its last day."""

    def read_as(self, text: str, spelling: Spelling) -> date:
        day = super().read_as(text, spelling)
        found = spelling.day(text)
        return day.replace(day=monthrange(day.year, day.month)[1]) if found and found.day is None else day


@dataclass(frozen=True, kw_only=True)
class Signed(Measure):
    """A figure as a stock report writes it: -5, 5- and (5) are negative, and a dash alone is 0."""

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        return super().read_as(_plainly_signed(text), spelling)

    def read(self, text: str) -> Decimal | int:
        return super().read(_plainly_signed(text))


def _plainly_signed(text: str) -> str:
    if text in DASHES or text.casefold() == "nil":
        return "0"
    if found := NEGATIVE.fullmatch(text):
        # The text's class says where it came from, which decides how its separators are read.
        return type(text)("-" + "".join(found.groups(default="")).strip())
    return text


@dataclass(frozen=True, kw_only=True)
class Quantity(Signed):
    """A figure that may name its unit, as in "12 boxes"."""

    minimum: int = -(10**9)
    maximum: int = 10**9
    # Whether it is usually a whole number, so that 1,234 is over a thousand.
    is_count: bool = False

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        figure, unit = (text, "") if text.isdecimal() else figure_and_unit(text)
        return _with_unit(super().read_as(figure, spelling), unit)


@dataclass(frozen=True, kw_only=True)
class Price(Number):
    """An amount that may say what it is for, as in "12.50 per box"."""

    signs: tuple[str, ...] = ("money",)

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        figure, unit = (text, "") if amount(text).readings else figure_and_unit(text)
        return _with_unit(super().read_as(figure, spelling), unit)


@dataclass(frozen=True, kw_only=True)
class Duration(Measure):
    """A figure that may name its unit of time, as in "2 weeks"."""

    maximum: int = 3650

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        figure, unit = time_and_unit(text)
        return _with_unit(super().read_as(figure, spelling), unit)


def _with_unit(figure: Decimal | int, unit: str) -> Decimal | int:
    if not unit:
        return figure
    named = WithUnit(figure)
    named.unit = unit
    return named


@dataclass(frozen=True, kw_only=True)
class Criticality(Choice):
    """Also takes the letters of a VEN or VED analysis, and high, medium and low."""

    def read(self, text: str) -> str:
        return super().read(CRITICALITIES.get(plain_name(text), text))
