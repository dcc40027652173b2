from functools import cached_property
from typing import Any

import django_tables2
from django.contrib import messages
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django_htmx.http import HttpResponseClientRefresh

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, require_role, why_not
from procurement.accounts.models import Role
from procurement.analyses import actions, execution
from procurement.analyses.models import LARGE_FIELDS, Analysis
from procurement.planning.models import Plan, RunStatus
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import plan_choices
from procurement.portal.analyses.downloads import analysis_file
from procurement.portal.analyses.forms import QuestionForm
from procurement.portal.analyses.prerequisites import what_is_missing
from procurement.portal.analyses.protect_forms import ProtectForm
from procurement.portal.analyses.tables import shown_table
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.tables import moment_column
from procurement.portal.ui.views import ListPage, WorkspacePage
from procurement.reports.documents.tables import FIGURES
from procurement.reports.findings import KINDS

ACTION = "run an analysis"


class AnalysesPage(WorkspacePage):
    section = "analyses"

    @cached_property
    def why_not_editor(self) -> str | None:
        return why_not(self.user, self.workspace, Role.BUYER, ACTION)


class AnalysisTable(django_tables2.Table):
    kind = django_tables2.Column("Analysis", linkify=True, attrs={"td": {"class": "nowrap"}})
    finding = django_tables2.Column("Finding", orderable=False, empty_values=())
    created_by = django_tables2.Column("Made by", order_by="created_by__username")
    created_at = moment_column("Made")

    def render_finding(self, record: Analysis) -> str:
        return record.finding or f"{record.get_status_display()}."


class AnalysesView(AnalysesPage, ListPage):
    template_name = "analyses/analyses.html"

    def table(self, search: str) -> AnalysisTable:
        found = self.workspace.analysis_set.select_related("created_by", "workspace").defer(*LARGE_FIELDS)
        kinds = [name for name, kind in KINDS.items() if search.casefold() in kind.title.casefold()]
        found = found.filter(Q(kind__in=kinds) | Q(finding__icontains=search))
        return AnalysisTable(
            found, order_by="-created_at", empty_text="None matches." if search else "None has been run yet."
        )

    def content(self) -> dict[str, Any]:
        return {"kinds": KINDS}


class NewAnalysisView(AnalysesPage):
    def get_template_names(self) -> list[str]:
        return ["analyses/protect.html" if self.kind == "protect" else "analyses/new.html"]

    @cached_property
    def kind(self) -> str:
        if self.kwargs["kind"] not in KINDS:
            raise Http404
        return str(self.kwargs["kind"])

    @cached_property
    def form(self) -> QuestionForm | ProtectForm:
        data = self.request.POST if self.request.method == "POST" else None
        return (
            ProtectForm(self.workspace, data)
            if self.kind == "protect"
            else QuestionForm(self.workspace, self.kind, data)
        )

    def content(self) -> dict[str, Any]:
        return {
            "kind": KINDS[self.kind],
            "form": self.form,
            "missing": what_is_missing(self.workspace, self.kind),
            "has_no_plan": "base" in self.form.fields and not self.workspace.plan_set.exists(),
        }

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, ACTION)
        form = self.form
        if form.is_valid() and not what_is_missing(self.workspace, self.kind):
            try:
                base = form.cleaned_data.get("base")
                analysis = actions.request_analysis(self.workspace, self.kind, form.question(), by=self.user, base=base)
                return redirect(analysis)
            except BadInput as error:
                show_problems(form, error)
        return self.render_to_response(self.get_context_data())


class AnalysisPage(AnalysesPage):
    @cached_property
    def analysis(self) -> Analysis:
        found: Analysis = self.find(Analysis.objects.select_related("workspace", "created_by"), pk=self.kwargs["pk"])
        return found


class AnalysisView(AnalysisPage):
    template_name = "analyses/analysis.html"

    def get(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        if request.htmx and not self.analysis.is_active:
            return HttpResponseClientRefresh()
        if request.htmx:
            self.template_name = "analyses/progress.html"
        return super().get(request, *args, **kwargs)

    def is_stale(self) -> bool:
        analysis = self.analysis
        scenarios = set(analysis.scenarios)
        if analysis.kind == "compare":
            # A comparison covers every scenario, so a new scenario makes it stale too.
            scenarios.update(self.workspace.scenario_set.values_list("code", flat=True))
        return StalenessCheck(self.workspace).differs_from(analysis.snapshot_id, sorted(scenarios))

    def content(self) -> dict[str, Any]:
        analysis = self.analysis
        content = {"analysis": analysis, "kind": KINDS[analysis.kind]}
        if analysis.status != RunStatus.DONE:
            done, total = execution.progress(analysis) if analysis.is_active else (0, 0)
            return content | {"done": done, "total": total}
        tables = [shown_table(table) for table in analysis.report.tables if table.rows]
        open_plans = plan_choices(self.workspace).filter(state__in=actions.OPEN_TO_ATTACH)
        return content | {
            "report": analysis.report,
            "tables": tables,
            "figures": FIGURES,
            "has_plans": analysis.kind in ("frontier", "protect") and not self.why_not_editor,
            "stale": self.is_stale(),
            "attachments": analysis.attachments.select_related("plan__workspace").order_by("pk"),
            "open_plans": open_plans.exclude(attachments__analysis=analysis)[:50],
        }

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        analysis = self.analysis
        action = request.POST.get("action")
        require_role(self.user, self.workspace, Role.BUYER, ACTION)
        # This is the row of one of its plans if the action is "plan", and otherwise a plan's version.
        posted_number = request.POST.get("number", "")[:9]
        number = int(posted_number) if posted_number.isdecimal() else 0
        try:
            if action == "plan":
                return redirect(actions.plan_from_point(analysis, number, by=self.user))
            if action == "cancel":
                actions.cancel_analysis(analysis, by=self.user)
            else:
                plan = self.find(Plan.objects.all(), version=number)
                if action == "detach":
                    actions.detach(analysis, plan, by=self.user)
                    messages.info(request, f"It is no longer attached to {plan}.")
                else:
                    actions.attach(analysis, plan, by=self.user)
                    messages.info(request, f"It is now attached to {plan}.")
        except (Conflict, BadInput) as refusal:
            messages.info(request, str(refusal))
        return redirect(analysis)


class DownloadView(AnalysisPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        return analysis_file(self.analysis, kwargs["file_format"])
