"""What a cell's number format adds to its value: a code's zeros, a percent sign, a currency or a unit of time."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from procurement.casefile.notation import Priced, Typed, amount
from procurement.casefile.units import DAYS_IN_UNIT

Show = Callable[[Typed], Typed]
# Formats that a workbook names by number alone. Its built-in currencies depend on who opens it, so they say nothing.
BUILT_IN = {"9": "0%", "10": "0.00%"}
LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([$£€¥₹])')
CODE_MASK = re.compile(r'(?:"[^"0]*"|\\[^0]|[0-])*0')


def shown_by(format_code: str) -> Show | None:
    """A function from a plain number to what the format makes of it. None if the format changes no meaning."""
    section = format_code.partition(";")[0]
    literals = [text for found in LITERAL.findall(section) if (text := "".join(found).strip())]
    if "%" in LITERAL.sub("", section):
        return partial(_as_percentage, is_signed=section.lstrip('\\"').startswith("+"))
    for literal in literals:
        sign = amount(f"{literal} 1").sign
        if sign:
            return partial(_as_money, sign)
        if literal.casefold() in DAYS_IN_UNIT:
            return lambda number, unit=literal: Typed(f"{number} {unit}")  # type: ignore[misc]
    if section != "0" and CODE_MASK.fullmatch(section):
        return partial(_as_code, re.sub(r'["\\]', "", section))
    return None


def _as_percentage(number: Typed, *, is_signed: bool) -> Typed:
    percent = Decimal(number).scaleb(2)
    return Typed(f"{percent:+f}%" if is_signed else f"{percent:f}%")


def _as_money(sign: str, number: Typed) -> Typed:
    priced = Priced(number)
    priced.currency = sign
    return priced


def _as_code(mask: str, number: Typed) -> Typed:
    """The mask 00-000 shows 1234 as 01-234. Digits that the mask has no room for go before its first zero."""
    if not number.isdecimal():
        return number
    digits = list(number.zfill(mask.count("0")))
    shown = [digits.pop() if character == "0" else character for character in reversed(mask)][::-1]
    shown.insert(mask.index("0"), "".join(digits))
    return Typed("".join(shown))
