"""Confirmations, revisions, returns, urgent orders and their approval."""

from typing import Any

from django.urls import path
from rest_framework import serializers

from procurement.accounts.models import Role
from procurement.api.base import Route, operation
from procurement.api.fields import Amount, Cell, Described, Shown, Strict, username
from procurement.api.lists import Listing, choice_filter
from procurement.api.orders import RECEIVER, OfLineSerializer, OfOrder, OrderSerializer, ReceiptSerializer, by_line
from procurement.api.plans import KIND, KINDS, CommentSerializer
from procurement.casefile.tables import fraction
from procurement.ledger.models import OrderRequest, OrderSettings, RequestStep
from procurement.ordering import deciding, order_settings, urgent
from procurement.ordering.confirming import Confirmed, confirm
from procurement.ordering.issuing import Terms
from procurement.ordering.returning import return_goods
from procurement.ordering.revising import Wanted, revise_order

STEP_SUMMARIES = {
    "approve": "Give one approval. The last that is needed issues or revises the order.",
    "reject": "Reject a request. The comment is required.",
    "withdraw": "Withdraw a request that you made",
}


def units_field(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=0, max_value=10**12, **options)


class ConfirmedLineSerializer(OfLineSerializer):
    units = units_field(required=False, help_text="Those that are still to come. Default: all that are awaited.")
    day = serializers.DateField(required=False, help_text="When they come. Default: as expected so far.")


class ConfirmationSerializer(Strict):
    lines = ConfirmedLineSerializer(many=True)


class RevisedLineSerializer(OfLineSerializer):
    quantity = units_field(required=False)
    due_date = serializers.DateField(required=False)


class NewRevisionSerializer(Strict):
    reason = serializers.CharField()
    lines = RevisedLineSerializer(many=True)


class ReturnedLineSerializer(OfLineSerializer):
    units = units_field()


class NewReturnSerializer(Strict):
    returned_on = serializers.DateField()
    reason = serializers.CharField()
    is_faulty = serializers.BooleanField(default=True, help_text="Faulty goods count as rejected in the ratings.")
    replaced_on = serializers.DateField(required=False, help_text="When replacements come. Default: they are credited.")
    lines = ReturnedLineSerializer(many=True)


class NeededSerializer(Strict):
    product = serializers.CharField()
    quantity = units_field()
    kind = serializers.ChoiceField(KINDS, default="regular")


class UrgentOrderSerializer(Strict):
    supplier = serializers.CharField()
    reason = serializers.CharField()
    delivery_address = serializers.CharField()
    tax_rate = Cell(fraction(name="tax_rate"), required=False, allow_null=False, help_text="0.18 is 18%. Default: 0.")
    note = serializers.CharField(required=False, allow_blank=True)
    lines = NeededSerializer(many=True)


class RequestedLineSerializer(serializers.Serializer[Any]):
    product_name = serializers.CharField()
    kind = Described(KIND)
    quantity = serializers.IntegerField()
    unit_price = Amount()
    due_date = serializers.DateField()
    line = serializers.IntegerField(allow_null=True, help_text="In an increase, the id of the order's line.")
    quantity_before = serializers.IntegerField()


class RequestStepSerializer(Shown):
    by = username("by")

    class Meta:
        model = RequestStep
        fields = ["kind", "by", "at", "comment"]


class OrderRequestSerializer(Shown):
    order = serializers.CharField(
        source="order.code", allow_null=True, help_text="Null until an urgent order is issued."
    )
    by = username("by")
    lines = RequestedLineSerializer(many=True)
    steps = RequestStepSerializer(many=True)

    class Meta:
        model = OrderRequest
        fields = [
            "id",
            "kind",
            "state",
            "order",
            "supplier_name",
            "net",
            "currency",
            "reason",
            "approvers_needed",
            "by",
            "at",
            "lines",
            "steps",
        ]


class RevisedSerializer(serializers.Serializer[Any]):
    order = OrderSerializer()
    request = OrderRequestSerializer(
        allow_null=True, help_text="Of an increase, which leaves the order as it is so far."
    )


class OrderSettingsSerializer(Strict):
    address = serializers.CharField(required=False, allow_blank=True)
    country = serializers.CharField(required=False, allow_blank=True)
    bill_to = serializers.CharField(required=False, allow_blank=True)
    payment_terms = serializers.CharField(required=False, allow_blank=True)
    peppol_id = serializers.CharField(required=False, allow_blank=True)
    surplus_tolerance = Cell(fraction(name="surplus_tolerance"), required=False, allow_null=False)


