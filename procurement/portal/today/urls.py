from django.urls import path

from procurement.portal.today import views

urlpatterns = [
    path("", views.TodayView.as_view(), name="overview"),
    path("today/plan/", views.PlanPartView.as_view(), name="today-plan"),
    path("today/email/", views.DailyEmailView.as_view(), name="daily-email"),
]
