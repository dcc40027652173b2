"""Purchase orders and their receipts."""

from typing import Any

from django.db.models import Prefetch, QuerySet
from django.urls import path
from rest_framework import serializers

from procurement.accounts.access import BadField, Conflict
from procurement.accounts.models import Role
from procurement.api.base import Route, operation
from procurement.api.fields import Amount, Cell, Described, Shown, Strict, shaped, texts, username
from procurement.api.lists import Listing, choice_filter, date_filters, number_filter, text_filter
from procurement.api.plans import OfPlan, PlanLineSerializer
from procurement.api.problems import OutageSerializer, outage_in
from procurement.casefile.tables import fraction
from procurement.ledger.models import OrderLine, OrderRevision, PurchaseOrder, Receipt, ReceiptLine
from procurement.ordering import incidents, issuing, receiving
from procurement.ordering.documents import email_order, order_file
from procurement.ordering.line_check import Cause
from procurement.ordering.unordered import Unordered
from procurement.ordering.waste import short_life_warnings
from procurement.portal.ui.downloads import file_response

RECEIVER = (Role.BUYER, receiving.ACTION)
OUTAGE_HELP = "Records an incident, which every later plan allows for. Without it, only the order changes."
Plain = serializers.Serializer[Any]


def line_ids(help_text: str) -> serializers.ListField:
    child = serializers.IntegerField(min_value=1, max_value=2**62)
    return serializers.ListField(child=child, required=False, min_length=1, help_text=help_text)


def by_line(body: dict[str, Any]) -> dict[int, dict[str, Any]]:
    """The other values of each of the body's `lines`, by the id of the order's line."""
    found = {each.pop("line"): each for each in body["lines"]}
    if len(found) < len(body["lines"]):
        raise BadField("lines", "one line is there twice.")
    return found


class OrderLineSerializer(Shown):
    product = serializers.CharField(source="product_code")
    outstanding = serializers.IntegerField()

    class Meta:
        model = OrderLine
        fields = [
            "id",
            "plan_line",
            "product",
            "product_name",
            "unit",
            "supplier_sku",
            "kind",
            "quantity",
            "pack_size",
            "unit_price",
            "amount",
            "due_date",
            "expected_on",
            "accepted",
            "rejected",
            "returned_sound",
            "withdrawn",
            "confirmed_on",
            "outstanding",
            "ending",
            "reason",
        ]


class RevisionSerializer(Shown):
    by = username("by")
    changes = texts()

    class Meta:
        model = OrderRevision
        fields = ["number", "revised_on", "by", "reason", "changes", "request"]


class OrderSerializer(Shown):
    revisions = RevisionSerializer(many=True)
    supplier = serializers.CharField(source="supplier_code")
    by = username("by")
    total = Amount()
    differences = texts(help_text="How the order differs from what was approved.")
    lines = OrderLineSerializer(many=True)

    class Meta:
        model = PurchaseOrder
        fields = [
            "code",
            "number",
            "last_revision",
            "state",
            "plan",
            "supplier",
            "supplier_name",
            "issued_on",
            "by",
            "delivery_address",
            "note",
            "currency",
            "net",
            "tax_rate",
            "tax",
            "total",
            "differences",
            "revisions",
            "lines",
        ]


class DueLineSerializer(Plain):
    line = PlanLineSerializer()
    order_by = serializers.DateField()
    due_date = serializers.DateField()
    is_late = serializers.BooleanField(help_text="Always false: a line that cannot arrive in its period is held back.")


class HeldLineSerializer(Plain):
    line = PlanLineSerializer()
    order_by = serializers.DateField()
    cause = Described({"type": "string", "enum": [cause.value for cause in Cause]})
    reason = serializers.CharField(help_text='It reads on from "held back, because".')
    remedy = serializers.CharField()


class ToOrderSerializer(Plain):
    lines = DueLineSerializer(many=True)
    held_lines = HeldLineSerializer(many=True, help_text="Those that would be due, but that the check holds back.")
    held_back = texts(help_text="In sentences: why lines are held back, later ones included, and other warnings.")


class IssueSerializer(Strict):
    delivery_address = serializers.CharField()
    tax_rate = Cell(fraction(name="tax_rate"), required=False, allow_null=False, help_text="0.18 is 18%. Default: 0.")
    note = serializers.CharField(required=False, allow_blank=True)
    not_before = serializers.DateField(required=False, help_text="No line is due before this day.")
    lines = line_ids("Ids of the plan's lines. Default: all that are due.")


class ReasonSerializer(Strict):
    reason = serializers.CharField()


class CancellingSerializer(ReasonSerializer):
    cannot_deliver = OutageSerializer(required=False, help_text=OUTAGE_HELP)


