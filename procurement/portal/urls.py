"""The routes of every page. Each folder's urls.py lists the pages of that folder."""

from django.urls import include, path

from procurement.portal.workspaces.views import HomeView, WorkspacesView

# These addresses follow the workspace's own, as in /w/demo/plans/.
workspace_patterns = [
    path("", include("procurement.portal.analyses.urls")),
    path("", include("procurement.portal.approvals.urls")),
    path("", include("procurement.portal.audit.urls")),
    path("", include("procurement.portal.data.urls")),
    path("", include("procurement.portal.data.upload_urls")),
    path("", include("procurement.portal.forecast.urls")),
    path("", include("procurement.portal.orders.urls")),
    path("", include("procurement.portal.today.urls")),
    path("", include("procurement.portal.plans.urls")),
    path("", include("procurement.portal.products.urls")),
    path("", include("procurement.portal.replay.urls")),
    path("", include("procurement.portal.suppliers.urls")),
    path("", include("procurement.portal.webhooks.urls")),
]

urlpatterns = [
    path("", HomeView.as_view(), name="home"),
    path("workspaces/", WorkspacesView.as_view(), name="workspaces"),
    path("accounts/", include("procurement.portal.account.urls")),
    path("", include("procurement.portal.members.urls")),
    path("", include("procurement.portal.status.urls")),
    path("w/<slug:slug>/", include(workspace_patterns)),
]
