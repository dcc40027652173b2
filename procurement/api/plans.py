"""Plans, their lines, differences and documents, and the steps of their approval."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Sum
from django.urls import path
from rest_framework import serializers

from optimizer.options import MODES
from optimizer.plan import COST_NAMES
from procurement.accounts.access import BadField
from procurement.api.base import Route, operation
from procurement.api.case import NUMBERS, DifferenceSerializer
from procurement.api.fields import Amount, Described, Shown, Strict, shaped, texts, username
from procurement.api.lists import Listing, choice_filter, number_filter, text_filter
from procurement.api.runs import PlanIdField
from procurement.approvals.actions import ACTIONS
from procurement.approvals.document import plan_document
from procurement.approvals.models import Step
from procurement.approvals.review import Review
from procurement.planning import comparison
from procurement.planning.headline import headline_of
from procurement.planning.models import LARGE_FIELDS, Plan, PlanLine
from procurement.planning.staleness import StalenessCheck
from procurement.planning.versions import read_plan
from procurement.portal.ui.downloads import file_response
from procurement.reports.documents import render

KINDS = ("regular", "emergency")
KIND = {"type": "string", "enum": list(KINDS)}
Plain = serializers.Serializer[Any]
TOTAL_SPEND = "What will be paid: the goods, transport, ordering and delivery."
STEP_SUMMARIES = {
    "submit": "Submit a draft for approval",
    "approve": "Give one approval. The plan stays submitted until it has all that it needs.",
    "reject": "Reject a plan. The comment is required.",
    "withdraw": "Make a plan that you submitted a draft again",
    "comment": "Comment on a plan",
}


class PlanSummarySerializer(Shown):
    scenario = serializers.SerializerMethodField()
    created_by = username("created_by")
    total_spend = Amount(read_only=True, help_text=f"{TOTAL_SPEND} `spend` is for the goods alone.")

    class Meta:
        model = Plan
        fields = [
            "id",
            "version",
            "state",
            "digest",
            "run",
            "base",
            "scenario",
            "mode",
            "as_of",
            "status",
            "gap",
            "proof",
            "objective",
            "total_cost",
            "spend",
            "total_spend",
            "currency",
            "periods",
            "period_length",
            "start_date",
            "today",
            "first_shortage",
            "created_by",
            "created_at",
        ]

    def get_scenario(self, plan: Plan) -> str | None:
        return plan.scenario or None


class CellSerializer(Plain):
    product = serializers.CharField()
    supplier = serializers.CharField()
    period = serializers.IntegerField()
    kind = Described(KIND)


class LineOfPlanSerializer(CellSerializer):
    place_in = serializers.IntegerField()
    quantity = serializers.IntegerField()
    delay = serializers.IntegerField()
    unit_price = Amount()
    committed = serializers.BooleanField()
    pinned = serializers.BooleanField()
    order_by_date = serializers.DateField(required=False)
    supplier_sku = serializers.CharField(required=False)
    due_date = serializers.DateField(required=False, help_text="In a plan from today, the day on which it is due.")
    arrives_on = serializers.DateField(required=False, help_text="In a plan from today, that day after any delay.")


class StockSerializer(Plain):
    product = serializers.CharField()
    period = serializers.IntegerField()
    required = serializers.IntegerField()  # type: ignore[assignment]
    closing = serializers.IntegerField()
    short = serializers.IntegerField()
    target = serializers.IntegerField(help_text="The closing stock that the plan aims for.")
    dipped = serializers.IntegerField(help_text="Units below the target on the eve of each delivery, added up.")
    expired = serializers.IntegerField(help_text="Units that reach the end of their life unused.")


class DaysOfSubstitutionSerializer(Plain):
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    quantity = serializers.IntegerField()


class SubstitutionSerializer(Plain):
    product = serializers.CharField()
    substitute = serializers.CharField()
    period = serializers.IntegerField()
    quantity = serializers.IntegerField(help_text="Units of the product's demand.")
    days = DaysOfSubstitutionSerializer(many=True, help_text="Empty unless it is a plan from today.")


class RunsShortSerializer(Plain):
    product = serializers.CharField(source="code")
    period = serializers.IntegerField(source="level.period")
    day = serializers.DateField(allow_null=True, help_text="Null unless it is a plan from today.")


class BelowTargetSerializer(Plain):
    product = serializers.CharField(source="code")
    period = serializers.IntegerField(source="level.period")


class AtRiskSerializer(Plain):
    """Each product with the first time that it is at risk, the earliest first."""

    short = RunsShortSerializer(many=True)
    below_target = BelowTargetSerializer(many=True, help_text="Without the products that run short.")


class ShortageSerializer(Plain):
    product = serializers.CharField()
    cause = serializers.CharField()
    period = serializers.IntegerField()
    short = serializers.IntegerField()
    causes = serializers.DictField(child=texts())


class PinOfPlanSerializer(CellSerializer):
    quantity = serializers.IntegerField()
    reason = serializers.CharField(allow_blank=True)
    applied = serializers.BooleanField()


class PlanSerializer(Plain):
    """The plan as JSON, with what the portal knows of it."""

    id = serializers.IntegerField()
    version = serializers.IntegerField()
    format = serializers.IntegerField()
    as_of = serializers.IntegerField()
    state = Described({"type": "string", "enum": Plan.State.values})
    status = Described({"type": "string", "enum": ["optimal", "feasible"]})
    digest = serializers.CharField()
    engine = serializers.CharField()
    mode = serializers.CharField()
    stale = serializers.BooleanField()
    changes = DifferenceSerializer(many=True, help_text="In the data, since the plan was made.")
    solved_by = serializers.DictField(child=texts())
    scenario = serializers.CharField(allow_null=True)
    today = serializers.DateField(allow_null=True, help_text="The day on which it begins, if it is a plan from today.")
    spend = Amount(help_text=f"{TOTAL_SPEND} The list of plans has it as `total_spend`.")
    at_risk = AtRiskSerializer()
    objective = Amount()
    bound = Amount()
    risk = Amount()
    exposure = Amount()
    gap = serializers.FloatField()
    costs = shaped("Costs", {name: Amount() for name in COST_NAMES}, serializers.Serializer)()
    supplier_risk = Described(NUMBERS)
    orders = LineOfPlanSerializer(many=True)
    cut = LineOfPlanSerializer(many=True)
    stock = StockSerializer(many=True)
    substitutions = SubstitutionSerializer(many=True)
    shortages = ShortageSerializer(many=True)
    pins = PinOfPlanSerializer(many=True)
    warnings = texts()


class PlanLineSerializer(Shown):
    class Meta:
        model = PlanLine
        exclude = ["plan"]


class StepSerializer(Shown):
    by = username("by")

    class Meta:
        model = Step
        fields = ["id", "kind", "by", "at", "comment"]


class EditorSerializer(Plain):
    name = serializers.CharField()
    changes = serializers.DictField(child=serializers.IntegerField(), help_text="By table, the number of rows.")


class ApprovalSerializer(Plain):
    state = Described({"type": "string", "enum": Plan.State.values}, source="plan.state")
    needed = serializers.IntegerField(help_text="How many different people must approve.")
    approvers = serializers.SerializerMethodField()
    steps = StepSerializer(many=True)
    editors = EditorSerializer(many=True, help_text="Who changed the plan's data since the last approved plan.")
    bars_editors = serializers.BooleanField(help_text="Whether those people may not approve it.")

    def get_approvers(self, review: Review) -> list[str]:
        return [user.username for user in review.approvers]


class LineDifferenceSerializer(CellSerializer):
    before = serializers.IntegerField()
    after = serializers.IntegerField()
    change = serializers.IntegerField()
    amount_change = Amount()


class CostDifferenceSerializer(Plain):
    label = serializers.CharField()  # type: ignore[assignment]
    before = Amount()
    after = Amount()


class PlanDifferencesSerializer(Plain):
    spend = CostDifferenceSerializer(help_text=TOTAL_SPEND)
    costs = CostDifferenceSerializer(many=True)
    lines = LineDifferenceSerializer(many=True)
    inputs = DifferenceSerializer(many=True)


class CommentSerializer(Strict):
    comment = serializers.CharField(required=False, allow_blank=True, default="")


PLANS = Listing(
    PlanSummarySerializer,
    {
        "state": choice_filter("state", Plan.State.values),
        "mode": choice_filter("mode", MODES),
        "scenario": text_filter("scenario"),
        "version": number_filter("version"),
    },
    {name: name for name in ("version", "state", "total_cost")},
    parts={Step._meta.db_table: "plan_id"},
)
LINES = Listing(
    PlanLineSerializer,
    {
        "product": text_filter("product"),
        "supplier": text_filter("supplier"),
        "period": number_filter("period"),
        "place_in": number_filter("place_in"),
        "committed": (serializers.BooleanField(required=False), "committed"),
        "pinned": (serializers.BooleanField(required=False), "pinned"),
        "kind": choice_filter("kind", KINDS),
        "cut": (
            serializers.BooleanField(
                default=False, help_text="What a scenario or an incident took, in place of the orders."
            ),
            "cut",
        ),
    },
    {name: name for name in ("product", "supplier", "period", "quantity", "amount")},
    key=None,
    always_filtered=("cut",),
)


class PlansRoute(Route):
    @operation("List plans", PLANS.page, query=PLANS.query)
    def get(self) -> Any:
        return PLANS.answer(self, self.workspace.plan_set.select_related("created_by").defer(*LARGE_FIELDS))


class OfPlan(Route):
    model = Plan

    @cached_property
    def plan(self) -> Plan:
        plan: Plan = self.find(Plan.objects.all())
        return plan

    def version(self) -> object:
        return (
            self.plan.digest,
            self.plan.state,
            self.plan.steps.count(),
            self.plan.purchase_orders.aggregate(Sum("revision")),
        )

    def serialized(self) -> dict[str, Any]:
        plan = self.plan
        changes = [asdict(change) for change in StalenessCheck(self.workspace).changes_since(plan)]
        own = {"id": plan.pk, "version": plan.version, "state": plan.state, "digest": plan.digest}
        at_risk = AtRiskSerializer(headline_of(plan)).data
        return {**own, "stale": bool(changes), "changes": changes, "at_risk": at_risk, **read_plan(plan).to_json()}


class PlanRoute(OfPlan):
    @operation("Read a whole plan", PlanSerializer)
    def get(self) -> Any:
        return self.serialized()


class LinesRoute(OfPlan):
    @operation("List a plan's lines", LINES.page, query=LINES.query)
    def get(self) -> Any:
        return LINES.answer(self, self.plan.lines.all())


class ApprovalRoute(OfPlan):
    @operation("Read where a plan's approval stands", ApprovalSerializer)
    def get(self) -> Any:
        return ApprovalSerializer(Review(self.plan)).data


class DifferencesRoute(OfPlan):
    @operation(
        "Compare a plan with an earlier one",
        PlanDifferencesSerializer,
        query=shaped("DifferencesQuery", {"from": PlanIdField(help_text="The other plan's id.")}),
    )
    def get(self) -> Any:
        pair = (self.query["from"], self.plan)
        found = {
            "spend": comparison.spend_pair(*pair),
            "costs": comparison.cost_pairs(*pair),
            "lines": comparison.line_differences(*pair, by_code=True),
            "inputs": comparison.input_differences(*pair),
        }
        return PlanDifferencesSerializer(found).data


def _step_route(step: str) -> type[Route]:
    class StepRoute(OfPlan):
        @operation(STEP_SUMMARIES[step], PlanSerializer, body=CommentSerializer)
        def post(self) -> Any:
            try:
                ACTIONS[step](self.plan, by=self.user, comment=self.body["comment"])
            except ValidationError as error:
                raise BadField("comment", error.messages[0]) from error
            return self.serialized()

    return StepRoute


def _document_route(ending: str) -> type[Route]:
    class DocumentRoute(OfPlan):
        @operation(f"Download a plan as .{ending}", file_format=ending)
        def get(self) -> Any:
            name = f"{self.workspace.slug}-plan-{self.plan.version}.{ending}"
            return file_response(name, render(plan_document(self.plan), ending))

    return DocumentRoute


urlpatterns = [
    path("plans/", PlansRoute.as_view()),
    path("plans/<int:id>/", PlanRoute.as_view(), name="api-plan"),
    path("plans/<int:id>/lines/", LinesRoute.as_view()),
    path("plans/<int:id>/approval/", ApprovalRoute.as_view()),
    path("plans/<int:id>/differences/", DifferencesRoute.as_view()),
    *(path(f"plans/<int:id>/{step}/", _step_route(step).as_view(), name=f"api-plan-{step}") for step in ACTIONS),
    *(path(f"plans/<int:id>/plan.{ending}", _document_route(ending).as_view()) for ending in ("pdf", "xlsx", "csv")),
]
