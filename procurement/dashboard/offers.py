"""Offers as pages show them: one row for each stretch of periods with the same terms."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from django.db.models import Max, QuerySet

from optimizer import problem
from optimizer.scenarios import Terms, offer_terms
from procurement.casefile.conversion import offer_periods
from procurement.catalog.models import Demand, Offer, Product, Settings, Supplier
from procurement.wording import Calendar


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


def horizon(settings: Settings) -> int:
    demand = Demand.objects.filter(workspace=settings.workspace_id)
    return int(settings.periods or demand.aggregate(last=Max("period"))["last"] or 1)


def offer_rows(offers: QuerySet[Offer], settings: Settings) -> Iterator[OfferRow]:
    by_pair = defaultdict(list)
    for row in offers.select_related("product", "supplier").order_by("pk"):
        by_pair[row.product, row.supplier].append(vars(row))
    periods = horizon(settings)
    label = Calendar.of(vars(settings)).label
    defaults = problem.Problem(
        periods, {}, {}, backup_share=settings.backup_share, emergency_markup=settings.emergency_markup
    )
    for (product, supplier), rows in by_pair.items():
        for offer, stretch in groupby(enumerate(offer_periods(rows, periods), 1), key=lambda entry: entry[1]):
            if offer is not None:
                covered = [period for period, _ in stretch]
                span = " to ".join(map(label, sorted({covered[0], covered[-1]})))
                when = "All" if len(covered) == periods else span
                yield OfferRow(product, supplier, when, offer, offer_terms(defaults, offer))