class ClosingSerializer(CancellingSerializer):
    lines = line_ids("Ids of the order's lines. Default: all that are awaited.")


class ExpectationSerializer(Strict):
    expected_on = serializers.DateField()
    cannot_deliver = OutageSerializer(required=False, help_text=OUTAGE_HELP)
    lines = line_ids("Ids of the order's lines. Default: all that are awaited.")


class OfLineSerializer(Strict):
    line = serializers.IntegerField(min_value=1, max_value=2**62, help_text="The id of the order's line.")


class CameSerializer(OfLineSerializer):
    delivered = serializers.IntegerField(min_value=0, help_text="Units, rejected ones included.")
    rejected = serializers.IntegerField(min_value=0, default=0)
    lot = serializers.CharField(default="", allow_blank=True, help_text="For a second lot, record a second receipt.")
    expires = serializers.DateField(default=None, allow_null=True)


class NewReceiptSerializer(Strict):
    received_on = serializers.DateField()
    note = serializers.CharField(default="", allow_blank=True)
    lines = CameSerializer(many=True)


class ReceiptLineSerializer(Shown):
    product = serializers.CharField(source="line.product_code")

    class Meta:
        model = ReceiptLine
        fields = ["line", "product", "accepted", "rejected", "returned_sound", "lot", "expires"]


class ReceiptSerializer(Shown):
    order = serializers.CharField(source="order.code")
    by = username("by")
    reversed_by = username("reversed_by", allow_null=True)
    lines = ReceiptLineSerializer(many=True)

    class Meta:
        model = Receipt
        fields = ["id", "order", "received_on", "is_return", "note", "by", "reversed_by", "reason", "lines"]


class RecordedReceiptSerializer(ReceiptSerializer):
    warnings = serializers.SerializerMethodField(help_text="Of lots that have little life left.")

    class Meta(ReceiptSerializer.Meta):
        fields = [*ReceiptSerializer.Meta.fields, "warnings"]

    def get_warnings(self, receipt: Receipt) -> list[str]:
        return list(short_life_warnings(receipt))


ORDERS = Listing(
    OrderSerializer,
    {
        "state": choice_filter("state", PurchaseOrder.State.values),
        "supplier": text_filter("supplier_code"),
        "plan": number_filter("plan"),
        **date_filters("issued_on"),
    },
    {"issued_on": "issued_on", "supplier": "supplier_code", "net": "net"},
    parts={OrderLine._meta.db_table: "order_id"},
)
RECEIPTS = Listing(
    ReceiptSerializer,
    {"order": text_filter("order__code"), **date_filters("received_on")},
    {"received_on": "received_on"},
)


def _orders() -> QuerySet[PurchaseOrder]:
    lines = Prefetch("lines", OrderLine.objects.order_by("pk"))
    revisions = Prefetch("revisions", OrderRevision.objects.select_related("by").order_by("number"))
    return PurchaseOrder.objects.select_related("by").prefetch_related(lines).prefetch_related(revisions)


def _receipts() -> QuerySet[Receipt]:
    lines = Prefetch("lines", ReceiptLine.objects.select_related("line").order_by("pk"))
    return Receipt.objects.select_related("order", "by", "reversed_by").prefetch_related(lines)


class ToOrderRoute(OfPlan):
    @operation(
        "List the approved plan's lines that are due to be ordered",
        ToOrderSerializer,
        query=shaped(
            "ToOrderQuery",
            {"until": serializers.DateField(required=False, help_text="Default: the end of the current period.")},
        ),
    )
    def get(self) -> Any:
        if reason := issuing.why_no_orders(self.plan):
            raise Conflict(reason)
        unordered = Unordered(self.plan)
        until = self.query.get("until")
        to_order = {
            "lines": unordered.due(until),
            "held_lines": unordered.due_but_held(until),
            "held_back": unordered.notices,
        }
        return ToOrderSerializer(to_order).data


class IssueRoute(OfPlan):
    @operation(
        "Issue one purchase order for each supplier",
        OrderSerializer(many=True),
        status=201,
        body=IssueSerializer,
        role=(Role.BUYER, issuing.ACTION),
    )
    def post(self) -> Any:
        lines = self.body.pop("lines", None)
        orders = issuing.issue_orders(self.plan, lines, issuing.Terms(**self.body), by=self.user)
        issued = _orders().filter(pk__in=[order.pk for order in orders]).order_by("pk")
        return OrderSerializer(issued, many=True).data


class OrdersRoute(Route):
    @operation("List purchase orders", ORDERS.page, query=ORDERS.query)
    def get(self) -> Any:
        return ORDERS.answer(self, _orders().filter(workspace=self.workspace))


