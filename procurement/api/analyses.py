from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from optimizer.analyses import Question
from optimizer.analyses.study import Future
from optimizer.errors import BadInput
from procurement.accounts.models import Role
from procurement.analyses import actions, execution
from procurement.analyses.models import LARGE_FIELDS, Analysis, Attachment
from procurement.analyses.troubles import USUAL_YEARS, Trouble, futures_of, proposed_troubles
from procurement.api.base import Route, operation
from procurement.api.fields import Cell, Shown, Strict, username
from procurement.api.lists import Listing, choice_filter
from procurement.api.runs import PlanIdField, ProgressSerializer, RunSerializer, SolvingSerializer, runs
from procurement.casefile.tables import change_factor, fraction
from procurement.planning.models import RunStatus
from procurement.portal.analyses.downloads import analysis_file
from procurement.portal.analyses.forms import FIELDS
from procurement.portal.analyses.prerequisites import what_is_missing
from procurement.portal.analyses.protect_forms import GAP, USUAL_SECONDS, YEARS

ANALYST = (Role.BUYER, "run an analysis")


class TroubleSerializer(Strict):
    name = serializers.CharField(max_length=200)
    once_in_years = serializers.FloatField(**YEARS)
    periods = serializers.IntegerField(min_value=1, help_text="How long it lasts.")
    suppliers = serializers.ListField(child=serializers.CharField(), required=False, help_text="They deliver nothing.")
    demand_factor = Cell(change_factor(name="demand_factor"), required=False, allow_null=True)
    from_period = serializers.IntegerField(required=False, allow_null=True, help_text="Null: at any time.")


class ScaleSerializer(Strict):
    once_in_years = serializers.FloatField(default=USUAL_YEARS, help_text="How often the riskiest fails.", **YEARS)


