"""How a file writes numbers and dates. What could be read in two ways is settled by other cells, or refused."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from procurement.casefile.errors import CellError

PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
CURRENCY_WORDS = """AED AUD BDT BRL CAD CHF CNY CZK DKK EGP EUR GBP HKD HUF IDR INR JPY KES KRW LKR MXN MYR NGN NOK NZD
    PHP PKR PLN RON RUB SAR SEK SGD THB TRY USD ZAR Rs Fr SFr kr zł Kč Ft lei"""
_CURRENCY = rf"(?:{'|'.join(CURRENCY_WORDS.split())})\.?|[A-Z]{{0,2}}[$¢-¥\u20a0-\u20c0฿৳]"
_AMOUNT = re.compile(rf"([+-]?)\s*({_CURRENCY})?\s*([+-]?[0-9.,][0-9.,'’\s]*(?:e[+-]?\d+)?)\s*({_CURRENCY}|%)?", re.I)
_PLAIN_SIGNS = str.maketrans("−０１２３４５６７８９．，％", "-0123456789.,%")
# By signs that stand for one currency only.
CURRENCY_CODES = {"€": "EUR", "₹": "INR", "US$": "USD", "ZŁ": "PLN", "KČ": "CZK"}

_MONTHS = "january february march april may june july august september october november december"
MONTH_NAMES = _MONTHS.split()
# In German, French, Spanish, Italian, Portuguese and Dutch. Any start of three letters or more names the month too.
_OTHER_MONTH_NAMES = (
    ("januar", "jänner", "janvier", "enero", "gennaio", "janeiro", "januari"),
    ("februar", "février", "fevrier", "febrero", "febbraio", "fevereiro", "februari"),
    ("märz", "maerz", "mrz", "mars", "marzo", "março", "maart", "mrt"),
    ("avril", "abril", "aprile"),
    ("mai", "mayo", "maggio", "maio", "mei"),
    ("juni", "juin", "junio", "giugno", "junho"),
    ("juli", "juillet", "julio", "luglio", "julho"),
    ("août", "aout", "agosto", "augustus"),
    ("septembre", "septiembre", "settembre", "setembro"),
    ("oktober", "octobre", "octubre", "ottobre", "outubro"),
    ("novembre", "noviembre", "novembro"),
    ("dezember", "décembre", "decembre", "diciembre", "dicembre", "dezembro"),
)
# A spreadsheet holds a date as a count of days, which shows where a cell has lost its format. These are 1982 to 2064.
SERIAL_DATE = re.compile(r"[345][0-9]{4}")
SERIAL_DAY_ZERO = date(1899, 12, 30)
_TIME = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|Z|[+-]\d\d:?\d\d)?$", re.I)
_DATE_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d_]+)|[\s,./'-]+|(.)", re.I)


class Typed(str):
    """A worksheet's number or date in its plain form, which therefore says nothing of how text is written."""

    __slots__ = ()


class Priced(Typed):
    """A worksheet's number whose format shows a currency."""

    currency: str


class Entered(str):
    """What somebody typed on a page, where numbers are shown with a decimal point and no trailing zeros."""

    __slots__ = ()

    def decimal_mark(self, *, is_whole: bool) -> str | None:
        """None for 1,250 or 1.250, either of which somebody may mean in two ways."""
        if "," in self:
            return "." if is_whole else None
        return None if re.search(r"\.\d\d0\D*$", self) else "."


class Unvalued(str):
    """Stands for a worksheet's error, its formula that was never worked out, or another cell of no clear value."""

    __slots__ = ()


class Amount(NamedTuple):
    # By decimal mark, the plain number that the text is if it has that mark.
    readings: dict[str, str]
    # A currency, "%" or nothing.
    sign: str = ""


class Day(NamedTuple):
    """A date, or a month with no day, or either with no year."""

    year: int | None
    month: int
    day: int | None


@dataclass(frozen=True)
class Notation:
    """How a sheet writes numbers and dates. An attribute is None where nothing in the files settles it."""

    decimal_mark: str | None = None
    day_first: bool | None = None

    def number(self, text: str) -> tuple[str, str]:
        """The plain number, and its sign. What is no number comes back as it is."""
        if self is PLAIN or (isinstance(text, Typed) and not text.endswith("%")):
            return text, ""
        readings, sign = amount(text)
        if isinstance(text, Typed):
            readings = {".": readings["."]}
        if not readings:
            return text, ""
        values = set(readings.values())
        if len(values) == 1:
            plain = values.pop()
        elif self.decimal_mark:
            plain = readings[self.decimal_mark]
        else:
            small, large = sorted(values, key=Decimal)
            raise CellError(
                f"could be {large} or {small}, and nothing else settles which. Say which decimal mark the file has, "
                "or write it with no thousands separator, or with a fourth decimal."
            )
        if sign == "%":
            plain = f"{Decimal(plain).scaleb(-2):f}"
        return plain, sign

    def day(self, text: str) -> Day | None:
        readings = days(text)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), None)
        if self.day_first is None:
            first, second = (f"{each.day} {MONTH_NAMES[each.month - 1].capitalize()}" for each in readings.values())
            advice = "Say which date order the file has, or write it as 2027-03-31."
            raise CellError(f"could be {first} or {second}, and nothing else settles which. {advice}")
        return readings[self.day_first]


