"""One line of a plan: its reason, and what it would cost from another supplier."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from optimizer.errors import BadInput
from procurement import wording
from procurement.accounts.access import require_role
from procurement.accounts.models import Role
from procurement.planning.models import PlanLine
from procurement.planning.reasons import other_suppliers, reasons_of, switch_supplier, try_supplier
from procurement.portal.plans.plan_views import PlanPage
from procurement.portal.ui.forms import show_problems


class SwitchForm(forms.Form):
    reason = forms.CharField(max_length=200, help_text="The approver reads this.")


class LineView(PlanPage):
    template_name = "planning/line.html"
    tab = "orders"

    @cached_property
    def line(self) -> PlanLine:
        return get_object_or_404(self.plan.lines, pk=self.kwargs["pk"], cut=False)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(SwitchForm())

    def show(self, form: SwitchForm) -> HttpResponse:
        line = self.line
        plan = self.plan
        context = {
            "form": form,
            "line": line,
            "due": plan.calendar.label(line.period),
            "reason": reasons_of(plan, [line])[line.pk],
            "suppliers": {} if line.committed else other_suppliers(line),
        }
        if supplier := self.param("supplier"):
            try:
                context |= self._trial(supplier)
            except BadInput as error:
                context["problems"] = error.problems
        return self.render_to_response(self.get_context_data(**context))

    def _trial(self, supplier: str) -> dict[str, Any]:
        plan = self.plan
        switch = try_supplier(self.line, supplier)
        return {
            "switch": switch,
            "tried": plan.supplier_names[supplier],
            "spends": wording.more_or_less(switch.more_spend, plan.currency),
            "fewer_short": -switch.more_short,
            "passes_a_limit": any("limit was raised" in warning for warning in switch.plan.warnings),
            "new_lines": [
                (each, plan.supplier_names[each.supplier], plan.calendar.label(each.period))
                for each in switch.plan.orders
                if not each.committed
            ],
        }

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        line = self.line
        require_role(self.user, self.workspace, Role.BUYER, "change a line")
        form = SwitchForm(request.POST)
        if form.is_valid():
            try:
                return redirect(switch_supplier(line, self.param("supplier"), **form.cleaned_data, by=self.user))
            except BadInput as error:
                show_problems(form, error)
        return self.show(form)
