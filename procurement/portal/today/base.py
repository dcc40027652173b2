from functools import cached_property
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render

from optimizer.errors import BadInput
from procurement.catalog.models import Settings
from procurement.planning.models import Plan
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import current_plan
from procurement.portal.plans.plan_views import WithPlans


class DashboardPage(WithPlans):
    """Shows today's data beside one plan: the current one, or the one that `?plan=` names."""

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except BadInput as error:
            context = {"view": self, "workspace": self.workspace, "problems": error.problems}
            return render(request, "dashboard/bad_data.html", context)

    @cached_property
    def plan(self) -> Plan | None:
        return self.plan_named("plan") or current_plan(self.workspace)

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.workspace)

    @cached_property
    def staleness(self) -> StalenessCheck:
        return StalenessCheck(self.workspace)

    def is_plan_stale(self) -> bool:
        return self.plan is not None and self.staleness.outdates(self.plan)

    def content(self) -> dict[str, Any]:
        return {"plan": self.plan, "settings": self.settings}
