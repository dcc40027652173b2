from functools import cached_property
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse

from optimizer.results.export import model_text
from procurement.casefile.differences import Difference
from procurement.planning.comparison import compare_spend
from procurement.planning.headline import headline_of, with_headlines
from procurement.planning.models import ACTIVE, LARGE_FIELDS, Plan, RunStatus
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import read_plan
from procurement.portal.plans import summary
from procurement.portal.plans.tables import LineTable, PlanTable, ShortageTable
from procurement.portal.ui.downloads import attachment
from procurement.portal.ui.paging import PAGE_SIZE
from procurement.portal.ui.views import ListPage, WorkspacePage, containing, matching

MAX_ROWS = 10
MAX_PRODUCTS_AT_ONCE = 300
# Beside the approved plan, the list checks so many of the latest plans row by row.
PLANS_CHECKED = 3


class WithPlans(WorkspacePage):
    def plan_named(self, parameter: str) -> Plan | None:
        """The plan whose version the address gives under this name."""
        version = self.param(parameter)
        return self.find(Plan.objects.all(), version=version[:20]) if version.isdecimal() else None

    @cached_property
    def checks_later(self) -> bool:
        """Checking a large plan against the day's events can take a second, so the page asks for that afterwards."""
        return not self.param("whole") and self.workspace.product_set.count() > MAX_PRODUCTS_AT_ONCE


class PlanListView(WithPlans, ListPage):
    template_name = "planning/plans.html"
    section = "plans"

    def table(self, search: str) -> PlanTable:
        plans = with_headlines(self.workspace.plan_set.select_related("created_by").defer(*LARGE_FIELDS))
        return PlanTable(
            self.state_of,
            plans.filter(containing(search, "scenario", "created_by__username", "state")),
            order_by="-version",
            empty_text="No plan matches." if search else "No plans yet.",
        )

    def state_of(self, plan: Plan) -> dict[str, Any]:
        """For `planning/state.html`. Comparing the rows of every plan would take as many seconds as there are plans."""
        stale = self.staleness.differs_at_a_glance(plan.snapshot_id)
        is_of_interest = plan.state == Plan.State.APPROVED or plan.version in self.latest_versions
        if stale is None and is_of_interest and not self.checks_later:
            stale = self.staleness.outdates(plan)
        return {"plan": plan, "stale": stale, "unchecked": stale is None, "asks": stale is None and is_of_interest}

    @cached_property
    def staleness(self) -> StalenessCheck:
        return StalenessCheck(self.workspace)

    @cached_property
    def latest_versions(self) -> set[int]:
        return set(self.workspace.plan_set.order_by("-version").values_list("version", flat=True)[:PLANS_CHECKED])

    def content(self) -> dict[str, Any]:
        runs = self.workspace.run_set.select_related("created_by").defer("base_orders").order_by("-pk")
        # A failure stays in view until a later run has made a plan.
        last_done = runs.filter(status=RunStatus.DONE).values_list("pk", flat=True).first() or 0
        return {"runs": runs.filter(Q(status__in=ACTIVE) | Q(status=RunStatus.FAILED, pk__gt=last_done))[:MAX_ROWS]}


class PlanPage(WithPlans):
    section = "plans"
    tab = ""

    @cached_property
    def plan(self) -> Plan:
        plans = Plan.objects.select_related("workspace", "created_by", "base", "revises")
        plan: Plan = self.find(plans, version=self.kwargs["version"])
        return plan

    @cached_property
    def staleness(self) -> StalenessCheck:
        return StalenessCheck(self.workspace)

    @cached_property
    def changes(self) -> list[Difference]:
        return self.staleness.changes_since(self.plan)

    def download_name(self) -> str:
        return f"plan-{self.plan.version}-{self.tab}"

    def content(self) -> dict[str, Any]:
        return {
            "plan": self.plan,
            "stale": self.staleness.outdates(self.plan),
            "has_cuts": self.plan.lines.filter(cut=True).exists(),
        }


class StateView(PlanPage):
    template_name = "planning/state.html"


class PlanView(PlanPage):
    template_name = "planning/plan.html"
    tab = "summary"

    def content(self) -> dict[str, Any]:
        plan = self.plan
        approved = self.workspace.plan_set.filter(state=Plan.State.APPROVED).exclude(pk=plan.pk).first()
        page = Paginator(plan.products_in_order, PAGE_SIZE).get_page(self.param("page"))
        return super().content() | {
            "changes": self.changes,
            "approved": approved,
            "against_approved": compare_spend(approved, plan) if approved else None,
            "shortages": shortage_preview(plan),
            "page": page,
            # Not worked out unless the template's cache lacks it.
            "grid": summary.order_grid(plan, page),
            "periods": summary.planned_labels(plan),
            "costs": summary.cost_split(plan),
            "unpaid": summary.unpaid_costs(plan),
            "suppliers": summary.spend_by_supplier(plan),
            "chart": summary.spend_chart(plan),
        }


def shortage_preview(plan: Plan) -> ShortageTable:
    """The first shortage of the products that run short first."""
    codes = [each.code for each in headline_of(plan).short[:MAX_ROWS]]
    short = sorted(plan.products.filter(code__in=codes), key=lambda product: codes.index(product.code))
    return ShortageTable(plan, summary.shortage_rows(plan, short, first_only=True), orderable=False)


class LinesView(PlanPage, ListPage):
    template_name = "planning/plan_list.html"
    tab = "orders"

    def table(self, search: str) -> Any:
        lines = self.plan.lines_in_order.filter(cut=self.tab == "cut")
        if product := self.param("product"):
            lines = lines.filter(product=product)
        lines = lines.filter(containing(search, "product", "product_name", "supplier", "supplier_name", "kind"))
        left_out = ["place_in", "period"] if self.plan.today else ["order_by_date", "arrives_on"]
        return LineTable(
            self.plan,
            lines,
            exclude=left_out if self.tab == "orders" else [*left_out, "reason"],
            empty_text="No lines.",
        )


class ShortagesView(LinesView):
    tab = "shortages"

    def table(self, search: str) -> Any:
        short = self.plan.products_in_order.filter(units_short__gt=0)
        rows = matching(summary.shortage_rows(self.plan, list(short)), search)
        return ShortageTable(
            self.plan, rows, order_by="day" if self.plan.today else "period", empty_text="Nothing runs short."
        )


class PlanJsonView(PlanPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        response = JsonResponse(read_plan(self.plan).to_json())
        return attachment(response, f"{self.workspace.slug}-plan-{self.plan.version}.json")


class ModelView(PlanPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        plan = self.plan
        file_format = kwargs["file_format"]
        text = model_text(plan.run.problem, plan.run.options, file_format)
        return attachment(HttpResponse(text, "text/plain"), f"{self.workspace.slug}-plan-{plan.version}.{file_format}")
