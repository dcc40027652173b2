"""Offers as pages show them: one row for each stretch of periods with the same terms."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from django.utils import timezone

from optimizer import problem
from optimizer.parts import Terms
from optimizer.prepare.scenarios import offer_terms
from optimizer.text import counted
from procurement.casefile.conversion import offer_periods, settings_only
from procurement.catalog.models import Product, Settings, Supplier


@dataclass(frozen=True)
class OfferRow:
    product: Product
    supplier: Supplier
    periods: str
    offer: problem.Offer
    terms: Terms

    @property
    def backup(self) -> int | None:
        terms = self.terms
        return None if terms.capacity is None else (terms.capacity_with_backup or 0) - terms.capacity

    @property
    def lead_time(self) -> str:
        return _lead_time(self.offer.lead_time, self.offer.lead_time_days)

    @property
    def emergency_lead_time(self) -> str:
        return _lead_time(self.offer.emergency_lead_time, self.offer.emergency_lead_time_days)


def _lead_time(periods: int, days: int | None) -> str:
    """In days where it was given in days, since 14 days round to no months at all."""
    return str(periods) if days is None else counted(days, "day")


def offer_rows(owner: Product | Supplier, settings: Settings) -> Iterator[OfferRow]:
    by_pair = defaultdict(list)
    breaks = defaultdict(list)
    for each in owner.pricebreak_set.values():
        breaks[each["product_id"], each["supplier_id"]].append(each)
    for row in owner.offer_set.select_related("product", "supplier").order_by("pk"):
        by_pair[row.product, row.supplier].append(vars(row))
    periods = settings.horizon()
    label = settings.calendar.label
    first = max(1, settings.calendar.period_at(timezone.localdate())) if settings.plans_from_today else 1
    # Where the horizon has run out, the terms of its last period go on.
    first = min(first, periods)
    defaults = settings_only(vars(settings))
    for (product, supplier), rows in by_pair.items():
        by_period = offer_periods(rows, periods, vars(settings), breaks[product.pk, supplier.pk])
        for offer, stretch in groupby(enumerate(by_period[first - 1 :], first), key=lambda entry: entry[1]):
            if offer is not None:
                covered = [period for period, _ in stretch]
                if len(covered) == periods - first + 1:
                    when = "All"
                elif len(covered) == 1:
                    when = label(covered[0])
                else:
                    when = f"{label(covered[0])} to {label(covered[-1])}"
                yield OfferRow(product, supplier, when, offer, offer_terms(defaults, offer))
