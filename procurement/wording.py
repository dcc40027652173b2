"""A buyer's words for a plan's terms and figures, shared by the pages and the terminal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from optimizer.money import decimal_text, exact

MODE_NAMES = {"fresh": "Plan everything afresh", "reallocate": "Emergency orders only", "rigid": "No new orders"}
COST_LABELS = {
    "purchase": "Regular purchases",
    "emergency_purchase": "Emergency purchases",
    "transport": "Transport",
    "ordering": "Ordering",
    "delivery": "Delivery",
    "holding": "Holding stock",
    "shortage": "Shortage penalties",
}
NO_SCENARIO = "No disruption"


@exact
def money(amount: Decimal | int, currency: str | None = None) -> str:
    return f"{currency or ''} {Decimal(amount).quantize(Decimal('0.01'), ROUND_HALF_UP):,}".strip()


def signed_money(amount: Decimal) -> str:
    return f"{'+' if amount > 0 else ''}{money(amount)}"


def price(amount: Decimal) -> str:
    """A unit price keeps its decimals: 0.004 is not 0.00."""
    return f"{Decimal(decimal_text(amount, 2)):,f}"


def fill_rate(required: int, short: int) -> str:
    """Rounded down, so that 100% is never shown beside a shortage."""
    return f"{(required - short) * 1000 // required / 10:.1f}%" if short else "100%"


def proof(status: str, gap: float, mode: str = "fresh") -> str:
    given = "" if mode == "fresh" else ", given the orders already placed"
    if gap == 0:
        return f"Proven to be the best plan{given}"
    # Rounded up, since it is a promise.
    within = f"{math.ceil(round(gap * 10_000, 9)) / 100 or 0.01:g}%"
    if status == "optimal":
        return f"Proven within {within} of the best plan{given}"
    return f"Not proven best: a plan up to {within} cheaper may exist"


@dataclass(frozen=True)
class Calendar:
    period_length: str = "month"
    start_date: date | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Calendar":
        return cls(settings["period_length"], settings["start_date"])

    def labels(self, periods: int) -> list[str]:
        return [self.label(period) for period in range(1, periods + 1)]

    def label(self, period: int) -> str:
        if self.start_date is None:
            return f"{self.period_length.capitalize()} {period}"
        if self.period_length in ("day", "week"):
            day = self.start_date + timedelta(days=(period - 1) * (7 if self.period_length == "week" else 1))
            return f"{day.day} {day:%b %Y}"
        months = 3 if self.period_length == "quarter" else 1
        first = self._month(self.start_date, (period - 1) * months)
        if months == 1:
            return f"{first:%b %Y}"
        # Spelled out, because a hospital's first quarter need not start in January.
        last = self._month(first, 2)
        return f"{first:%b}–{last:%b %Y}" if first.year == last.year else f"{first:%b %Y}–{last:%b %Y}"

    @staticmethod
    def _month(start: date, later: int) -> date:
        years, month = divmod(start.month - 1 + later, 12)
        return date(start.year + years, month + 1, 1)
