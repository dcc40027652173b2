"""A buyer's words for a plan's terms and figures, shared by the pages and the terminal."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from optimizer.money import decimal_text
from optimizer.plan import SPEND_NAMES
from optimizer.rules.causes import ALL_CAUSES
from optimizer.text import some_of
from procurement.currencies import round_money
from procurement.periods import Calendar, day_text

MAX_PRICE_DECIMALS = 12
ENGINE_NAMES = {"auto": "Automatic", "cbc": "CBC", "highs": "HiGHS", "dp": "Dynamic programming"}
MODE_NAMES = {
    "fresh": "Plan everything afresh",
    "reallocate": "Emergency orders only",
    "rigid": "No new orders",
    "replan": "Keep what is placed, replan the rest",
}
COST_LABELS = {
    "purchase": "Regular purchases",
    "emergency_purchase": "Emergency purchases",
    "transport": "Transport",
    "ordering": "Ordering",
    "delivery": "Delivery",
    "holding": "Holding stock",
    "shortage": "Shortage penalties",
    "below_target": "Penalties for stock below its target",
    "disposal": "Disposal of expired stock",
    "substitution": "Using equivalents",
    "contract_shortfall": "Charges for falling short of a contract",
    "rebate": "Rebates",
}
SPEND_LABELS = {name: label for name, label in COST_LABELS.items() if name in SPEND_NAMES}
# Holding, the penalties and what a contract settles at its end are on no order, so they are shown apart from the spend.
UNPAID_LABELS = {name: label for name, label in COST_LABELS.items() if name not in SPEND_NAMES}
UNPAID = "Weighed, but not paid"
# What each cause of a shortage is called, and what to do about it.
CAUSES = {cause.code: (cause.title, cause.remedy) for cause in ALL_CAUSES}
CAUSES_WITHOUT_SUPPLIERS = ("budget", "storage", "cheaper", "not_proven", "past")
# A plan with no scenario still allows for the incidents, so it cannot be said to have no disruption.
NO_SCENARIO = "No scenario"


def money(amount: Decimal | int, currency: str | None = None) -> str:
    return as_issued(round_money(amount, currency), currency)


def as_issued(amount: Decimal, currency: str | None = None) -> str:
    """An amount on a purchase order. It was rounded when the order was issued, and keeps those decimals."""
    return f"{currency or ''} {amount:,f}".strip()


def signed_money(amount: Decimal) -> str:
    return f"{'+' if amount > 0 else ''}{money(amount)}"


def more_or_less(change: Decimal, currency: str) -> str:
    """The middle of "It spends EUR 600.00 more than Plan 1"."""
    if not round_money(change, currency):
        return "the same as"
    return f"{money(abs(change), currency)} {'more' if change > 0 else 'less'} than"


def price(amount: Decimal) -> str:
    """A unit price with all its decimals, since 0.004 is not 0.00. Endless ones, as of 10 for 3, are cut short."""
    whole, _, decimals = f"{Decimal(decimal_text(amount, 2)):,f}".partition(".")
    if len(decimals) > MAX_PRICE_DECIMALS:
        return f"{whole}.{decimals[:6]}…"
    return f"{whole}.{decimals}"


def fill_rate(required: int, short: int) -> str:
    """The share of demand that is met. It is rounded down, so that 100% is never shown beside a shortage."""
    if not short:
        return "100%"
    thousandths = (required - short) * 1000 // required
    return f"{thousandths / 10:.1f}%"


def causes_text(causes: Mapping[str, Sequence[str]], supplier_names: Mapping[str, str]) -> str:
    sentences = []
    for cause, codes in causes.items():
        label = CAUSES[cause][0]
        names = [] if cause in CAUSES_WITHOUT_SUPPLIERS else [supplier_names[code] for code in codes]
        sentences.append(f"{label}: {some_of(names)}." if names else f"{label}.")
    return " ".join(sentences)


def order_by(line: Any, calendar: Calendar) -> date | None:
    """The day by which a line must be ordered. None if it is placed already, or if the case has no dates.

    The day follows from the offer's lead time in days. Without one, it is the start of the period of placing.
    """
    if line.committed or calendar.start_date is None:
        return None
    by_days: date | None = line.order_by_date
    return by_days or calendar.start(line.place_in)


def new_orders_from(plan: Any, calendar: Calendar) -> str:
    """The period in which a plan can first place a line, or the day if it is a plan from today."""
    if plan.today:
        return day_text(max(plan.today, calendar.start(plan.as_of)))
    return calendar.label(plan.as_of)


def cut_title(scenario: str | None, has_incidents: bool) -> str:
    """It also names a worksheet, which allows 31 letters."""
    if not scenario:
        return "Cut by an incident"
    return "Cut by scenario or incident" if has_incidents else "Cut by the scenario"


def line_kind(line: Any) -> str:
    """A line's kind with its remarks, such as "Regular, already placed, 2 late"."""
    words = [line.kind.capitalize()]
    if line.committed:
        words.append("already placed")
    if line.pinned:
        words.append("pinned")
    if line.arrives_on != line.due_date:
        words.append(f"late: was due {day_text(line.due_date)}")
    elif line.delay:
        words.append(f"{line.delay} late")
    return ", ".join(words)


def engines_text(solved_by: str) -> str:
    names = ENGINE_NAMES | {"dp": "dynamic programming", "greedy": "the quick rule alone"}
    return ", then ".join(names.get(name, name) for name in solved_by.split("+"))


def gap_text(gap: float) -> str:
    """A gap is a promise, so it is rounded up, to at least a hundredth of a percent."""
    hundredths = math.ceil(round(gap * 10_000, 9)) or 1
    return f"{hundredths / 100:g}%"


def proof(status: str, gap: float, mode: str = "fresh") -> str:
    """A sentence on how near to the best plan this one is proven to be."""
    given = "" if mode == "fresh" else ", given the orders already placed"
    if gap == 0:
        return f"Proven to be the best plan{given}"
    within = gap_text(gap)
    if status == "optimal":
        return f"Proven within {within} of the best plan{given}"
    return f"Not proven best: a plan up to {within} cheaper may exist"
