from django.urls import include, path, re_path

from procurement.api import (
    analyses,
    case,
    forecasts,
    lots,
    order_changes,
    orders,
    plans,
    problems,
    replays,
    runs,
    stock,
    tables,
    today,
    trail,
    webhooks,
)
from procurement.api.base import NoSuchRoute
from procurement.api.reference import ReferenceView, SchemaView

SUBJECTS = (
    case,
    tables,
    runs,
    plans,
    analyses,
    forecasts,
    replays,
    orders,
    order_changes,
    problems,
    stock,
    lots,
    today,
    trail,
    webhooks,
)

urlpatterns = [
    path("v1/schema/", SchemaView.as_view(), name="api-schema"),
    path("v1/docs/", ReferenceView.as_view(), name="api-docs"),
    path("v1/workspaces/", case.WorkspacesRoute.as_view()),
    path("v1/workspaces/<slug:slug>/", include([route for subject in SUBJECTS for route in subject.urlpatterns])),
    re_path(r"", NoSuchRoute.as_view()),
]
