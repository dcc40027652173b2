"""A supplier's problem: report it, read what the new plan comes to, and end it."""

from collections.abc import Mapping
from typing import Any

from django.urls import path
from rest_framework import serializers

from procurement.accounts.access import BadField, Conflict
from procurement.accounts.models import Role
from procurement.api.base import Route, operation
from procurement.api.fields import Cell, Described, Strict, texts
from procurement.api.runs import RunSerializer, runs
from procurement.casefile.errors import quoted
from procurement.casefile.tables import factor, fraction
from procurement.catalog.models import Incident, Settings, Supplier
from procurement.ordering import incidents
from procurement.ordering.covered_orders import covered_orders
from procurement.ordering.incident_text import reported
from procurement.ordering.outcome import Outcome, reported_before
from procurement.ordering.problem_report import Fate, Outage, Report, Trouble
from procurement.planning.models import Plan, Run

REPORTER = (Role.BUYER, incidents.ACTION)
FATES = [fate.value for fate in Fate]
Plain = serializers.Serializer[Any]


class FatesSerializer(Strict):
    orders = serializers.DictField(
        child=serializers.ChoiceField(FATES),
        required=False,
        help_text="What becomes of each open order that is due in that time, by its `key` in `problems/preview/`.",
    )
    other_orders = serializers.ChoiceField(FATES, required=False, help_text="For those that `orders` does not name.")


class OutageSerializer(FatesSerializer):
    until = serializers.DateField(
        required=False,
        allow_null=True,
        help_text="The last day. Default: the day before a late order comes, or else until further notice.",
    )
    all_products = serializers.BooleanField(default=False, help_text="Default: only the products of these lines.")


class ProblemReportSerializer(FatesSerializer):
    supplier = serializers.CharField()
    kind = serializers.ChoiceField([kind.value for kind in Trouble])
    since = serializers.DateField(required=False, help_text="The first day. Default: today.")
    until = serializers.DateField(required=False, allow_null=True, help_text="Default: until further notice.")
    products = texts(required=False, min_length=1, help_text="Their codes. Default: all.")
    share = Cell(fraction(name="share"), help_text="For `delivers_less`: 0.5 leaves half of the capacity.")
    rise = Cell(factor(name="rise"), help_text="For `raised_prices`: 0.1 is 10% more.")
    note = serializers.CharField(required=False, allow_blank=True)


class CoveredOrderSerializer(Plain):
    key = serializers.CharField()
    order = serializers.CharField()
    product_name = serializers.CharField(source="product")
    quantity = serializers.IntegerField()
    expected_on = serializers.DateField()
    choices = Described({"type": "array", "items": {"enum": FATES}}, help_text="The usual one comes first.")


class ReportedIncidentSerializer(Plain):
    id = serializers.IntegerField(source="first.pk")
    supplier = serializers.CharField(source="first.supplier.code")
    sentence = serializers.CharField()
    note = serializers.CharField(source="first.note")
    is_over = serializers.BooleanField()


class OutcomeSerializer(Plain):
    plan = serializers.IntegerField(source="plan.pk")
    approved_plan = serializers.IntegerField(source="approved.pk", allow_null=True)
    reported = serializers.SerializerMethodField()
    summary = texts()
    shortages = texts()
    emergency_orders = texts()
    urgent_orders = texts(help_text="Regular orders to place within a week, the earliest first.")
    differences = texts(help_text="From the approved plan.")
    cuts = texts(help_text="Orders that still stand, though the plan does not count on them.")

    def get_reported(self, outcome: Outcome) -> list[str]:
        return reported_before(outcome.plan.run)


def outage_in(body: Mapping[str, Any]) -> Outage | None:
    return Outage(**body["cannot_deliver"]) if "cannot_deliver" in body else None


class OfReport(Route):
    def supplier(self) -> Supplier:
        supplier = self.workspace.supplier_set.filter(code=self.body["supplier"]).first()
        if supplier is None:
            raise BadField("supplier", f"{quoted(self.body['supplier'])} is not in suppliers.")
        return supplier

    def report(self) -> Report:
        return Report(**{name: value for name, value in self.body.items() if name != "supplier"})


class ProblemsRoute(OfReport):
    @operation("List the suppliers' incidents, in sentences", ReportedIncidentSerializer(many=True))
    def get(self) -> Any:
        found = reported(self.workspace.incident_set.all(), Settings.of(self.workspace))
        return ReportedIncidentSerializer(found, many=True).data

    @operation(
        "Record a supplier's problem, settle its open orders, and ask for a new plan",
        RunSerializer,
        status=202,
        body=ProblemReportSerializer,
        role=REPORTER,
    )
    def post(self) -> Any:
        run = incidents.report_problem(self.supplier(), self.report(), by=self.user)
        return self.created(RunSerializer(runs().get(pk=run.pk)).data, 202, "api-run", run.pk)


class PreviewRoute(OfReport):
    @operation(
        "List the open orders that a report would cover",
        CoveredOrderSerializer(many=True),
        body=ProblemReportSerializer,
        role=REPORTER,
    )
    def post(self) -> Any:
        report = self.report()
        covered = covered_orders(self.supplier(), report)
        rows = [vars(each) | {"choices": report.fates_for(each)} for each in covered]
        return CoveredOrderSerializer(rows, many=True).data


class ProblemRoute(Route):
    model = Incident

    @operation("Remove an incident that was a mistake", status=204, role=REPORTER)
    def delete(self) -> None:
        incidents.remove_incident(self.find(Incident.objects.all()), by=self.user)


class EndRoute(Route):
    model = Incident

    @operation("End an incident, so that it no longer holds from today", status=204, role=REPORTER)
    def post(self) -> None:
        incidents.end_incident(self.find(Incident.objects.all()), by=self.user)


class OutcomeRoute(Route):
    @operation("Read what a run's plan comes to, beside the approved plan", OutcomeSerializer)
    def get(self) -> Any:
        run = self.find(Run.objects.defer("base_orders"))
        plan = Plan.objects.filter(run=run).first()
        if plan is None:
            raise Conflict(f"This run is {run.status}, and has no plan.")
        return OutcomeSerializer(Outcome(plan)).data


urlpatterns = [
    path("problems/", ProblemsRoute.as_view()),
    path("problems/preview/", PreviewRoute.as_view()),
    path("problems/<int:id>/", ProblemRoute.as_view()),
    path("problems/<int:id>/end/", EndRoute.as_view()),
    path("runs/<int:id>/outcome/", OutcomeRoute.as_view()),
]