class NewAnalysisSerializer(SolvingSerializer):
    """Each kind takes the options of the command of that name."""

    kind = serializers.ChoiceField(list(FIELDS))
    as_of = serializers.IntegerField(
        required=False, allow_null=True, help_text="compare. Null: when each scenario starts."
    )
    from_period = serializers.IntegerField(required=False, help_text="outages")
    points = serializers.IntegerField(required=False, help_text="frontier")
    draws = serializers.IntegerField(required=False, help_text="stress")
    seed = serializers.IntegerField(required=False, help_text="stress")
    outage_periods = serializers.IntegerField(required=False, help_text="stress")
    outage_factor = Cell(fraction(name="outage_factor"), required=False, allow_null=False, help_text="stress")
    once_in_years = serializers.FloatField(required=False, help_text="protect, against what is proposed", **YEARS)
    troubles = serializers.ListSerializer[Any](
        child=TroubleSerializer(), required=False, max_length=50, help_text="protect, against these instead"
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        # The page's form takes the outage factor as a percentage, and leaves the engine and the gap at their defaults.
        options = ["outage_factor" if name == "outage_percent" else name for name in FIELDS[attrs["kind"]]]
        known = ["kind", *options]
        if options:
            known += ["engine", "gap"]
        others = [name for name in attrs if name not in known]
        if others:
            raise serializers.ValidationError(dict.fromkeys(others, f"{attrs['kind']} has no such option."))
        if "once_in_years" in attrs and "troubles" in attrs:
            raise serializers.ValidationError({"once_in_years": "each of the troubles has its own."})
        return attrs


class AnalysisSummarySerializer(Shown):
    created_by = username("created_by")
    attached_to = serializers.SerializerMethodField()

    class Meta:
        model = Analysis
        fields = [
            "id",
            "kind",
            "status",
            "finding",
            "error",
            "base",
            "input_digest",
            "attached_to",
            "created_by",
            "created_at",
        ]

    def get_attached_to(self, analysis: Analysis) -> list[int]:
        return sorted(each.plan_id for each in analysis.attachments.all())


class AnalysisSerializer(AnalysisSummarySerializer):
    progress = serializers.SerializerMethodField()
    result = serializers.DictField(allow_null=True, help_text="As the command of that name prints it with `--json`.")

    class Meta:
        model = Analysis
        fields = [*AnalysisSummarySerializer.Meta.fields, "progress", "result"]

    @extend_schema_field(ProgressSerializer(allow_null=True))
    def get_progress(self, analysis: Analysis) -> dict[str, int] | None:
        if not analysis.is_active:
            return None
        done, total = execution.progress(analysis)
        return {"done": done, "total": total}


class PlanChoiceSerializer(Strict):
    plan = PlanIdField(help_text="Its id.")


class PointSerializer(Strict):
    point = serializers.IntegerField(min_value=1, help_text="Its place in the result, counted from 1.")


ANALYSES = Listing(
    AnalysisSummarySerializer,
    {"kind": choice_filter("kind", FIELDS), "status": choice_filter("status", RunStatus.values)},
    parts={Attachment._meta.db_table: "analysis_id"},
)


class AnalysesRoute(Route):
    @operation("List analyses", ANALYSES.page, query=ANALYSES.query)
    def get(self) -> Any:
        found = self.workspace.analysis_set.select_related("created_by").prefetch_related("attachments")
        return ANALYSES.answer(self, found.defer(*LARGE_FIELDS))

    @operation("Ask for an analysis", AnalysisSerializer, status=202, body=NewAnalysisSerializer, role=ANALYST)
    def post(self) -> Any:
        kind = self.body.pop("kind")
        base = self.body.pop("base", None)
        if missing := what_is_missing(self.workspace, kind):
            raise BadInput([missing.reason])
        if kind == "protect":
            self.body = {"gap": GAP, "time_limit": USUAL_SECONDS, "futures": self.futures(), **self.body}
        analysis = actions.request_analysis(self.workspace, kind, Question(**self.body), by=self.user, base=base)
        return self.created(AnalysisSerializer(analysis).data, 202, "api-analysis", analysis.pk)

    def futures(self) -> tuple[Future, ...]:
        if "troubles" in self.body:
            troubles = [Trouble(**each) for each in self.body.pop("troubles")]
        else:
            troubles = proposed_troubles(self.workspace, self.body.pop("once_in_years", USUAL_YEARS))
        return futures_of(self.workspace, troubles)


class TroublesRoute(Route):
    @operation("Propose what to protect a plan against", TroubleSerializer(many=True), query=ScaleSerializer)
    def get(self) -> Any:
        return TroubleSerializer(proposed_troubles(self.workspace, self.query["once_in_years"]), many=True).data


class OfAnalysis(Route):
    model = Analysis

    def analysis(self) -> Analysis:
        analysis: Analysis = self.find(Analysis.objects.all())
        return analysis

    def serialized(self) -> Any:
        return AnalysisSerializer(self.analysis()).data


class AnalysisRoute(OfAnalysis):
    @operation("Read an analysis, with its progress or its result", AnalysisSerializer)
    def get(self) -> Any:
        return self.serialized()


class CancelRoute(OfAnalysis):
    locks_workspace = False

    @operation("Cancel an analysis", AnalysisSerializer)
    def post(self) -> Any:
        actions.cancel_analysis(self.analysis(), by=self.user)
        return self.serialized()


class AttachRoute(OfAnalysis):
    @operation(
        "Attach an analysis to a plan, for its approver", AnalysisSerializer, body=PlanChoiceSerializer, role=ANALYST
    )
    def post(self) -> Any:
        actions.attach(self.analysis(), self.body["plan"], by=self.user)
        return self.serialized()


class DetachRoute(OfAnalysis):
    @operation("Take an analysis off a draft", AnalysisSerializer, body=PlanChoiceSerializer, role=ANALYST)
    def post(self) -> Any:
        actions.detach(self.analysis(), self.body["plan"], by=self.user)
        return self.serialized()


class PointRoute(OfAnalysis):
    @operation(
        "Make a plan of a frontier's point, or of one of a protection's plans",
        RunSerializer,
        status=202,
        body=PointSerializer,
        role=ANALYST,
    )
    def post(self) -> Any:
        run = actions.plan_from_point(self.analysis(), self.body["point"], by=self.user)
        return self.created(RunSerializer(runs().get(pk=run.pk)).data, 202, "api-run", run.pk)


def _file_route(ending: str) -> type[Route]:
    class FileRoute(OfAnalysis):
        @operation(f"Download a result as .{ending}", file_format=ending)
        def get(self) -> Any:
            return analysis_file(self.analysis(), ending)

    return FileRoute


urlpatterns = [
    path("troubles/", TroublesRoute.as_view()),
    path("analyses/", AnalysesRoute.as_view()),
    path("analyses/<int:id>/", AnalysisRoute.as_view(), name="api-analysis"),
    path("analyses/<int:id>/cancel/", CancelRoute.as_view()),
    path("analyses/<int:id>/attach/", AttachRoute.as_view()),
    path("analyses/<int:id>/detach/", DetachRoute.as_view()),
    path("analyses/<int:id>/plan/", PointRoute.as_view()),
    *(path(f"analyses/<int:id>/result.{ending}", _file_route(ending).as_view()) for ending in ("xlsx", "csv")),
]
