"""The page that offers the recommended settings to a workspace that lacks them."""

from functools import cached_property
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django_htmx.http import HttpResponseClientRefresh

from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.adoption import actions
from procurement.adoption.models import Trial
from procurement.casefile.recommended import STARTER_CRITERIA
from procurement.casefile.setting_words import setting_changes
from procurement.catalog.models import Settings
from procurement.catalog.recommended import settings_lacking
from procurement.jobs.models import JobStatus
from procurement.portal.ui.paging import PAGE_SIZE
from procurement.portal.ui.views import DataPage, parse_id


class RecommendedView(DataPage):
    template_name = "adoption/recommended.html"
    section = "settings"

    @cached_property
    def trial(self) -> Trial | None:
        return self.workspace.trial_set.order_by("pk").last()

    def get(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.htmx:
            return HttpResponse(status=204) if self.trial and self.trial.is_active else HttpResponseClientRefresh()
        return super().get(request, *args, **kwargs)

    def content(self) -> dict[str, Any]:
        settings = Settings.of(self.workspace)
        content: dict[str, Any] = {
            "changes": setting_changes(vars(settings), vars(settings) | settings_lacking(settings)),
            "criteria": [] if self.workspace.criterion_set.exists() else list(STARTER_CRITERIA),
            "trial": self.trial,
        }
        if self.trial is None or self.trial.status != JobStatus.DONE or self.trial.outcome is None:
            return content
        if reason := actions.why_not_adopt(self.trial):
            return content | {"outdated": reason}
        outcome = self.trial.outcome
        return content | {
            "outcome": outcome,
            "plans": (outcome.before, outcome.after),
            "stock": Paginator(outcome.stock, PAGE_SIZE).get_page(self.param("page")),
        }

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, actions.ACTION)
        action = request.POST.get("action")
        try:
            if action == "dismiss":
                actions.dismiss_offer(self.workspace, by=self.user)
                messages.info(request, "Your settings stay as they are. The offer is still under Settings.")
                return redirect(self.workspace)
            if action == "adopt":
                actions.adopt_settings(self._posted_trial(), by=self.user)
                messages.info(request, "The recommended settings are stored. Make a new plan to use them.")
                return redirect(self.workspace)
            if action == "cancel":
                actions.cancel_trial(self._posted_trial(), by=self.user)
            else:
                actions.request_trial(self.workspace, by=self.user)
        except Conflict as conflict:
            messages.info(request, f"Nothing was changed. {conflict}")
        return redirect(request.path)

    def _posted_trial(self) -> Trial:
        trial: Trial = self.find(Trial.objects.all(), pk=parse_id(self.request.POST.get("trial", "")))
        return trial
