"""The kinds of column that a case table can have, and how each reads a cell."""

import re
import unicodedata
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from optimizer.options import did_you_mean
from procurement.casefile.errors import CellError
from procurement.casefile.notation import (
    PLAIN,
    PLAIN_NUMBER,
    SERIAL_DATE,
    SERIAL_DAY_ZERO,
    Day,
    Entered,
    Notation,
    Priced,
    Typed,
    amount,
)
from procurement.casefile.units import time_and_unit, unit_of, whole_days
from procurement.periods import MONTHS_IN, Calendar, day_text

NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
NUMBERED_PERIOD = re.compile(r"(?:(period|month|week|day|quarter|[pqt])[\s_]*)?(\d{1,4})", re.IGNORECASE)
# A spreadsheet's formula leaves noise from the sixteenth digit on: 0.1 + 0.2 is saved as 0.30000000000000004.
SPREADSHEET_DIGITS = 15
SHORTENED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d\d", re.IGNORECASE)
# Nobody types this many decimals, so they come from a division such as 12.5 / 144.
DECIMALS_OF_A_DIVISION = 8
LARGEST_NUMBER = 10**12
YEARS = range(1900, 2201)
TICKS = dict.fromkeys(("x", "✓", "✔", "y", "yes", "true"), "1") | dict.fromkeys(("n", "no", "false"), "0")
MAX_PERIODS = 1000


@dataclass
class Spelling:
    """How the cells of one sheet are to be read, and what reading them has shown."""

    notation: Notation = PLAIN
    calendar: Calendar | None = None
    currencies: set[str] = field(default_factory=set)
    doubts: set[str] = field(default_factory=set)

    def day(self, text: str) -> Day | None:
        if SERIAL_DATE.fullmatch(text) and not isinstance(text, Entered):
            self.doubts.add("dates of five digits are read as a spreadsheet's: 46023 is 1 Jan 2026.")
            text = str(SERIAL_DAY_ZERO + timedelta(days=int(text)))
        return self.notation.day(text)


@dataclass(frozen=True, kw_only=True)
class Column:
    """One column of a table, or one setting.

    Attributes:
        name: The heading in a file, and the name of the field in the API and in the database.
        help: Shown beside the field on a form, and in the reference. A change needs a migration.
        required: Whether a blank cell is refused.
        default: What a blank cell stands for.
        refers_to: The table whose codes this column holds.
        label: What forms and lists call the column. Blank: its name, capitalised.
        other_names: Headings that other people's files give it, the likeliest first. `headings.words_of` says
            which spellings count as the same. "* price" fits a sheet's only heading with that word in it.
        rare: Whether the form folds it away under "More" until it is filled in.
        display_only: Whether it is only there to be shown. A test requires that any other column reaches the model.
    """

    name: str
    help: str = ""
    required: bool = False
    default: Any = None
    refers_to: str | None = None
    label: str = ""
    other_names: tuple[str, ...] = ()
    rare: bool = False
    display_only: bool = False

    @property
    def title(self) -> str:
        return self.label or title_of(self.name)

    def read(self, text: str) -> Any:
        """The value of a cell that is not blank, and is in the plain form that Wardplan writes."""
        raise NotImplementedError

    def read_as(self, text: str, spelling: Spelling) -> Any:
        """The same for a cell as people write it."""
        return self.read(text)


@dataclass(frozen=True, kw_only=True)
class Text(Column):
    max_length: int = 200

    def read(self, text: str) -> str:
        # One spelling for text that looks the same: a cell's line break, or an accent saved as a mark of its own.
        text = unicodedata.normalize("NFC", re.sub(r"[\t\r\n]+", " ", text))
        if len(text) > self.max_length:
            raise CellError(f"is longer than {self.max_length} characters.")
        if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
            raise CellError("contains a control character.")
        return text


@dataclass(frozen=True, kw_only=True)
class Code(Text):
    """Text that a spreadsheet may have taken for a number, and spoilt."""

    def read_as(self, text: str, spelling: Spelling) -> str:
        if spelling.notation is PLAIN:
            return self.read(text)
        advice = "Export it again, with that column as text."
        if SHORTENED_NUMBER.fullmatch(text):
            if not self.display_only:
                raise CellError(
                    f"is a long code that a spreadsheet has cut short, so different ones look alike. {advice}"
                )
            spelling.doubts.add(f"in {self.name}, a spreadsheet has cut long codes short, as in 1.04E+13. {advice}")
        elif isinstance(text, Typed) and text.isdecimal() and len(text) > SPREADSHEET_DIGITS:
            spelling.doubts.add(f"in {self.name}, a spreadsheet has kept only 15 digits of the longer codes. {advice}")
        return self.read(text)


@dataclass(frozen=True, kw_only=True)
class Email(Text):
    max_length: int = 254

    def read(self, text: str) -> str:
        if not re.fullmatch(r"[^@\s,;<>]+@[^@\s,;<>]+\.[^@\s,;<>]+", text):
            raise CellError("is not an email address.")
        return super().read(text)


