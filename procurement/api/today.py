"""How things stand: each product's position, the contracts, the actual spend, and the reasons for a plan's lines."""

from datetime import date
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import path
from rest_framework import serializers

from procurement.accounts.access import Conflict
from procurement.api.base import Route, operation
from procurement.api.fields import Amount, shaped
from procurement.api.plans import LineOfPlanSerializer, OfPlan
from procurement.api.stock import InLotSerializer
from procurement.catalog.models import Settings
from procurement.ledger.position import positions
from procurement.ordering.contracts import progress_of
from procurement.ordering.spend import GROUPINGS, Spend
from procurement.planning.reasons import reasons_of, try_supplier
from procurement.planning.versions import orders_of

Plain = serializers.Serializer[Any]


class PositionSerializer(Plain):
    product = serializers.CharField()
    on_hand = serializers.IntegerField()
    on_order = serializers.IntegerField()
    days_of_cover = serializers.IntegerField(allow_null=True, help_text="Of the stock on hand. Null without any use.")
    runs_out_on = serializers.DateField(allow_null=True, help_text="Null if stock and open orders last the horizon.")
    lots = InLotSerializer(many=True, help_text="The parts of `on_hand` that are in lots, in the order of their use.")
    will_expire = InLotSerializer(many=True, help_text="What will be left of a lot after its last day.")


class ContractProgressSerializer(Plain):
    contract = serializers.CharField()
    bought = Amount(help_text="What was typed in as spent, and all that has been ordered under the contract.")
    left_of_ceiling = Amount(allow_null=True)
    left_of_commitment = Amount()
    left_to_rebate = Amount(allow_null=True)
    last_day = serializers.DateField(allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())


class SpendRowSerializer(Plain):
    name = serializers.CharField(help_text="A month, such as 2027-03, or the name of a supplier or a category.")
    ordered = Amount()
    received = Amount()
    planned = Amount()
    budget = Amount(allow_null=True)


class LineReasonSerializer(Plain):
    line = serializers.IntegerField(help_text="The id of the plan's line.")
    reason = serializers.CharField()


class SwitchSerializer(Plain):
    more_spend = Amount(help_text="Negative if the plan would spend less.")
    more_short = serializers.IntegerField()
    orders = LineOfPlanSerializer(many=True, help_text="The lines of the product, planned again.")


class PositionRoute(Route):
    @operation("List each product's stock, open orders and days of cover", PositionSerializer(many=True))
    def get(self) -> Any:
        if Settings.of(self.workspace).start_date is None:
            raise Conflict("Days of cover need dates. Set the start date first.")
        return PositionSerializer(positions(self.workspace), many=True).data


class ContractProgressRoute(Route):
    @operation("List how far each contract has got", ContractProgressSerializer(many=True))
    def get(self) -> Any:
        return ContractProgressSerializer(progress_of(self.workspace), many=True).data


class SpendRoute(Route):
    @operation(
        "List what was ordered and received, beside the approved plan and the budget",
        SpendRowSerializer(many=True),
        query=shaped(
            "SpendQuery",
            {
                "by": serializers.ChoiceField(GROUPINGS, default="month"),
                "from": serializers.DateField(required=False),
                "to": serializers.DateField(required=False),
            },
        ),
    )
    def get(self) -> Any:
        spend = Spend(self.workspace, self.query.get("from", date.min), self.query.get("to", date.max))
        return SpendRowSerializer(spend.by(self.query["by"]), many=True).data


class ReasonsRoute(OfPlan):
    @operation(
        "Give the reason for each of a plan's lines",
        LineReasonSerializer(many=True),
        query=shaped("ReasonsQuery", {"product": serializers.CharField(required=False)}),
    )
    def get(self) -> Any:
        reasons = reasons_of(self.plan, orders_of(self.plan).filter(**self.query).only("plan", "product", "cut"))
        return [{"line": pk, "reason": reason} for pk, reason in reasons.items()]


class OtherSupplierRoute(OfPlan):
    @operation(
        "Solve a line's product again, with the line from another supplier. Nothing is stored.",
        SwitchSerializer,
        query=shaped("OtherSupplierQuery", {"supplier": serializers.CharField()}),
    )
    def get(self) -> Any:
        line = get_object_or_404(orders_of(self.plan), pk=self.kwargs["line"])
        switch = try_supplier(line, self.query["supplier"])
        return {
            "more_spend": switch.more_spend,
            "more_short": switch.more_short,
            "orders": switch.plan.to_json()["orders"],
        }


urlpatterns = [
    path("position/", PositionRoute.as_view()),
    path("contract_progress/", ContractProgressRoute.as_view()),
    path("spend/", SpendRoute.as_view()),
    path("plans/<int:id>/reasons/", ReasonsRoute.as_view()),
    path("plans/<int:id>/lines/<int:line>/other_supplier/", OtherSupplierRoute.as_view()),
]
