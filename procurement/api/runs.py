from typing import Any

from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from optimizer import Options
from optimizer.options import ENGINES, MAX_TIME_LIMIT, MODES
from procurement.accounts.models import Role
from procurement.api.base import Route, operation
from procurement.api.fields import Amount, Shown, Strict, username
from procurement.api.lists import Listing, choice_filter, text_filter
from procurement.planning.models import Plan, Run, RunPart, RunStatus
from procurement.planning.runs import accept_run, best_so_far, cancel_run, request_run


class PlanIdField(serializers.IntegerField):
    def run_validation(self, data: Any = serializers.empty) -> Plan | None:
        pk = super().run_validation(data)
        plan: Plan | None = self.context["workspace"].plan_set.filter(pk=pk).first()
        if pk is not None and plan is None:
            raise serializers.ValidationError("This workspace has no plan with this id.")
        return plan


class SolvingSerializer(Strict):
    scenario = serializers.CharField(required=False, allow_null=True)
    engine = serializers.ChoiceField(ENGINES, required=False)
    base = PlanIdField(required=False, allow_null=True, help_text="The id of the plan whose orders count as placed.")
    gap = serializers.FloatField(required=False, min_value=0)
    time_limit = serializers.FloatField(required=False, min_value=0, max_value=MAX_TIME_LIMIT, help_text="In seconds.")


class NewRunSerializer(SolvingSerializer):
    mode = serializers.ChoiceField(MODES, required=False)
    as_of = serializers.IntegerField(required=False, min_value=1)


class ProgressSerializer(serializers.Serializer[Any]):
    done = serializers.IntegerField()
    total = serializers.IntegerField(help_text="0 until a worker has begun.")


class BestSoFarSerializer(serializers.Serializer[Any]):
    objective = Amount()
    gap = serializers.FloatField()


class RunSerializer(Shown):
    plan = serializers.IntegerField(source="plan_id", allow_null=True)
    scenario = serializers.SerializerMethodField()
    progress = serializers.SerializerMethodField()
    best_so_far = serializers.SerializerMethodField()
    created_by = username("created_by")

    class Meta:
        model = Run
        fields = [
            "id",
            "status",
            "plan",
            "error",
            "progress",
            "best_so_far",
            "scenario",
            "mode",
            "as_of",
            "engine",
            "base",
            "gap",
            "time_limit",
            "created_by",
            "created_at",
        ]

    def get_scenario(self, run: Run) -> str | None:
        return run.scenario or None

    @extend_schema_field(ProgressSerializer(allow_null=True))
    def get_progress(self, run: Any) -> dict[str, int] | None:
        return {"done": run.parts_done, "total": run.parts_in_all} if run.is_active else None

    @extend_schema_field(BestSoFarSerializer(allow_null=True))
    def get_best_so_far(self, run: Run) -> Any:
        best = best_so_far(run)
        return best and BestSoFarSerializer(best).data


def runs() -> QuerySet[Any]:
    """Runs with their plan and progress. It is one query, so that a run's status and its plan agree."""

    def count(**lookups: Any) -> Coalesce:
        parts = RunPart.objects.filter(run=OuterRef("pk"), **lookups).values("run")
        return Coalesce(Subquery(parts.annotate(count=Count("pk")).values("count")), 0)

    plan = Subquery(Plan.objects.filter(run=OuterRef("pk")).values("pk"))
    found = Run.objects.annotate(plan_id=plan, parts_done=count(pending=False), parts_in_all=count())
    return found.select_related("created_by").defer("base_orders")


RUNS = Listing(
    RunSerializer,
    {
        "status": choice_filter("status", RunStatus.values),
        "mode": choice_filter("mode", MODES),
        "scenario": text_filter("scenario"),
    },
)


class RunsRoute(Route):
    @operation("List runs", RUNS.page, query=RUNS.query)
    def get(self) -> Any:
        return RUNS.answer(self, runs().filter(workspace=self.workspace))

    @operation("Ask for a plan", RunSerializer, status=202, body=NewRunSerializer, role=(Role.BUYER, "make a plan"))
    def post(self) -> Any:
        base = self.body.pop("base", None)
        run = request_run(self.workspace, Options(**self.body), by=self.user, base=base)
        return self.created(RunSerializer(runs().get(pk=run.pk)).data, 202, "api-run", run.pk)


class RunRoute(Route):
    @operation("Read a run, with its progress", RunSerializer)
    def get(self) -> Any:
        return RunSerializer(self.find(runs())).data


class CancelRunRoute(Route):
    locks_workspace = False

    @operation("Cancel a run", RunSerializer)
    def post(self) -> Any:
        cancel_run(self.find(runs()), by=self.user)
        return RunSerializer(self.find(runs())).data


class AcceptRunRoute(Route):
    locks_workspace = False

    @operation("End a run's search, and store its best plan so far", RunSerializer, status=202)
    def post(self) -> Any:
        accept_run(self.find(runs()), by=self.user)
        return RunSerializer(self.find(runs())).data


urlpatterns = [
    path("runs/", RunsRoute.as_view(), name="api-runs"),
    path("runs/<int:id>/", RunRoute.as_view(), name="api-run"),
    path("runs/<int:id>/cancel/", CancelRunRoute.as_view()),
    path("runs/<int:id>/accept/", AcceptRunRoute.as_view()),
]
