from django.urls import path

from procurement.scorecards.views import ScorecardsView

urlpatterns = [path("suppliers/performance/", ScorecardsView.as_view(), name="scorecards")]