@dataclass(frozen=True, kw_only=True)
class Number(Column):
    minimum: int = 0
    maximum: int = LARGEST_NUMBER
    # Whether the minimum and maximum themselves are refused.
    exclusive: bool = False
    decimals: int = 6
    # What it may be marked with: "%", or "money" for any currency.
    signs: tuple[str, ...] = ()

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        plain = self.plain_number(text, spelling)
        decimals = plain.partition(".")[2]
        is_from_a_file = spelling.notation is not PLAIN and not isinstance(text, Entered)
        if self.decimals and len(decimals) >= DECIMALS_OF_A_DIVISION and decimals.isdecimal() and is_from_a_file:
            plain = self._rounded(plain, spelling)
        return self.read(plain)

    def plain_number(self, text: str, spelling: Spelling) -> str:
        """The cell's number without its separators and its sign. What is no number comes back as it is."""
        notation = spelling.notation
        if isinstance(text, Entered):
            notation = Notation(text.decimal_mark(is_whole=not self.decimals))
        plain, sign = notation.number(text)
        if isinstance(text, Priced) and "money" in self.signs:
            sign = text.currency
        if sign == "%" and "%" not in self.signs:
            raise CellError("is a percentage, which this column is not.")
        if sign not in ("", "%") and "money" not in self.signs:
            raise CellError("is an amount of money, which this column is not.")
        if sign not in ("", "%"):
            spelling.currencies.add(sign)
        return plain

    def _rounded(self, plain: str, spelling: Spelling) -> str:
        try:
            self.read(plain)
        except CellError:
            if PLAIN_NUMBER.fullmatch(plain) and self._in_range(Decimal(plain)):
                spelling.doubts.add(f"in {self.name}, figures are rounded to {self.decimals} decimals.")
                return f"{round(Decimal(plain), self.decimals):f}"
        return plain

    def read(self, text: str) -> Decimal | int:
        if NOT_FINITE.fullmatch(text):
            raise CellError("is not a finite number.")
        if not PLAIN_NUMBER.fullmatch(text):
            raise CellError("is not a number.")
        value = Decimal(text)
        if self.minimum <= value <= self.maximum:
            value = self._fitted(value)
        if not self._in_range(value):
            if value < 0 <= self.minimum:
                raise CellError("is negative.")
            may_be_percent = "%" in self.signs and self.maximum < value <= 100
            hint = f" For a percentage, write {text}%." if may_be_percent else ""
            raise CellError(f"must be {self.range_text}.{hint}")
        return value if self.decimals else int(value)

    @property
    def range_text(self) -> str:
        if self.exclusive:
            return f"above {self.minimum:,} and below {self.maximum:,}"
        return f"from {self.minimum:,} to {self.maximum:,}"

    def _in_range(self, value: Decimal) -> bool:
        return self.minimum < value < self.maximum if self.exclusive else self.minimum <= value <= self.maximum

    def _fitted(self, value: Decimal) -> Decimal:
        rounded = round(value, self.decimals)
        if rounded == value:
            return value if value else Decimal(0)
        if rounded == Decimal(f"{value:.{SPREADSHEET_DIGITS}g}"):
            return rounded
        raise CellError(f"has more than {self.decimals} decimals." if self.decimals else "is not a whole number.")


@dataclass(frozen=True, kw_only=True)
class Measure(Number):
    """An estimate rather than a price, so that digits beyond those kept are rounded away instead of refused."""

    decimals: int = 12

    def _fitted(self, value: Decimal) -> Decimal:
        return round(value, self.decimals).normalize() + 0


@dataclass(frozen=True, kw_only=True)
class Factor(Measure):
    """What something is multiplied by. A percentage with a plus or a minus is a change, so +20% is 1.2."""

    def plain_number(self, text: str, spelling: Spelling) -> str:
        plain = super().plain_number(text, spelling)
        if text.startswith(("+", "-", "\u2212")) and text.endswith("%") and PLAIN_NUMBER.fullmatch(plain):
            return f"{1 + Decimal(plain):f}"
        if text.endswith("%") and PLAIN_NUMBER.fullmatch(plain) and 0 < Decimal(plain) < 1:
            spelling.doubts.add(f"{text} is read as {text} of the usual. For a change, write +{text} or -{text}.")
        return plain


@dataclass(frozen=True, kw_only=True)
class Days(Number):
    """Whole days, which a cell may give in another unit: 2 weeks are 14."""

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        figure, unit = time_and_unit(text)
        if not unit:
            return super().read_as(figure, spelling)
        return self.read(str(whole_days(Measure(name=self.name).read_as(figure, spelling), unit)))


@dataclass(frozen=True, kw_only=True)
class PackSize(Number):
    """The units in a pack, which a cell may give with the pack's name: BX/100 is 100."""

    def plain_number(self, text: str, spelling: Spelling) -> str:
        size = unit_of(text).size if re.search(r"[^\W\d]", text) and not amount(text).readings else None
        return str(size) if size else super().plain_number(text, spelling)


@dataclass(frozen=True, kw_only=True)
class Tick(Number):
    maximum: int = 1
    decimals: int = 0
    default: Any = 0

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        return super().read_as(TICKS.get(text.casefold(), text), spelling)


