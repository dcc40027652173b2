import math
from datetime import date
from functools import cached_property
from typing import Any

import django_tables2 as tables
from django.db.models import Q
from django.urls import reverse
from django.utils.html import format_html

from optimizer.prepare.scenarios import required_of
from optimizer.problem import Problem
from procurement.casefile.criticality import criticality_of
from procurement.catalog.models import Product
from procurement.ledger.models import AWAITED
from procurement.ledger.moment import Moment
from procurement.ledger.stock import StockLevel, stock_on_hand
from procurement.ordering.running_out import Outlook, outlooks
from procurement.periods import day_text
from procurement.planning.headline import headline_of
from procurement.planning.models import Plan, PlanProduct
from procurement.planning.versions import orders_of, recent_choices
from procurement.portal.plans.summary import by_period, planned_labels
from procurement.portal.products.equivalents import EquivalentForm
from procurement.portal.products.offers import offer_rows
from procurement.portal.products.target import problem_of, target_now, targets_by_period
from procurement.portal.suppliers.ranking import ranking_of
from procurement.portal.today.agenda import Agenda
from procurement.portal.today.base import DashboardPage
from procurement.portal.ui.charts import Series, period_chart
from procurement.portal.ui.tables import Figure, Shown, money_column, shortage_column
from procurement.portal.ui.views import ListPage, containing

FROM_PLAN = ("units_required", "units_short", "spend")
AS_THINGS_STAND = ("on_hand", "on_order", "days_of_cover", "runs_out_on")


