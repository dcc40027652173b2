"""From a supplier's problem to the new plan."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import capfirst
from django_htmx.http import HttpResponseClientRefresh

from optimizer.errors import BadInput
from procurement.accounts.access import BadField, Conflict, require_role
from procurement.accounts.models import Role
from procurement.approvals.models import Step
from procurement.approvals.review import Review
from procurement.catalog.models import Incident, Supplier
from procurement.ledger.models import AWAITED, PurchaseOrder
from procurement.ordering import incidents
from procurement.ordering.awaited import Deliveries
from procurement.ordering.covered_orders import OrdersUndecided, covered_orders
from procurement.ordering.foreseen import foreseen
from procurement.ordering.incident_text import reported
from procurement.ordering.outcome import Outcome, reported_before
from procurement.ordering.problem_report import Trouble
from procurement.planning.models import Run, RunStatus
from procurement.planning.staleness import StalenessCheck
from procurement.portal.orders.base import OrderingPage
from procurement.portal.orders.problem_forms import ProblemForm, usual_until
from procurement.portal.ui.views import WorkspaceAction, WorkspacePage


def incidents_context(supplier: Supplier, *, over_too: bool = True) -> dict[str, Any]:
    """For the template `ordering/incidents.html`."""
    deliveries = Deliveries(supplier)
    found = reported(supplier.incident_set.all(), deliveries.settings)
    return {
        "incidents": [each for each in found if over_too or not each.is_over],
        "stopped_orders": deliveries.stopped() if found else [],
    }


class ProblemView(OrderingPage):
    """Its address names a supplier or an order."""

    template_name = "ordering/problem.html"

    @cached_property
    def order(self) -> PurchaseOrder | None:
        if "number" not in self.kwargs:
            return None
        order: PurchaseOrder = self.find(PurchaseOrder.objects.all(), number=self.kwargs["number"])
        return order

    @cached_property
    def supplier(self) -> Supplier:
        pk = self.order.supplier_id if self.order else self.kwargs["pk"]
        supplier: Supplier = self.find(Supplier.objects.all(), pk=pk)
        return supplier

    def form(self, data: Any = None) -> ProblemForm:
        products = list(
            self.workspace.product_set.filter(pk__in=self.supplier.offer_set.values("product")).order_by("pk")
        )
        initial: dict[str, Any] = {"until": usual_until()}
        awaited = list(self.order.lines.filter(AWAITED).order_by("expected_on")) if self.order else []
        ordered = {line.product_id for line in awaited}
        if codes := [product.code for product in products if product.pk in ordered]:
            initial = {"until": usual_until(awaited[0].expected_on), "scope": "some", "products": codes}
        return ProblemForm(products, data, initial=initial)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(self.form())

    def show(self, form: ProblemForm, *, keep_answers: bool = True, **more: Any) -> HttpResponse:
        """The orders are listed once the other fields say which those are."""
        if not form.asks_again and (not form.is_bound or form.cleaned_data.keys() == form.fields.keys()):
            with suppress(BadField):
                report = form.report()
                form.list_orders(report, covered_orders(self.supplier, report), keep_answers=keep_answers)
        context = incidents_context(self.supplier, over_too=False) | more
        return self.render_to_response(self.get_context_data(form=form, supplier=self.supplier, **context))

    def post(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        supplier = self.supplier
        require_role(self.user, self.workspace, Role.BUYER, incidents.ACTION)
        form = self.form(request.POST)
        if not form.is_valid():
            return self.show(form)
        answers_fit = request.POST.get("listed_for", form.listed_for) == form.listed_for
        if request.htmx:
            # A field has changed.
            return self.show(form, keep_answers=answers_fit)
        report = form.report()
        try:
            if not answers_fit:
                if covered := covered_orders(supplier, report):
                    form.list_orders(report, covered, keep_answers=False)
                    form.asks_again = True
                    return self.show(form)
                report = replace(report, orders={})
            if request.POST.get("action") == "record":
                messages.info(request, " ".join(incidents.record_problem(supplier, report, by=self.user)))
                return redirect("supplier", self.workspace.slug, supplier.pk)
            run = incidents.report_problem(supplier, report, by=self.user)
        except OrdersUndecided as undecided:
            form.ask_about(report, undecided.covered)
        except BadField as error:
            name, _, cause = error.problems[0].partition(": ")
            if name == "until" and report.kind == Trouble.RAISED_PRICES:
                name = "prices_until"
            form.add_error(name if name in form.fields else None, capfirst(cause))
        except BadInput as error:
            return self.show(form, why_no_plan=error.problems)
        except Conflict as conflict:
            return self.show(form, why_no_plan=[str(conflict)])
        else:
            return redirect("outcome", self.workspace.slug, run.pk)
        return self.show(form)


class IncidentView(WorkspaceAction):
    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        incident = self.find(Incident.objects.all(), pk=kwargs["pk"])
        action = request.POST.get("action")
        if action not in ("end", "remove"):
            raise BadRequest("There is no such action.")
        try:
            if action == "end":
                incidents.end_incident(incident, by=self.user)
            else:
                incidents.remove_incident(incident, by=self.user)
            messages.info(request, "New plans no longer allow for it. Orders that were closed or moved stay so.")
        except Conflict as conflict:
            messages.info(request, str(conflict))
        return redirect("supplier", self.workspace.slug, incident.supplier_id)


class PlanAgainView(WorkspaceAction):
    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, "make a plan")
        try:
            return redirect("outcome", self.workspace.slug, incidents.plan_again(self.workspace, by=self.user).pk)
        except (BadInput, Conflict) as error:
            messages.info(request, str(error))
            return redirect("plans", self.workspace.slug)


class OutcomeView(WorkspacePage):
    template_name = "ordering/outcome.html"
    section = "plans"

    def get(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        run = self.find(Run.objects.defer("base_orders"), pk=kwargs["pk"])
        if request.htmx:
            return HttpResponse(status=204) if run.is_active else HttpResponseClientRefresh()
        context = {"run": run, "reported": [*reported_before(run), *foreseen(self.workspace)]}
        if run.status == RunStatus.DONE:
            plan = run.plan
            context |= {
                "plan": plan,
                "outcome": Outcome(plan),
                "is_stale": StalenessCheck(self.workspace).outdates(plan),
                "why_not_submit": Review(plan).refusal(Step.Kind.SUBMITTED, self.user),
                "warnings": [each for each in plan.warnings if not each.startswith(incidents.REPORTED)],
            }
        return self.render_to_response(self.get_context_data(**context))