class OfOrder(Route):
    model = PurchaseOrder

    def order(self) -> PurchaseOrder:
        order: PurchaseOrder = self.find(PurchaseOrder.objects.all(), code=self.kwargs["code"])
        return order

    def version(self) -> object:
        order = self.order()
        return order.pk, order.revision

    def serialized(self) -> Any:
        return OrderSerializer(self.find(_orders(), code=self.kwargs["code"])).data


class OrderRoute(OfOrder):
    @operation("Read a purchase order", OrderSerializer)
    def get(self) -> Any:
        return self.serialized()


class CancelRoute(OfOrder):
    @operation("Cancel an order of which nothing has come", OrderSerializer, body=CancellingSerializer, role=RECEIVER)
    def post(self) -> Any:
        incidents.mark_undeliverable(self.order(), self.body["reason"], outage_in(self.body), by=self.user, cancel=True)
        return self.serialized()


class CloseRoute(OfOrder):
    @operation("Close an order or some of its lines short", OrderSerializer, body=ClosingSerializer, role=RECEIVER)
    def post(self) -> Any:
        body = self.body
        incidents.mark_undeliverable(self.order(), body["reason"], outage_in(body), body.get("lines"), by=self.user)
        return self.serialized()


class ExpectRoute(OfOrder):
    @operation("Say when awaited units are now expected", OrderSerializer, body=ExpectationSerializer, role=RECEIVER)
    def post(self) -> Any:
        body = self.body
        incidents.mark_late(self.order(), body["expected_on"], outage_in(body), body.get("lines"), by=self.user)
        return self.serialized()


class EmailRoute(OfOrder):
    locks_workspace = False

    @operation(
        "Email an order as PDF and CSV",
        shaped("Emailed", {"detail": serializers.CharField()}, serializers.Serializer),
        body=shaped("Email", {"to": serializers.EmailField()}),
        role=RECEIVER,
    )
    def post(self) -> Any:
        return {"detail": email_order(self.order(), self.body["to"], by=self.user)}


class ReceiveRoute(OfOrder):
    @operation("Record a receipt", RecordedReceiptSerializer, status=201, body=NewReceiptSerializer, role=RECEIVER)
    def post(self) -> Any:
        came = {pk: receiving.Came(**each) for pk, each in by_line(self.body).items()}
        receipt = receiving.receive(self.order(), self.body["received_on"], came, by=self.user, note=self.body["note"])
        return self.created(
            RecordedReceiptSerializer(_receipts().get(pk=receipt.pk)).data, 201, "api-receipt", receipt.pk
        )


def _file_route(ending: str) -> type[Route]:
    class FileRoute(OfOrder):
        @operation(f"Download an order as .{ending}", file_format=ending)
        def get(self) -> Any:
            order = self.order()
            return file_response(f"{order}.{ending}", order_file(order, ending))

    return FileRoute


class ReceiptsRoute(Route):
    @operation("List receipts, reversed ones included", RECEIPTS.page, query=RECEIPTS.query)
    def get(self) -> Any:
        return RECEIPTS.answer(self, _receipts().filter(workspace=self.workspace))


class ReceiptRoute(Route):
    @operation("Read a receipt", ReceiptSerializer)
    def get(self) -> Any:
        return ReceiptSerializer(self.find(_receipts())).data


class ReverseRoute(Route):
    model = Receipt

    @operation("Reverse a receipt", ReceiptSerializer, body=ReasonSerializer, role=RECEIVER)
    def post(self) -> Any:
        receiving.reverse_receipt(self.find(Receipt.objects.all()), self.body["reason"], by=self.user)
        return ReceiptSerializer(self.find(_receipts())).data


urlpatterns = [
    path("plans/<int:id>/to_order/", ToOrderRoute.as_view()),
    path("plans/<int:id>/issue/", IssueRoute.as_view()),
    path("orders/", OrdersRoute.as_view()),
    path("orders/<str:code>/", OrderRoute.as_view()),
    path("orders/<str:code>/cancel/", CancelRoute.as_view()),
    path("orders/<str:code>/close/", CloseRoute.as_view()),
    path("orders/<str:code>/expect/", ExpectRoute.as_view()),
    path("orders/<str:code>/email/", EmailRoute.as_view()),
    path("orders/<str:code>/receipts/", ReceiveRoute.as_view()),
    path("orders/<str:code>/order.pdf", _file_route("pdf").as_view()),
    path("orders/<str:code>/order.csv", _file_route("csv").as_view()),
    path("orders/<str:code>/order.xml", _file_route("xml").as_view()),
    path("receipts/", ReceiptsRoute.as_view()),
    path("receipts/<int:id>/", ReceiptRoute.as_view(), name="api-receipt"),
    path("receipts/<int:id>/reverse/", ReverseRoute.as_view()),
]