class ProductTable(tables.Table):
    label = tables.Column("Product", linkify=lambda table, record: table.link_to(record))
    code = tables.Column("Code", attrs={"td": {"class": "nowrap"}})
    unit = tables.Column("Unit")
    opening_stock = Figure("Opening stock")
    on_hand = Figure("On hand")
    on_order = Figure("On order")
    days_of_cover = Figure("Days of cover")
    runs_out_on = Shown("Runs out", day_text, order_by="rank", attrs={"td": {"class": "nowrap"}})
    units_required = Figure("Required")
    units_short = shortage_column("Short in the plan")
    first_shortage = tables.Column("Runs short", order_by="first_period", attrs={"td": {"class": "nowrap"}})
    spend = money_column("Planned spend")

    def __init__(self, view: DashboardPage, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.view = view

    def link_to(self, product: dict[str, Any]) -> str:
        query = {"plan": self.view.param("plan")} if self.view.param("plan") else None
        return reverse("product", args=[self.view.workspace.slug, product["pk"]], query=query)

    def render_runs_out_on(self, record: dict[str, Any]) -> str:
        day = day_text(record["runs_out_on"])
        return format_html('<span class="short">{}, urgent</span>', day) if record["is_urgent"] else day

    def value_runs_out_on(self, value: date) -> date:
        return value


class ProductListView(DashboardPage, ListPage):
    template_name = "dashboard/products.html"
    section = "products"

    @cached_property
    def agenda(self) -> Agenda:
        return Agenda(self.workspace, self.user, self.plan)

    def table(self, search: str) -> ProductTable:
        products = self.workspace.product_set.filter(containing(search, "code", "name", "category")).order_by("pk")
        rows = {
            row["code"]: {**row, "label": row["name"] or row["code"]}
            for row in products.values("pk", "code", "name", "unit", "opening_stock")
        }
        for rank, outlook in enumerate(self.agenda.outlooks):
            if row := rows.get(outlook.position.product):
                row |= {name: getattr(outlook.position, name) for name in AS_THINGS_STAND}
                row |= {"rank": rank, "is_urgent": outlook.is_urgent}
        left_out = ["opening_stock", "units_required"] if self.agenda.outlooks else list(AS_THINGS_STAND)
        if self.plan is None:
            left_out += [*FROM_PLAN, "first_shortage"]
        else:
            for planned in self.plan.products.values("code", *FROM_PLAN):
                rows.get(planned["code"], {}).update(planned)
            for place, each in enumerate(headline_of(self.plan).short):
                rows.get(each.code, {}).update(first_shortage=each.when, first_period=place)
        ordered = sorted(rows.values(), key=lambda row: (row.get("rank", 0), row.get("first_period", math.inf)))
        return ProductTable(self, ordered, exclude=left_out, empty_text="No products found.")

    def content(self) -> dict[str, Any]:
        headline = headline_of(self.plan) if self.plan else None
        return super().content() | {
            "agenda": self.agenda,
            "headline": headline,
            "stale": self.is_plan_stale(),
            "plans": recent_choices(self.workspace, self.plan),
        }


class ProductView(DashboardPage):
    template_name = "dashboard/product.html"
    section = "products"

    def content(self) -> dict[str, Any]:
        product = self.find(Product.objects.all(), pk=self.kwargs["pk"])
        planned = self.plan.products.filter(code=product.code).first() if self.plan else None
        ranked = ranking_of(self.workspace).by_code
        offers = sorted(offer_rows(product, self.settings), key=lambda row: row.terms.unit_price)
        open_orders = product.openorder_set.select_related("supplier").order_by("period", "pk")
        awaited = self.workspace.orderline_set.filter(AWAITED, product_id=product.pk)
        headline = headline_of(self.plan) if self.plan else None
        at_risk = [*headline.short, *headline.below_target] if headline else []
        problem = problem_of(product, self.settings)
        return super().content() | {
            "product": product,
            "planned": planned,
            "stale": self.is_plan_stale(),
            "plans": recent_choices(self.workspace, self.plan),
            "open_orders": [(order, self.settings.calendar.label(order.period)) for order in open_orders],
            "awaited": awaited.select_related("order__workspace").order_by("expected_on", "pk"),
            "chart": _stock_chart(self.plan, planned) if self.plan and planned else self._demand_chart(problem),
            "offers": [(row, ranked[row.supplier.code]) for row in offers],
            "at_risk": next((each for each in at_risk if each.code == product.code), None),
            "criticality": criticality_of(vars(self.settings), vars(product)),
            "target": target_now(problem, self.settings.calendar),
            "equivalents": self.workspace.substitute_set.filter(Q(product=product) | Q(substitute=product))
            .select_related("product", "substitute")
            .order_by("pk"),
            "equivalent_form": EquivalentForm(product),
            "level": self._level(product),
            "outlook": None if Agenda(self.workspace, self.user, self.plan).why_no_outlook else self._outlook(product),
        }

    def _outlook(self, product: Product) -> Outlook:
        return outlooks(self.workspace, [product.pk])[0]

    def _level(self, product: Product) -> StockLevel | None:
        """None where plans begin with the opening stock of the start date."""
        moment = Moment.for_a_new_plan(self.workspace)
        return stock_on_hand(self.workspace, moment, [product.pk])[product.code] if moment else None

    def _demand_chart(self, problem: Problem) -> dict[str, Any]:
        (code,) = problem.products
        planned = slice(problem.first_period - 1, None)
        series = [Series("Required", required_of(problem, None, code)[planned], "ink", "line")]
        if targets := targets_by_period(problem):
            series.append(Series("Target", targets[planned], "muted", "level"))
        labels = self.settings.calendar.labels(problem.periods)[planned]
        return period_chart("Required demand in each period", labels, series)


def _stock_chart(plan: Plan, planned: PlanProduct) -> dict[str, Any]:
    regular, emergency = by_period(plan, orders_of(plan).filter(product=planned.code), "quantity", on_arrival=True)
    periods = slice(plan.first_period - 1, None)
    series = [
        Series("Required", planned.required[periods], "ink", "line"),
        Series("Regular arrivals", regular, "accent-mid"),
        Series("Emergency arrivals", emergency, "risk", "hatched"),
        Series("Short", planned.short[periods], "short"),
        Series("Closing stock", planned.closing[periods], "accent", "dashed"),
    ]
    if planned.expired:
        series.append(Series("Expired", planned.expired[periods], "muted"))
    if planned.target:
        series.append(Series("Target", planned.target[periods], "muted", "level"))
    return period_chart("Required demand, arrivals, shortage and stock in each period", planned_labels(plan), series)
