"""Write-offs, recalls and barcodes."""

from typing import Any

from django.urls import path
from rest_framework import serializers

from procurement.accounts.access import BadField
from procurement.accounts.models import Role
from procurement.api.base import Route, operation
from procurement.api.fields import Shown, Strict, shaped, username
from procurement.api.lists import Listing, choice_filter, date_filters, text_filter
from procurement.casefile.errors import quoted
from procurement.catalog.models import Product
from procurement.ledger.lots import Batch
from procurement.ledger.models import WriteOff
from procurement.ordering import barcodes, writing_off
from procurement.ordering.tracing import trace_lots

Plain = serializers.Serializer[Any]
STOREKEEPER = (Role.BUYER, writing_off.ACTION)


class WriteOffSerializer(Shown):
    by = username("by")

    class Meta:
        model = WriteOff
        fields = ["id", "kind", "product_name", "lot", "expires", "quantity", "from_stock", "day", "reason", "by"]


class ReleaseSerializer(Strict):
    product = serializers.CharField()
    lot = serializers.CharField()
    reason = serializers.CharField()


class BlockSerializer(ReleaseSerializer):
    quantity = serializers.IntegerField(default=None, allow_null=True, help_text="The units found. Null: the estimate.")


class NewWriteOffSerializer(ReleaseSerializer):
    lot = serializers.CharField(default="", allow_blank=True)
    expires = serializers.DateField(default=None, allow_null=True, help_text="Needed only for a lot with no number.")
    quantity = serializers.IntegerField()


class OriginSerializer(Plain):
    order = serializers.CharField(source="line.order.code")
    supplier = serializers.CharField(source="line.order.supplier_code")
    day = serializers.DateField(source="receipt.received_on")
    quantity = serializers.IntegerField(source="accepted", help_text="Negative for a return.")


class TraceSerializer(Plain):
    product = serializers.CharField(source="product.code")
    lot = serializers.CharField()
    expires = serializers.DateField(allow_null=True)
    in_stock = serializers.IntegerField()
    set_aside = serializers.IntegerField(help_text="Blocked units that are still in the store.")
    block = WriteOffSerializer(allow_null=True)
    receipts = OriginSerializer(many=True, source="parts")


class ScanSerializer(Plain):
    product = serializers.CharField()
    lot = serializers.CharField(allow_blank=True)
    expires = serializers.DateField(allow_null=True)


WRITE_OFFS = Listing(
    WriteOffSerializer,
    {"kind": choice_filter("kind", WriteOff.Kind.values), "lot": text_filter("lot"), **date_filters("day")},
    {"day": "day"},
)


class OfProduct(Route):
    @property
    def product(self) -> Product:
        product = self.workspace.product_set.filter(code=self.body["product"]).first()
        if product is None:
            raise BadField("product", f"{quoted(self.body['product'])} is not in products.")
        return product


class WriteOffsRoute(OfProduct):
    @operation("List write-offs, blocks and releases", WRITE_OFFS.page, query=WRITE_OFFS.query)
    def get(self) -> Any:
        return WRITE_OFFS.answer(self, self.workspace.writeoff_set.select_related("by"))

    @operation("Write stock off", WriteOffSerializer, status=201, body=NewWriteOffSerializer, role=STOREKEEPER)
    def post(self) -> Any:
        body = self.body
        batch = Batch(body["lot"], body["expires"])
        row = writing_off.write_off(self.product, body["quantity"], body["reason"], batch, by=self.user)
        return WriteOffSerializer(row).data


class BlockRoute(OfProduct):
    @operation("Block a lot", WriteOffSerializer, status=201, body=BlockSerializer, role=STOREKEEPER)
    def post(self) -> Any:
        body = self.body
        row = writing_off.block_lot(self.product, body["lot"], body["reason"], body["quantity"], by=self.user)
        return WriteOffSerializer(row).data


class ReleaseRoute(OfProduct):
    @operation("Lift a lot's block", WriteOffSerializer, status=201, body=ReleaseSerializer, role=STOREKEEPER)
    def post(self) -> Any:
        row = writing_off.release_lot(self.product, self.body["lot"], self.body["reason"], by=self.user)
        return WriteOffSerializer(row).data


class RecallsRoute(Route):
    @operation(
        "Find lots by a part of their number, with where they came from. With no number, list the blocked lots.",
        TraceSerializer(many=True),
        query=shaped("RecallQuery", {"lot": serializers.CharField(default="")}),
    )
    def get(self) -> Any:
        return TraceSerializer(trace_lots(self.workspace, self.query["lot"]), many=True).data


class ScanRoute(Route):
    @operation("Read a GS1 barcode", ScanSerializer, query=shaped("ScanQuery", {"barcode": serializers.CharField()}))
    def get(self) -> Any:
        scan = barcodes.read_barcode(self.query["barcode"])
        return ScanSerializer({"product": barcodes.product_of(self.workspace, scan).code, **scan.batch._asdict()}).data


urlpatterns = [
    path("write_offs/", WriteOffsRoute.as_view()),
    path("recalls/", RecallsRoute.as_view()),
    path("recalls/block/", BlockRoute.as_view()),
    path("recalls/release/", ReleaseRoute.as_view()),
    path("scan/", ScanRoute.as_view()),
]
