from typing import Any

from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django_htmx.http import HttpResponseClientRefresh

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.planning.models import Run, RunStatus
from procurement.planning.runs import accept_run, best_so_far, cancel_run, request_run
from procurement.planning.versions import current_plan
from procurement.portal.plans.forms import RunForm
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.views import WorkspaceAction, WorkspacePage


class NewRunView(WorkspacePage):
    template_name = "planning/new_run.html"
    section = "plans"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        initial = {"base": current_plan(self.workspace), "scenario": self.param("scenario")}
        form = RunForm(self.workspace, initial=initial)
        return self.render_to_response(self.get_context_data(form=form))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, "make a plan")
        form = RunForm(self.workspace, request.POST)
        if form.is_valid():
            try:
                return redirect(request_run(self.workspace, form.options(), by=self.user, base=form.base_plan()))
            except BadInput as error:
                show_problems(form, error)
        return self.render_to_response(self.get_context_data(form=form))


class RunView(WorkspacePage):
    template_name = "planning/run.html"
    section = "plans"

    def get(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        run = self.find(Run.objects.defer("base_orders"), pk=kwargs["pk"])
        if request.htmx and not run.is_active:
            return HttpResponseClientRefresh()
        if run.status == RunStatus.DONE:
            return redirect(run.plan)
        parts = run.parts.aggregate(total=Count("pk"), done=Count("pk", filter=Q(pending=False)))
        on_base = run.mode != "fresh" and Run.objects.filter(pk=run.pk, base_orders__isnull=True).exists()
        if request.htmx:
            self.template_name = "planning/progress.html"
        return self.render_to_response(
            self.get_context_data(run=run, parts=parts, on_base=on_base, best=best_so_far(run))
        )


class CancelRunView(WorkspaceAction):
    act = staticmethod(cancel_run)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        run = self.find(Run.objects.defer("base_orders"), pk=kwargs["pk"])
        try:
            self.act(run, by=self.user)
        except Conflict as conflict:
            messages.info(request, str(conflict))
        return redirect(run)


class AcceptRunView(CancelRunView):
    act = staticmethod(accept_run)
