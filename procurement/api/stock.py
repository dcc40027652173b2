"""Stock counts, the next period, and suppliers' measured performance."""

from datetime import date
from typing import Any

from django.urls import path
from django.utils import timezone
from rest_framework import serializers

from optimizer.errors import BadInput
from procurement.accounts.models import Role
from procurement.api.base import Route, operation
from procurement.api.fields import Cell, Shown, Strict, texts, username
from procurement.api.lists import Listing, date_filters, text_filter
from procurement.casefile.errors import quoted
from procurement.casefile.records import COUNTS
from procurement.catalog.models import OpenOrder
from procurement.catalog.upserting import GIVEN
from procurement.ledger.lots import InLot
from procurement.ledger.models import StockCount
from procurement.ledger.on_order import typed_in_orders
from procurement.ordering import counting, receiving, rolling
from procurement.scorecards.models import Feed
from procurement.scorecards.rates import scorecards

Plain = serializers.Serializer[Any]


class InLotSerializer(Strict):
    lot = serializers.CharField(default="", allow_blank=True)
    expires = serializers.DateField(default=None, allow_null=True)
    quantity = serializers.IntegerField(min_value=0)


class NewCountSerializer(Strict):
    product = Cell(COUNTS.by_name["product"])
    quantity = Cell(COUNTS.by_name["quantity"], required=True, allow_null=False, help_text="Units in stock.")
    counted_on = Cell(COUNTS.by_name["date"])
    lots = InLotSerializer(many=True, required=False, help_text="Parts of the quantity. Left out: the known lots stay.")


class CountSerializer(Shown):
    product = serializers.CharField(source="product.code")
    by = username("by", allow_null=True, help_text="Null for an opening stock that was typed in or uploaded.")
    lots = InLotSerializer(many=True, source="in_lots")

    class Meta:
        model = StockCount
        fields = ["id", "product", "quantity", "counted_on", "by", "lots"]


class TypedInOrderSerializer(Shown):
    product = serializers.CharField(source="product.code")
    supplier = serializers.CharField(source="supplier.code")

    class Meta:
        model = OpenOrder
        fields = ["id", "order", "product", "supplier", "period", "due_date", "quantity"]


class HasComeSerializer(Strict):
    is_counted = serializers.BooleanField(default=False, help_text="The last count has these units already.")


class RollAnswersSerializer(Strict):
    overdue = serializers.DictField(
        child=serializers.CharField(),
        required=False,
        help_text="By each overdue key: a new period, `never`, or if typed in `arrived` or `arrived_after_count`.",
    )
    repeat_last = serializers.BooleanField(default=True, help_text="Give the new last period the demand before it.")
    use_since_count = serializers.BooleanField(default=False, help_text="Take the use expected since off each count.")


class NewRollSerializer(RollAnswersSerializer):
    basis = serializers.CharField(help_text="That of the preview. If anything has changed since, the answer is 409.")


class OverdueSerializer(Plain):
    key = serializers.CharField()
    order = serializers.CharField()
    product = serializers.CharField()
    supplier = serializers.CharField()
    due = serializers.CharField()
    quantity = serializers.IntegerField()


class NextStockSerializer(Plain):
    product = serializers.CharField(source="code")
    counted = serializers.IntegerField(source="count.quantity", allow_null=True)
    opening = serializers.IntegerField()
    received = serializers.IntegerField()
    used = serializers.IntegerField()
    next_opening = serializers.IntegerField()


class RollPreviewSerializer(Plain):
    basis = serializers.CharField()
    start_date = serializers.DateField(source="following.start_date")
    overdue = OverdueSerializer(many=True)
    stock = NextStockSerializer(many=True)
    warnings = texts(source="doubts")


class RollSerializer(Plain):
    from_date = serializers.DateField()
    to_date = serializers.DateField()


class RateSerializer(Plain):
    rate = serializers.FloatField(source="value", allow_null=True)
    deliveries = serializers.IntegerField()


class ScorecardSerializer(Plain):
    supplier = serializers.CharField(
        source="code", allow_null=True, help_text="Null if only an uploaded history names it."
    )
    name = serializers.CharField()
    on_time = RateSerializer(source="rates.on_time")
    fill = RateSerializer(source="rates.fill")
    rejection = RateSerializer(source="rates.rejection")


