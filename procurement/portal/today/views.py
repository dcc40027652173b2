from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from procurement.accounts.access import Conflict
from procurement.planning.models import ACTIVE
from procurement.portal.today import daily_email
from procurement.portal.today.agenda import MAX_LISTED, Agenda
from procurement.portal.today.base import DashboardPage
from procurement.portal.today.cover_bars import DAYS_SHOWN, CoverBar
from procurement.portal.ui.views import WorkspaceAction


class TodayView(DashboardPage):
    template_name = "today/today.html"
    section = "overview"

    @cached_property
    def agenda(self) -> Agenda:
        return Agenda(self.workspace, self.user, self.plan)

    def content(self) -> dict[str, Any]:
        agenda = self.agenda
        runs = self.workspace.run_set.filter(status__in=ACTIVE).select_related("created_by").defer("base_orders")
        return super().content() | {
            "agenda": agenda,
            "rows": [
                (each, CoverBar.of(each), agenda.requests_by_product.get(each.position.product_id))
                for each in agenda.first_to_run_out
            ],
            "days_shown": DAYS_SHOWN,
            "late": agenda.late[:MAX_LISTED],
            "runs": runs.order_by("pk"),
            "membership": self.workspace.membership_set.filter(user=self.user).first(),
        }


class PlanPartView(TodayView):
    """The part of Today that rests on the plan."""

    template_name = "today/plan.html"

    def content(self) -> dict[str, Any]:
        return {"plan": self.plan, "agenda": self.agenda}


class DailyEmailView(WorkspaceAction):
    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        is_wanted = request.POST.get("wanted") == "yes"
        try:
            daily_email.subscribe(self.workspace, self.user, is_wanted=is_wanted)
            outcome = f"From tomorrow, this page comes to {self.user.email} each morning."
            messages.info(request, outcome if is_wanted else "You no longer get the daily email.")
        except Conflict as conflict:
            messages.info(request, str(conflict))
        return redirect(self.workspace)
