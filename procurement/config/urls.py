from django.contrib import admin
from django.urls import include, path

from procurement.config.health import healthz, web_health
from procurement.editing.workspaces import HomeView, WorkspacesView
from procurement.operations.views import status

urlpatterns = [
    path("", HomeView.as_view(), name="home"),
    path("workspaces/", WorkspacesView.as_view(), name="workspaces"),
    path("healthz/", healthz, name="healthz"),
    path("healthz/web/", web_health),
    path("status/", status, name="status"),
    path("", include("procurement.signon.urls")),
    path("accounts/", include("procurement.accounts.urls")),
    path("", include("procurement.members.urls")),
    path("api/", include("procurement.api.urls")),
    path("w/<slug:slug>/", include("procurement.analyses.urls")),
    path("w/<slug:slug>/", include("procurement.approvals.urls")),
    path("w/<slug:slug>/", include("procurement.audit.urls")),
    path("admin/", admin.site.urls),
    path("w/<slug:slug>/", include("procurement.dashboard.urls")),
    path("w/<slug:slug>/", include("procurement.editing.urls")),
    path("w/<slug:slug>/", include("procurement.exchange.urls")),
    path("w/<slug:slug>/", include("procurement.forecasting.urls")),
    path("w/<slug:slug>/", include("procurement.ordering.urls")),
    path("w/<slug:slug>/", include("procurement.planning.urls")),
    path("w/<slug:slug>/", include("procurement.scorecards.urls")),
    path("w/<slug:slug>/", include("procurement.webhooks.urls")),
]
handler400 = "procurement.config.error_pages.bad_request"
handler500 = "procurement.config.error_pages.server_error"
