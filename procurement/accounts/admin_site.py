"""The admin site. Membership of a workspace opens it, and roles decide what can be done there."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.decorators import method_decorator

from procurement.accounts.models import Workspace


class PortalAdminSite(admin.AdminSite):
    site_header = site_title = "Wardplan admin"
    index_title = "Data and accounts"

    def has_permission(self, request: HttpRequest) -> bool:
        user = request.user
        return user.is_active and (user.is_superuser or Workspace.objects.restrict(user).exists())

    def get_urls(self) -> list[Any]:
        """Django's "view on site" route would give away the address of any object, in any workspace."""
        return [url for url in super().get_urls() if getattr(url, "name", None) != "view_on_site"]

    @method_decorator(login_not_required)
    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        """There is one way in, so that whatever guards the portal's sign-in guards this site too."""
        if request.user.is_authenticated and not self.has_permission(request):
            raise PermissionDenied("You are not a member of any workspace.")
        return redirect_to_login(request.GET.get("next") or reverse("admin:index"))