COUNT_LIST = Listing(
    CountSerializer,
    {"product": text_filter("product__code"), **date_filters("counted_on")},
    {"product": "product__code", "counted_on": "counted_on"},
)


def _lots(count: dict[str, Any]) -> list[InLot] | None:
    return [InLot(**each) for each in count["lots"]] if "lots" in count else None


class CountsRoute(Route):
    @operation("List stock counts", COUNT_LIST.page, query=COUNT_LIST.query)
    def get(self) -> Any:
        return COUNT_LIST.answer(self, self.workspace.stockcount_set.select_related("product", "by"))

    @operation(
        "Record stock counts: all, or none",
        CountSerializer(many=True),
        status=201,
        body=NewCountSerializer(many=True),
        role=(Role.BUYER, counting.ACTION),
    )
    def post(self) -> Any:
        today = timezone.localdate()
        codes = set(self.workspace.product_set.values_list("code", flat=True))
        counts = [
            counting.Counted(row["product"], row["quantity"], row.get("counted_on") or today, _lots(row))
            for row in self.body
        ]
        problems = []
        first_rows: dict[tuple[str, date], int] = {}
        for index, count in enumerate(counts):
            if first_rows.setdefault((count.product, count.day), index) != index:
                problems.append(f"{GIVEN}, row {index}, product: {counting.counted_twice(count.product, count.day)}")
            if count.product not in codes:
                problems.append(f"{GIVEN}, row {index}, product: {quoted(count.product)} is not in products.")
            if count.day > today:
                problems.append(f"{GIVEN}, row {index}, counted_on: is yet to come.")
        if problems:
            raise BadInput(problems)
        ids = [count.pk for count in counting.record_counts(self.workspace, counts, by=self.user)]
        stored = StockCount.objects.filter(pk__in=ids).select_related("product", "by").order_by("pk")
        return CountSerializer(stored, many=True).data


class TypedInOrdersRoute(Route):
    @operation("List the open orders that were typed in or uploaded, with their ids", TypedInOrderSerializer(many=True))
    def get(self) -> Any:
        return TypedInOrderSerializer(typed_in_orders(self.workspace), many=True).data


class HasComeRoute(Route):
    model = OpenOrder

    @operation(
        "Add a typed-in order's units to the stock, and remove the order",
        status=204,
        body=HasComeSerializer,
        role=(Role.BUYER, receiving.ACTION),
    )
    def post(self) -> None:
        receiving.receive_typed_in(self.find(OpenOrder.objects.all()), by=self.user, **self.body)


class PreviewRollRoute(Route):
    @operation(
        "Preview the start of the next period",
        RollPreviewSerializer,
        body=RollAnswersSerializer,
        role=(Role.BUYER, rolling.ACTION),
    )
    def post(self) -> Any:
        return RollPreviewSerializer(rolling.Rollover(self.workspace, rolling.Answers(**self.body))).data


class RollRoute(Route):
    @operation(
        "Start the next period", RollSerializer, status=201, body=NewRollSerializer, role=(Role.BUYER, rolling.ACTION)
    )
    def post(self) -> Any:
        basis = self.body.pop("basis")
        roll = rolling.roll_forward(self.workspace, rolling.Answers(**self.body), basis, by=self.user)
        return RollSerializer(roll).data


class PerformanceRoute(Route):
    @operation("Each supplier's on-time, fill and rejection rate", ScorecardSerializer(many=True))
    def get(self) -> Any:
        return ScorecardSerializer(scorecards(self.workspace, Feed.of(self.workspace).months), many=True).data


urlpatterns = [
    path("counts/", CountsRoute.as_view()),
    path("typed_in_orders/", TypedInOrdersRoute.as_view()),
    path("typed_in_orders/<int:id>/has_come/", HasComeRoute.as_view()),
    path("roll/preview/", PreviewRollRoute.as_view()),
    path("roll/", RollRoute.as_view()),
    path("performance/", PerformanceRoute.as_view()),
]
