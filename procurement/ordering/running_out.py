"""How urgent each product's position is: whether an order that is placed today can still come in time."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum

from django.utils import timezone

from optimizer.prepare.scenarios import matching
from optimizer.text import counted
from procurement.accounts.models import Workspace
from procurement.catalog.lookup import stored_incidents
from procurement.catalog.models import Settings
from procurement.ledger.position import Position, positions
from procurement.periods import DAYS_IN, day_text

# A buyer who orders once a week must order now what could not wait for the next round.
ROUND = timedelta(days=7)
# Further off than this, a shortage is the plan's concern, even where nobody offers the product.
FAR_OFF = timedelta(days=30)


class Urgency(IntEnum):
    # It is out, or runs out before a regular order could come.
    NOW = 0
    THIS_WEEK = 1
    LATER = 2


@dataclass(frozen=True)
class Outlook:
    position: Position
    today: date
    # The first day on which a regular order could come. None if no supplier can deliver.
    earliest_delivery: date | None

    @property
    def urgency(self) -> Urgency:
        runs_out_on = self.position.runs_out_on
        if runs_out_on is None:
            return Urgency.LATER
        earliest = self.earliest_delivery or self.today + FAR_OFF
        if runs_out_on <= self.today or runs_out_on < earliest:
            return Urgency.NOW
        return Urgency.THIS_WEEK if runs_out_on < earliest + ROUND else Urgency.LATER

    @property
    def is_urgent(self) -> bool:
        return self.urgency == Urgency.NOW

    @property
    def is_due(self) -> bool:
        return self.urgency == Urgency.THIS_WEEK

    @property
    def next_delivery(self) -> date | None:
        deliveries = self.position.deliveries
        return self.today + timedelta(deliveries[0].day) if deliveries else None

    @property
    def days_without(self) -> int | None:
        """Between running out and the next delivery after that. None if nothing on order comes then."""
        if self.position.runs_out_on is None:
            return None
        empty = (self.position.runs_out_on - self.today).days
        return next((each.day - empty for each in self.position.deliveries if each.day > empty), None)

    @property
    def needs_an_order(self) -> bool:
        """No new order could come sooner than one that is promised for the day after the stock runs out."""
        return self.is_urgent and (self.days_without != 1 or self.position.rests_on_a_late_order)

    @property
    def verdict(self) -> str:
        """It reads on from the product's name, and has no full stop."""
        runs_out_on = self.position.runs_out_on
        if runs_out_on is None:
            return "lasts to the end of the planned periods"
        if runs_out_on <= self.today:
            return "runs out today" if self.position.on_hand else "is out of stock"
        return f"runs out on {day_text(runs_out_on)}"

    @property
    def remarks(self) -> str:
        """Sentences on what stands in the way. Blank if nothing does."""
        position = self.position
        sentences = []
        if self.days_without and position.runs_out_on:
            comes_on = day_text(position.runs_out_on + timedelta(self.days_without))
            sentences.append(f"It is out for {counted(self.days_without, 'day')}, until an order comes on {comes_on}.")
        if self.needs_an_order and self.earliest_delivery is None:
            sentences.append("No supplier can deliver it.")
        elif self.needs_an_order and self.earliest_delivery and self.earliest_delivery > self.today:
            sentences.append(f"A regular order would come on {day_text(self.earliest_delivery)}.")
        if stopped := position.on_order - sum(each.units for each in position.deliveries):
            sentences.append(f"{stopped:,} on order are not counted, since the supplier cannot deliver.")
        if position.rests_on_a_late_order:
            sentences.append("This counts on a late order coming tomorrow.")
        return " ".join(sentences)


def outlooks(workspace: Workspace, product_ids: Collection[int] | None = None) -> list[Outlook]:
    """The most urgent first. The workspace needs a start date. None stands for all products."""
    today = timezone.localdate()
    earliest = _earliest_deliveries(workspace, today, product_ids)
    found = [Outlook(each, today, earliest.get(each.product)) for each in positions(workspace, product_ids)]
    return sorted(found, key=lambda each: each.urgency)


def _earliest_deliveries(workspace: Workspace, today: date, product_ids: Collection[int] | None) -> dict[str, date]:
    """By product code. An offer's row for one period is passed over if the offer has a row for all periods."""
    settings = Settings.of(workspace)
    calendar = settings.calendar
    stops = [each for each in stored_incidents(workspace, calendar) if each.kind == "capacity" and not each.value]
    stopped_suppliers = {each.supplier for each in stops}
    offers = workspace.offer_set.filter(supplier__status="active")
    if product_ids is not None:
        offers = offers.filter(product__in=product_ids)
    rows = list(
        offers.values_list("product__code", "supplier__code", "period", "lead_time", "lead_time_days", "capacity")
    )
    general = {(product, supplier) for product, supplier, period, *_ in rows if period is None}
    period_days = float(DAYS_IN[settings.period_length])
    earliest: dict[str, date] = {}
    for product, supplier, period, in_periods, in_days, capacity in rows:
        if capacity == 0 or (period and (product, supplier) in general):
            continue
        day = today + timedelta(math.ceil((in_periods or 0) * period_days) if in_days is None else in_days)
        if period:
            if day > calendar.end(period):
                continue
            day = max(day, calendar.start(period))
        while supplier in stopped_suppliers and day < date.max:
            holding = matching(stops, product, supplier, max(1, calendar.period_at(day)), day)
            if not holding:
                break
            last = holding[0].to_date or (holding[0].to_period and calendar.end(holding[0].to_period))
            day = last + timedelta(1) if last else date.max
        if day < earliest.get(product, date.max):
            earliest[product] = day
    return earliest