# Of text that Wardplan wrote itself.
PLAIN = Notation(".")


def amount(text: str) -> Amount:
    """Every way to read a text such as `€ 1.234,50` or `12%`. There is none for a text that is no number."""
    found = _AMOUNT.fullmatch(text.translate(_PLAIN_SIGNS))
    if not found:
        return Amount({})
    plus_or_minus, sign_before, number, sign_after = found.groups(default="")
    if sign_before and sign_after:
        return Amount({})
    sign = (sign_before or sign_after).upper().rstrip(".")
    digits = plus_or_minus + re.sub(r"\s", " ", number.strip())
    readings = {mark: plain for mark in ".," if (plain := _with_mark(digits, mark))}
    return Amount(readings, CURRENCY_CODES.get(sign, sign))


def _with_mark(digits: str, mark: str) -> str | None:
    whole, has_mark, decimals = digits.partition(mark)
    # Groups of three, or of two before the last three as in India, with one and the same separator.
    if grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,'’\s])(?:(?:\d{3}\1)*|(?:\d\d\1)+)\d{3}", whole):
        whole = whole.replace(grouped[1], "")
    plain = f"{whole}.{decimals}" if has_mark else whole
    return plain if PLAIN_NUMBER.fullmatch(plain) and (mark == "." or "." not in whole) else None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only."""
    marks: set[str] = set()
    for text in texts:
        if ("." in text or "," in text) and type(text) is str and len(found := amount(text).readings) == 1:
            marks.update(found)
    return marks


def days(text: str) -> dict[bool, Day]:
    """The readings that are on the calendar, by whether they take the day to come first."""
    parts: list[str] = []
    for number, word, other in _DATE_PARTS.findall(_TIME.sub("", unicodedata.normalize("NFKC", text))):
        if other:
            return {}
        parts += filter(None, [number or word.casefold()])
    if len(parts) == 1 and parts[0].isdecimal() and len(parts[0]) in (6, 8):
        parts = list(filter(None, (parts[0][:4], parts[0][4:6], parts[0][6:])))
    numbers = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal()]
    if any(len(number) > 4 for number in numbers):
        return {}
    if words and len(numbers) == 1 and parts[0] == numbers[0] and len(numbers[0]) < 3:
        # 31-Jan is a day, as spreadsheets show one, and Jan-31 a month.
        return {order: each._replace(year=None) for order, each in days(f"{numbers[0]} {' '.join(words)} 2000").items()}
    if re.fullmatch(r"\d\d-\d\d-\d\d", text):
        # The year may stand at either end. `dates.settled` looks at the whole column.
        return {}
    found = _with_month_name(words, numbers) if words else _in_numbers(numbers)
    return {day_first: each for day_first, each in found.items() if _exists(each)}


@lru_cache(maxsize=1024)
def _months_named(word: str) -> list[int]:
    by_month = enumerate(zip(MONTH_NAMES, _OTHER_MONTH_NAMES, strict=True), 1)
    return [
        month
        for month, (english, others) in by_month
        if len(word) >= 3 and any(name.startswith(word) for name in (english, *others))
    ]


def _with_month_name(words: list[str], numbers: list[str]) -> dict[bool, Day]:
    months = _months_named(words[0])
    if len(words) > 1 or len(months) != 1 or len(numbers) > 2:
        return {}
    if len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return dict.fromkeys((True, False), Day(_year(year), months[0], int(day)))
    return dict.fromkeys((True, False), Day(_year(numbers[0]) if numbers else None, months[0], None))


def _in_numbers(numbers: list[str]) -> dict[bool, Day]:
    if len(numbers) in (2, 3) and len(numbers[0]) == 4:
        year, month, *day = map(int, numbers)
        return dict.fromkeys((True, False), Day(year, month, day[0] if day else None))
    if len(numbers) == 2 and len(numbers[1]) == 4:
        return dict.fromkeys((True, False), Day(int(numbers[1]), int(numbers[0]), None))
    if len(numbers) != 3:
        return {}
    first = int(numbers[0])
    second = int(numbers[1])
    year = _year(numbers[2])
    return {True: Day(year, second, first), False: Day(year, first, second)}


def _year(text: str) -> int:
    return 2000 + int(text) if len(text) == 2 else int(text)


def _exists(found: Day) -> bool:
    try:
        date(2000 if found.year is None else found.year, found.month, 1 if found.day is None else found.day)
    except ValueError:
        return False
    return found.year is None or found.year >= 1000


def orders_shown(texts: Iterable[str]) -> set[bool]:
    """Whether the day comes first, in the dates that can be read in one way only."""
    orders: set[bool] = set()
    for text in texts:
        if len(text) > 5 and not isinstance(text, Entered):
            readings = days(text)
            if len(readings) == 1:
                orders.update(readings)
    return orders
