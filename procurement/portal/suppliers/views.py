from decimal import Decimal
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import Count, Sum
from django.template.loader import render_to_string

from procurement.catalog.models import Supplier
from procurement.ordering.contracts import progress_of
from procurement.periods import day_text
from procurement.planning.versions import orders_of
from procurement.portal.orders.problem_views import incidents_context
from procurement.portal.products.offers import offer_rows
from procurement.portal.suppliers.ranking import Ranked, Ranking, ranking_of
from procurement.portal.today.base import DashboardPage
from procurement.portal.ui.charts import Series, period_chart
from procurement.portal.ui.filters import heat, percent
from procurement.portal.ui.tables import Figure
from procurement.portal.ui.views import ListPage
from procurement.scorecards.feeding import risk_over_time
from procurement.scorecards.models import MEASURES, Feed
from procurement.scorecards.rates import scorecards


def heat_column(heading: str, **options: Any) -> Figure:
    return Figure(heading, percent, mark=heat, **options)


class SupplierTable(tables.Table):
    rank = Figure("Rank")
    name = tables.Column("Supplier", linkify=lambda record: record.url)
    risk = heat_column("Risk")
    notes = tables.Column("Notes", orderable=False, empty_values=(), exclude_from_export=True)

    class Meta:
        sequence = ("rank", "name", "risk", "...", "notes")

    def render_notes(self, record: Ranked) -> str:
        return render_to_string("dashboard/supplier_tags.html", {"supplier": record})


class SupplierListView(DashboardPage, ListPage):
    template_name = "dashboard/suppliers.html"
    section = "suppliers"

    @cached_property
    def ranking(self) -> Ranking:
        return ranking_of(self.workspace)

    def table(self, search: str) -> SupplierTable:
        wanted = search.casefold()
        rows = [row for row in self.ranking.suppliers if wanted in f"{row.code}\n{row.name}\n{row.region}".casefold()]
        by_type = [
            (f"type_{index}", heat_column(name[:1].upper() + name[1:], accessor=f"by_type__{index}"))
            for index, name in enumerate(self.ranking.risk_types)
        ]
        return SupplierTable(rows, extra_columns=by_type, order_by="rank", empty_text="No suppliers found.")

    def content(self) -> dict[str, Any]:
        return {"ranking": self.ranking, "warnings": self.ranking.assessment.warnings}


class SupplierView(DashboardPage):
    template_name = "dashboard/supplier.html"
    section = "suppliers"

    def content(self) -> dict[str, Any]:
        supplier = self.find(Supplier.objects.all(), pk=self.kwargs["pk"])
        ranking = ranking_of(self.workspace)
        lines = orders_of(self.plan).filter(supplier=supplier.code) if self.plan else None
        return super().content() | {
            "supplier": supplier,
            "ranking": ranking,
            "ranked": ranking.by_code[supplier.code],
            "offers": list(offer_rows(supplier, self.settings)),
            "ordered": None if lines is None else lines.aggregate(spend=Sum("amount", default=0), lines=Count("pk")),
            "contracts": [each for each in progress_of(self.workspace) if each.contract.supplier_id == supplier.pk],
            **_score_breakdown(ranking, supplier.code),
            **_performance(supplier),
            **incidents_context(supplier),
        }


def _performance(supplier: Supplier) -> dict[str, Any]:
    cards = scorecards(supplier.workspace, Feed.of(supplier.workspace).months)
    rates = [each for card in cards if card.supplier_id == supplier.pk for each in card.rates.items()]
    risks = risk_over_time(supplier)
    series = [Series("Risk", [Decimal(f"{100 * risk:.1f}") for risk in risks.values()], "risk", "line")]
    return {
        "rates": [(MEASURES[name], rate) for name, rate in rates if rate.whole],
        "chart": period_chart("Risk over time", list(map(day_text, risks)), series) if len(risks) > 1 else None,
    }


def _score_breakdown(ranking: Ranking, code: str) -> dict[str, Any]:
    """Each step of the calculation that leads from one supplier's ratings to its risk score."""
    assessment = ranking.assessment
    matrix = ranking.assessment.criteria_risk
    products = ranking.case.names("products", "product")
    kinds = {row["criterion"]: row["kind"] for row in ranking.case.tables["criteria"]}
    ratings = assessment.by_product[assessment.by_product["supplier"] == code].to_dict("records")
    return {
        "ratings": [
            row | {"product": products.get(row["product"]), "kind": kinds[row["criterion"]]} for row in ratings
        ],
        "criteria": [
            {
                "name": name,
                "score": assessment.common.at[name, code],
                "no_data": assessment.no_data.at[name, code],
                "shortfall": assessment.non_compliance.at[name, code],
            }
            for name in matrix.columns
        ],
        "risk_types": [
            {
                "name": name,
                "criteria": list(matrix.columns[matrix.loc[name] == 1]),
                "total": assessment.total_risk.at[name, code],
                "risk": assessment.normalised_risk.at[name, code],
            }
            for name in matrix.index
        ],
        "computed": assessment.computed_risk[code],
    }
