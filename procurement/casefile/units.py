"""Units as people write them: BX/100, "box of 50", "2 weeks", "12.50 per 100"."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from procurement.periods import DAYS_IN

PIECES = {"ea", "each", "pc", "pcs", "pce", "piece", "pieces", "unit", "units", "no", "nos", "st", "stk", "stück", "un"}
PACK_SPELLINGS = {
    "box": ("bx", "box", "boxes", "bxs"),
    "case": ("cs", "ca", "cse", "case", "cases"),
    "pack": (
        "boîte",
        "boite",
        "caja",
        "envase",
        "packung",
        "pk",
        "pck",
        "pak",
        "pac",
        "pkg",
        "pkt",
        "pack",
        "packs",
        "packet",
        "packets",
        "package",
        "packages",
    ),
    "carton": ("ct", "ctn", "kar", "carton", "cartons"),
    "strip": ("strip", "strips"),
    "pallet": ("pal", "pallet", "pallets"),
}
PACKS = {spelling: name for name, spellings in PACK_SPELLINGS.items() for spelling in spellings}
COUNTING_WORDS = {"dozen": 12, "doz": 12, "dz": 12, "hundred": 100, "hundreds": 100, "thousand": 1000}
COUNTING_WORDS |= {"thousands": 1000, "000": 1000, "000s": 1000, "k": 1000}
MEASURES = {"ml", "l", "ltr", "litre", "liter", "mg", "g", "gm", "kg", "m", "cm", "mm", "mtr", "oz", "lb"}
FILLERS = {"of", "per", "x", "s", "pro", "à", "de"}
WORKING_DAY = Fraction(7, 5)
DAYS_IN_UNIT = {
    **dict.fromkeys(("d", "day", "days", "calendar days", "tag", "tage", "tagen", "jours", "días"), DAYS_IN["day"]),
    **dict.fromkeys(("wd", "workdays", "working day", "working days", "business day", "business days"), WORKING_DAY),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks", "woche", "wochen", "semaines", "semanas"), DAYS_IN["week"]),
    **dict.fromkeys(("mo", "mth", "mths", "month", "months", "monate", "mois", "meses"), DAYS_IN["month"]),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), Fraction(1, 24)),
}
# A figure, and after it a word. The word is never the exponent of 1e5.
FIGURE_AND_UNIT = re.compile(
    r"(.*?\d[)-]?(?:\s*[^\w\s/.,]|\s+[A-Z]{3}(?=\s*(?:/|per\b)))?)\s*(?:/|per\b|(?=[^\W\d]))(?![eE][+-]?\d)\s*(.+)"
)
RANGE = re.compile(r"\d+\s*(?:-|–|to)\s*(\d+)")


class WithUnit(Decimal):
    """A figure whose cell also names its unit."""

    unit: str


@dataclass(frozen=True)
class Unit:
    # In one spelling. Blank for a bare number, such as the 100 of "per 100".
    name: str
    # The pieces in it, where its text says so.
    size: int | None = None

    @property
    def is_piece(self) -> bool:
        return self.name == "piece"

    @property
    def is_pack(self) -> bool:
        return self.name in PACK_SPELLINGS

    @property
    def is_measure(self) -> bool:
        return self.name in MEASURES


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit:
    """BX/100, 100/box and "box of 10x10" are all a box of 100. A "500 ml bottle" is one thing, of no size."""
    folded = text.casefold().strip(" .'")
    if folded in COUNTING_WORDS:
        return Unit("", COUNTING_WORDS[folded])
    numbers = re.findall(r"\d{1,9}(?:[.,]\d{3}\b)*", re.sub(r"[.,]0{1,2}$", "", folded))
    words = [word for word in re.findall(r"[^\W\d_]+", folded) if word not in FILLERS]
    if MEASURES.intersection(words):
        return Unit(folded)
    size = math.prod(int(re.sub(r"\D", "", number)) for number in numbers) if numbers else None
    named = [PACKS.get(word) or word.removesuffix("s") for word in words if word not in PIECES]
    if words and not named and size in (None, 1):
        return Unit("piece", 1)
    return Unit(named[0] if named else "", size or None)


def figure_and_unit(text: str) -> tuple[str, str]:
    """ "12 boxes" is 12 and "boxes". The figure keeps the text's class, which says how its separators are read."""
    found = FIGURE_AND_UNIT.fullmatch(text)
    return (type(text)(found[1]), found[2]) if found else (text, "")


def time_and_unit(text: str) -> tuple[str, str]:
    """Like `figure_and_unit`, for a lead time. Of a range such as "7-10 days", the longer end counts."""
    figure, unit = figure_and_unit(text.replace(" to ", "-") if " to " in text else text)
    unit = unit.casefold().rstrip(".")
    if unit and unit not in DAYS_IN_UNIT:
        return text, ""
    found = RANGE.fullmatch(figure)
    return found[1] if found else figure, unit


def whole_days(figure: Decimal | int, unit: str) -> int:
    return math.ceil(Fraction(figure) * DAYS_IN_UNIT[unit])


def time_unit_in(heading: str) -> str:
    """The "weeks" of "Lead time (weeks)". Blank if the heading names no unit of time."""
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()))
    return max((unit for unit in DAYS_IN_UNIT if f" {unit} " in f" {words} "), key=len, default="")
