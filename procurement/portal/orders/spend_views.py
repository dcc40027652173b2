"""What was ordered and received, and when the rest is expected."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from optimizer.money import ZERO
from procurement import wording
from procurement.ledger.arrivals import Codes
from procurement.ledger.moment import Moment
from procurement.ledger.on_order import on_order
from procurement.ordering.spend import GROUPINGS, Spend, SpendRow
from procurement.portal.orders.base import OrderingPage
from procurement.portal.ui.charts import Series, period_chart
from procurement.portal.ui.downloads import csv_response
from procurement.portal.ui.forms import DayField
from procurement.portal.ui.paging import PAGE_SIZE

MEASURES = ("ordered", "received", "planned")


class SpanForm(forms.Form):
    first = DayField(label="From", required=False)
    last = DayField(label="To", required=False)


class SpendView(OrderingPage):
    template_name = "ordering/spend.html"
    tab = "spend"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form = SpanForm(request.GET)
        span = form.cleaned_data if form.is_valid() else {}
        spend = Spend(self.workspace, span.get("first") or date.min, span.get("last") or date.max)
        if (grouping := self.param("download")) in GROUPINGS:
            return self._download(spend, grouping)
        months = spend.by("month")
        labels = [f"{datetime.strptime(row.name, '%Y-%m'):%b %Y}" for row in months]
        context = {
            "form": form,
            "spend": spend,
            "months": list(zip(labels, months, strict=True)),
            "has_budget": any(row.budget is not None for row in months),
            "totals": {name: sum((getattr(row, name) for row in months), ZERO) for name in MEASURES},
            "chart": _chart(labels, months),
            "groupings": {name: _with_bars(spend.by(name)) for name in ("supplier", "category")},
        }
        return self.render_to_response(self.get_context_data(**context))

    def _download(self, spend: Spend, grouping: str) -> HttpResponseBase:
        names = [*MEASURES, "budget", "left"] if grouping == "month" else MEASURES
        rows = ([row.name, *(getattr(row, name) for name in names), spend.currency] for row in spend.by(grouping))
        header = [name.capitalize() for name in (grouping, *names, "currency")]
        return csv_response(f"{self.workspace.slug}-spend-by-{grouping}.csv", [header, *rows])


def _chart(labels: list[str], months: list[SpendRow]) -> dict[str, Any]:
    series = [
        Series("Ordered", [row.ordered for row in months], "accent-mid"),
        Series("Received", [row.received for row in months], "ink", "line"),
        Series("Planned", [row.planned for row in months], "accent", "dashed"),
    ]
    if any(row.budget is not None for row in months):
        series.append(Series("Budget", [row.budget for row in months], "muted", "level"))
    return period_chart("Spend on goods in each month", labels, series, show=wording.money)


def _with_bars(rows: list[SpendRow]) -> list[tuple[SpendRow, Decimal]]:
    most = max((row.ordered for row in rows), default=ZERO) or 1
    return [(row, row.ordered / most) for row in rows]


class DeliveriesView(OrderingPage):
    template_name = "ordering/deliveries.html"
    tab = "deliveries"

    def content(self) -> dict[str, Any]:
        workspace = self.workspace
        awaited = [each for each in on_order(workspace, Moment.now(workspace), Codes(workspace)) if each.quantity]
        awaited.sort(key=lambda each: (each.day, each.supplier, each.reference))
        return {
            "page": Paginator(awaited, 4 * PAGE_SIZE).get_page(self.param("page")),
            "products": {each.code: str(each) for each in workspace.product_set.only("code", "name", "workspace")},
            "suppliers": {each.code: str(each) for each in workspace.supplier_set.all()},
            "today": timezone.localdate(),
        }
