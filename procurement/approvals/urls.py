from django.urls import path

from procurement.approvals import views

urlpatterns = [
    path("inbox/", views.InboxView.as_view(), name="inbox"),
    path("plans/<int:version>/steps/", views.StepView.as_view(), name="plan-step"),
]
