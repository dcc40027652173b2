"""Creating a workspace, and changing its name and engine."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.generic import TemplateView

from procurement.accounts.access import require_role, why_not
from procurement.accounts.models import Role, Workspace
from procurement.portal.ui.views import LAST_WORKSPACE, DataPage
from procurement.portal.workspaces.actions import CHANGE, change_workspace, create_workspace, why_not_create


class WorkspaceForm(forms.ModelForm[Workspace]):
    class Meta:
        model = Workspace
        fields = ["name", "engine"]
        help_texts = {"name": "Such as the hospital's or the department's."}


class WorkspacesView(TemplateView):
    template_name = "editing/workspaces.html"

    def form(self, data: Any = None) -> WorkspaceForm:
        form = WorkspaceForm(data)
        del form.fields["engine"]
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        user = self.request.user
        return {
            "workspaces": Workspace.objects.restrict(user),
            "why_not": why_not_create(user),
            "form": self.form(),
        } | kwargs

    def post(self, request: HttpRequest) -> HttpResponse:
        form = self.form(request.POST)
        if form.is_valid():
            return redirect(create_workspace(form.cleaned_data["name"], by=request.user))
        return self.render_to_response(self.get_context_data(form=form))


class WorkspaceView(DataPage):
    template_name = "editing/workspace.html"
    section = "settings"

    @property
    def why_not_editor(self) -> str | None:
        return why_not(self.user, self.workspace, Role.ADMIN, CHANGE)

    def content(self) -> dict[str, Any]:
        data = self.request.POST if self.request.method == "POST" else None
        return {"form": WorkspaceForm(data, instance=Workspace.objects.get(pk=self.workspace.pk))}

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.ADMIN, CHANGE)
        context = self.get_context_data()
        form = context["form"]
        if not form.is_valid():
            return self.render_to_response(context)
        change_workspace(self.workspace, form.cleaned_data["name"], form.cleaned_data["engine"], by=self.user)
        messages.info(request, "Saved.")
        return redirect(request.path)


class HomeView(WorkspacesView):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """Opens the workspace that was open last or, after signing in, the one that the user joined last."""
        workspaces = Workspace.objects.restrict(request.user)
        joined = workspaces.filter(membership__user=request.user.pk).order_by("membership__pk")
        workspace = workspaces.filter(slug=request.COOKIES.get(LAST_WORKSPACE, "")).first() or joined.last()
        if workspace is None and workspaces.count() == 1:
            workspace = workspaces.get()
        return redirect(workspace) if workspace else super().get(request, *args, **kwargs)
