"""The kinds of column that a case table can have, and how each reads a cell."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from optimizer.options import did_you_mean

PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
# A spreadsheet's formula leaves noise from the sixteenth digit on: 0.1 + 0.2 is saved as 0.30000000000000004.
SPREADSHEET_DIGITS = 15
YEARS = range(1900, 2201)


class CellError(ValueError):
    """The message completes a sentence that starts with the cell's value."""


@dataclass(frozen=True, kw_only=True)
class Column:
    name: str
    help: str = ""
    required: bool = False
    default: Any = None

    def read(self, text: str) -> Any:
        """The value of a cell that is not blank."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Text(Column):
    max_length: int = 200
    # The table whose codes this column holds.
    refers_to: str | None = None

    def read(self, text: str) -> str:
        # One spelling for text that looks the same: a cell's line break, or an accent saved as a mark of its own.
        text = unicodedata.normalize("NFC", re.sub(r"[\t\r\n]+", " ", text))
        if len(text) > self.max_length:
            raise CellError(f"is longer than {self.max_length} characters.")
        if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
            raise CellError("contains a control character.")
        return text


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
    maximum: int = 10**12
    # Whether the minimum and maximum themselves are refused.
    exclusive: bool = False
    decimals: int = 6

    def read(self, text: str) -> Decimal | int:
        if NOT_FINITE.fullmatch(text):
            raise CellError("is not a finite number.")
        if not PLAIN_NUMBER.fullmatch(text):
            hint = " Write it with a decimal point, and no separators or signs." if re.search(r"\d", text) else ""
            raise CellError(f"is not a number.{hint}")
        value = Decimal(text)
        if self.minimum <= value <= self.maximum:
            value = self._fitted(value)
        if not self._in_range(value):
            raise CellError("is negative." if value < 0 <= self.minimum else f"must be {self.range_text}.")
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
class Choice(Column):
    choices: tuple[str, ...]

    def read(self, text: str) -> str:
        value = plain_name(text)
        if value not in self.choices:
            raise CellError(f"is not one of: {', '.join(self.choices)}.{did_you_mean(value, self.choices)}")
        return value


@dataclass(frozen=True, kw_only=True)
class Date(Column):
    def read(self, text: str) -> date:
        try:
            value = date.fromisoformat(text)
        except ValueError:
            raise CellError("is not a date in the form 2027-03-31.") from None
        if value.year not in YEARS:
            raise CellError(f"is not in the years {YEARS[0]} to {YEARS[-1]}.")
        return value


@dataclass(frozen=True, kw_only=True)
class NotYet(Column):
    """Part of the case format, but not honoured by this version. Only a value that changes nothing is accepted."""

    harmless: str | None = None

    def read(self, text: str) -> None:
        plain = f"{Decimal(text).normalize():f}" if PLAIN_NUMBER.fullmatch(text) else plain_name(text)
        if plain != self.harmless:
            raise CellError(f"cannot be honoured: {self.name} is not supported by this version.")


def plain_name(text: str) -> str:
    """`Unit Price` and `unit-price` both mean `unit_price`."""
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())