REQUESTS = Listing(
    OrderRequestSerializer,
    {"state": choice_filter("state", OrderRequest.State.values)},
    parts={RequestStep._meta.db_table: "request_id"},
)


class ConfirmRoute(OfOrder):
    @operation("Record what the supplier confirmed", OrderSerializer, body=ConfirmationSerializer, role=RECEIVER)
    def post(self) -> Any:
        confirm(self.order(), {pk: Confirmed(**each) for pk, each in by_line(self.body).items()}, by=self.user)
        return self.serialized()


class ReviseRoute(OfOrder):
    @operation(
        "Revise an order. An increase waits for approval.", RevisedSerializer, body=NewRevisionSerializer, role=RECEIVER
    )
    def post(self) -> Any:
        changes = {pk: Wanted(**each) for pk, each in by_line(self.body).items()}
        outcome = revise_order(self.order(), changes, self.body["reason"], by=self.user)
        request = OrderRequestSerializer(outcome).data if isinstance(outcome, OrderRequest) else None
        return {"order": self.serialized(), "request": request}


class ReturnRoute(OfOrder):
    @operation("Record a return", ReceiptSerializer, status=201, body=NewReturnSerializer, role=RECEIVER)
    def post(self) -> Any:
        body = self.body
        units = {pk: each["units"] for pk, each in by_line(body).items()}
        options = {"is_faulty": body["is_faulty"], "replaced_on": body.get("replaced_on")}
        receipt = return_goods(self.order(), body["returned_on"], units, body["reason"], by=self.user, **options)
        return self.created(ReceiptSerializer(receipt).data, 201, "api-receipt", receipt.pk)


class RequestsRoute(Route):
    @operation("List urgent orders and increases", REQUESTS.page, query=REQUESTS.query)
    def get(self) -> Any:
        requests = self.workspace.orderrequest_set.select_related("by", "order").prefetch_related("steps__by")
        return REQUESTS.answer(self, requests)

    @operation(
        "Ask for an urgent order",
        OrderRequestSerializer,
        status=201,
        body=UrgentOrderSerializer,
        role=(Role.BUYER, urgent.ACTION),
    )
    def post(self) -> Any:
        supplier, lines, reason = (self.body.pop(name) for name in ("supplier", "lines", "reason"))
        needs = [urgent.Needed(**each) for each in lines]
        asked = urgent.raise_urgent_order(self.workspace, supplier, needs, reason, Terms(**self.body), by=self.user)
        return self.created(OrderRequestSerializer(asked).data, 201, "api-order-request", asked.pk)


class RequestRoute(Route):
    @operation("Read an urgent order or an increase", OrderRequestSerializer)
    def get(self) -> Any:
        return OrderRequestSerializer(self.find(OrderRequest.objects.all())).data


def _step_route(step: str) -> type[Route]:
    class StepRoute(Route):
        model = OrderRequest

        @operation(STEP_SUMMARIES[step], OrderRequestSerializer, body=CommentSerializer)
        def post(self) -> Any:
            asked = self.find(OrderRequest.objects.all())
            deciding.ACTIONS[step](asked, by=self.user, comment=self.body["comment"])
            return OrderRequestSerializer(asked).data

    return StepRoute


class OrderSettingsRoute(Route):
    @operation("Read what orders say of the hospital", OrderSettingsSerializer)
    def get(self) -> Any:
        return OrderSettingsSerializer(OrderSettings.of(self.workspace)).data

    @operation(
        "Change what orders say of the hospital",
        OrderSettingsSerializer,
        body=OrderSettingsSerializer,
        role=(Role.ADMIN, order_settings.ACTION),
    )
    def patch(self) -> Any:
        order_settings.change_order_settings(self.workspace, by=self.user, **self.body)
        return OrderSettingsSerializer(OrderSettings.of(self.workspace)).data


urlpatterns = [
    path("orders/<str:code>/confirm/", ConfirmRoute.as_view()),
    path("orders/<str:code>/revise/", ReviseRoute.as_view()),
    path("orders/<str:code>/returns/", ReturnRoute.as_view()),
    path("order_requests/", RequestsRoute.as_view()),
    path("order_requests/<int:id>/", RequestRoute.as_view(), name="api-order-request"),
    *(path(f"order_requests/<int:id>/{step}/", _step_route(step).as_view()) for step in deciding.ACTIONS),
    path("order_settings/", OrderSettingsRoute.as_view()),
]
