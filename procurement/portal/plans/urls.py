from django.urls import path

from procurement.portal.plans import compare_views, line_views, pin_views, plan_views, run_views

urlpatterns = [
    path("runs/new/", run_views.NewRunView.as_view(), name="new-run"),
    path("runs/<int:pk>/", run_views.RunView.as_view(), name="run"),
    path("runs/<int:pk>/cancel/", run_views.CancelRunView.as_view(), name="cancel-run"),
    path("runs/<int:pk>/accept/", run_views.AcceptRunView.as_view(), name="accept-run"),
    path("plans/", plan_views.PlanListView.as_view(), name="plans"),
    path("plans/<int:version>/", plan_views.PlanView.as_view(), name="plan"),
    path("plans/<int:version>/orders/", plan_views.LinesView.as_view(), name="plan-orders"),
    path("plans/<int:version>/lines/<int:pk>/", line_views.LineView.as_view(), name="plan-line"),
    path("plans/<int:version>/state/", plan_views.StateView.as_view(), name="plan-state"),
    path("plans/<int:version>/cut/", plan_views.LinesView.as_view(tab="cut"), name="plan-cut"),
    path("plans/<int:version>/shortages/", plan_views.ShortagesView.as_view(), name="plan-shortages"),
    path("plans/<int:version>/compare/", compare_views.CompareView.as_view(), name="plan-compare"),
    path("plans/<int:version>/changes/", compare_views.ChangesView.as_view(), name="plan-changes"),
    path("plans/<int:version>/record/", compare_views.RecordView.as_view(), name="plan-record"),
    path("plans/<int:version>/pin/", pin_views.PinView.as_view(), name="plan-pin"),
    path("plans/<int:version>/model.lp", plan_views.ModelView.as_view(), {"file_format": "lp"}, name="plan-lp"),
    path("plans/<int:version>/model.mps", plan_views.ModelView.as_view(), {"file_format": "mps"}, name="plan-mps"),
    path("plans/<int:version>/plan.json", plan_views.PlanJsonView.as_view(), name="plan-json"),
]