class PeriodOfDay(int):
    """A period's number that was read from one of its days, for a table that has a use for that day."""

    day: date


@dataclass(frozen=True, kw_only=True)
class Period(Number):
    """A period by its number or, where the case has a start date, by a month or a day within it."""

    minimum: int = 1
    decimals: int = 0
    # Whether a date before the start date belongs to period 1, as that of a late order does.
    may_be_overdue: bool = False

    def read_as(self, text: str, spelling: Spelling) -> Decimal | int:
        calendar = spelling.calendar or Calendar()
        numbered = NUMBERED_PERIOD.fullmatch(text)
        if numbered:
            word, number = numbered.groups(default="")
            self._check_unit(word.casefold(), calendar)
            return self.read(number)
        found = spelling.day(text) if calendar.start_date else spelling.notation.day(text)
        if found is None or (text.isdecimal() and calendar.start_date is None):
            return super().read_as(text, spelling)
        return self._period_of(found, text, calendar, spelling)

    def _check_unit(self, word: str, calendar: Calendar) -> None:
        """`word` stands before the number, as in `Week 3` or `Q2`."""
        if word == "q" and calendar.start_date and calendar.start_date.month > 1:
            raise CellError("could be the plan's quarter or the year's. Write its first month, such as Apr 2027.")
        unit = "quarter" if word == "q" else word
        if unit not in ("", "p", "t", "period", calendar.period_length):
            raise CellError(f"is a {unit}, but the setting period_length is {calendar.period_length}.")

    def _period_of(self, found: Day, text: str, calendar: Calendar, spelling: Spelling) -> int:
        start = calendar.start_date
        if start is None:
            raise CellError("is a date, which needs the setting start_date. Give that, or number the periods from 1.")
        if found.day is None and calendar.period_length not in MONTHS_IN:
            raise CellError(f"is a month, but the setting period_length is {calendar.period_length}.")
        if found.year is None:
            spelling.doubts.add(f"dates with no year are taken to lie in the twelve months from {start:%B %Y} on.")
        elif re.fullmatch(r"[^\W\d]+\.? \d\d", text):
            spelling.doubts.add("two digits after a month's name are taken as a year, not as a day.")
        year = found.year
        if year is None:
            year = start.year + 1 if found.month < start.month else start.year
        _, days_in_month = monthrange(year, found.month)
        day = date(year, found.month, min(found.day or 1, days_in_month))
        period = calendar.period_of(day)
        if period < self.minimum and self.may_be_overdue:
            spelling.doubts.add("orders that were due before the start date are taken to come in period 1.")
            return self.minimum
        if period < self.minimum:
            raise CellError(f"is before the start date, {day_text(start)}.")
        if period > self.maximum:
            raise CellError(f"is period {period:,}, and the last that can be planned is {self.maximum:,}.")
        if found.day is None or calendar.period_at(day) != period:
            return period
        dated = PeriodOfDay(period)
        dated.day = day
        return dated


@dataclass(frozen=True, kw_only=True)
class Choice(Column):
    choices: tuple[str, ...]

    def read(self, text: str) -> str:
        value = plain_name(text)
        if value not in self.choices:
            raise CellError(f"is not one of: {', '.join(self.choices)}.{did_you_mean(value, self.choices)}")
        return value


@dataclass(frozen=True, kw_only=True)
class Date(Column):
    def read_as(self, text: str, spelling: Spelling) -> date:
        found = spelling.day(text)
        return self.read(str(date(found.year, found.month, found.day or 1)) if found and found.year else text)

    def read(self, text: str) -> date:
        try:
            value = date.fromisoformat(text)
        except ValueError:
            raise CellError("is not a date in the form 2027-03-31.") from None
        if value.year not in YEARS:
            raise CellError(f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
        return value


@dataclass(frozen=True, kw_only=True)
class PeriodOrDay(Text):
    """A period's number or a single day. It is held as text: "3", or "2027-03-15"."""

    max_length: int = 10

    def read_as(self, text: str, spelling: Spelling) -> str:
        found = None if NUMBERED_PERIOD.fullmatch(text) else spelling.notation.day(text)
        if found and found.year and found.day:
            return str(Date(name=self.name).read_as(text, spelling))
        if found is None and not NUMBERED_PERIOD.fullmatch(text):
            raise CellError("is neither a date, such as 2027-03-31, nor a period's number.")
        return str(int(Period(name=self.name, maximum=MAX_PERIODS).read_as(text, spelling)))

    def read(self, text: str) -> str:
        column = Period(name=self.name, maximum=MAX_PERIODS) if text.isdecimal() else Date(name=self.name)
        return str(column.read(text))


def title_of(name: str) -> str:
    """`unit_price` is shown as `Unit price`."""
    return name.replace("_", " ").capitalize()


def plain_name(text: str) -> str:
    """`Unit Price` and `unit-price` both mean `unit_price`."""
    return re.sub(r"[\s_-]+", "_", text.strip().casefold().removesuffix("*").strip())


def column_words(name: str) -> str:
    """A column's name within a sentence."""
    return {"mean": "expected use", "sd": "spread of use"}.get(name) or title_of(name).lower()
