from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.generic import TemplateView

from procurement.accounts.models import Workspace


class HomeView(TemplateView):
    template_name = "dashboard/home.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        workspaces = Workspace.objects.restrict(request.user)
        if len(workspaces) == 1:
            return redirect(workspaces[0])
        return self.render_to_response({"workspaces": workspaces})
