from django.urls import path

from procurement.api import views

urlpatterns = [
    path("runs/", views.RunsRoute.as_view(), name="api-runs"),
    path("runs/<int:pk>/", views.RunRoute.as_view(), name="api-run"),
    path("plans/<int:pk>/", views.PlanRoute.as_view(), name="api-plan"),
    *(
        path(f"plans/<int:pk>/{step}/", views.StepRoute.as_view(step=step), name=f"api-plan-{step}")
        for step in ("submit", "approve", "reject", "withdraw")
    ),
]
