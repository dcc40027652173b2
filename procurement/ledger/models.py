"""Orders name their supplier and products as they were. They also keep those rows' ids, which outlast a renaming."""

from decimal import Decimal

import msgspec
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from procurement.accounts.models import Owned, User, Workspace
from procurement.catalog.models import Product
from procurement.fields import ExactDecimalField
from procurement.ledger.lots import InLot

MAX_REASON = 500
MAX_ADDRESS = 1000
MAX_LOT = 100


class PurchaseOrder(Owned):
    """The database refuses every change to an order, but for its state, and its sums when it is revised."""

    class State(models.TextChoices):
        OPEN = "open"
        RECEIVED = "received"
        CLOSED = "closed", "Closed short"
        CANCELLED = "cancelled"

    number = models.IntegerField()
    # As the supplier knows it. It starts with the workspace's slug.
    code = models.CharField(max_length=100)
    # Null for an urgent order, which an `OrderRequest` stands behind.
    plan = models.ForeignKey(
        "planning.Plan", on_delete=models.PROTECT, null=True, blank=True, related_name="purchase_orders"
    )
    supplier_id = models.BigIntegerField()
    supplier_code = models.CharField(max_length=100)
    supplier_name = models.CharField(max_length=200)
    buyer_name = models.CharField(max_length=200)
    delivery_address = models.TextField()
    # As they stood on issuing. Where one was blank then, documents take today's.
    supplier_address = models.TextField(blank=True, default="")
    buyer_address = models.TextField(blank=True, default="")
    bill_to = models.TextField(blank=True, default="")
    payment_terms = models.TextField(blank=True, default="")
    note = models.TextField(blank=True)
    currency = models.CharField(max_length=10, blank=True)
    tax_rate = ExactDecimalField()
    net = ExactDecimalField()
    tax = ExactDecimalField()
    # Sentences that say how the order differs from what was approved.
    differences = models.JSONField(default=list, blank=True)
    issued_on = models.DateField()
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    # The number of its latest `OrderRevision`, which the supplier sees. 0 while it is as it was issued.
    last_revision = models.IntegerField(default=0)
    # Rises with whatever happens to the order, its lines or its receipts.
    revision = models.IntegerField(default=1)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_order_per_number", fields=["workspace", "number"]),
            models.CheckConstraint(name="tax_rate_is_a_fraction", condition=Q(tax_rate__range=(0, 1))),
        ]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("order", args=[self.workspace.slug, self.number])

    @property
    def title(self) -> str:
        return f"{self.code}, revision {self.last_revision}" if self.last_revision else self.code

    @property
    def total(self) -> Decimal:
        total: Decimal = self.net + self.tax
        return total


# The first comparison follows from the second. It lets PostgreSQL use the index of awaited lines.
AWAITED = Q(ending="", accepted__lt=F("quantity")) & Q(accepted__lt=F("quantity") - F("withdrawn"))


class OrderLine(Owned):
    class Ending(models.TextChoices):
        CANCELLED = "cancelled"
        CLOSED = "closed", "Closed short"

    order = models.ForeignKey(PurchaseOrder, on_delete=models.PROTECT, related_name="lines")
    plan_line = models.ForeignKey(
        "planning.PlanLine", on_delete=models.PROTECT, null=True, blank=True, related_name="+"
    )
    product_id = models.BigIntegerField()
    product_code = models.CharField(max_length=100)
    product_name = models.CharField(max_length=200)
    unit = models.CharField(max_length=50, blank=True)
    supplier_sku = models.CharField(max_length=100, blank=True)
    kind = models.CharField(max_length=10)
    quantity = models.BigIntegerField()
    pack_size = models.BigIntegerField()
    unit_price = ExactDecimalField()
    # For each unit. It counts against the budget, but is not on the order. Null on lines older than this field.
    transport_cost = ExactDecimalField(null=True, blank=True)
    # Rounded to the currency's decimals, as on the order.
    amount = ExactDecimalField()
    was_pinned = models.BooleanField()
    # The start of the plan's period. The line is due then, or on a later day that its lead time allows.
    planned_for = models.DateField()
    due_date = models.DateField()
    # Whether a revision has changed the quantity, the amount or the due date. Nothing else changes those.
    is_revised = models.BooleanField(default=False)

    expected_on = models.DateField()
    confirmed_on = models.DateField(null=True, blank=True)
    # Sums of the receipts that stand. A return takes units off `accepted`. If they were faulty it adds them to
    # `rejected`, and otherwise to `returned_sound`.
    accepted = models.BigIntegerField(default=0)
    rejected = models.BigIntegerField(default=0)
    returned_sound = models.BigIntegerField(default=0)
    # Ordered units that are no longer owed: the supplier did not confirm them, or took them back for credit.
    withdrawn = models.BigIntegerField(default=0)
    ending = models.CharField(max_length=10, choices=Ending, blank=True)
    reason = models.CharField(max_length=MAX_REASON, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="line_is_ordered_once", fields=["plan_line"], condition=~Q(ending="cancelled")
            ),
            models.CheckConstraint(
                name="sums_of_a_line_are_not_negative",
                condition=Q(accepted__gte=0, rejected__gte=0, returned_sound__gte=0, withdrawn__gte=0),
            ),
            models.CheckConstraint(name="ended_line_has_a_reason", condition=Q(ending="") | ~Q(reason="")),
        ]
        indexes = [
            models.Index(
                name="awaited_lines",
                fields=["workspace", "expected_on"],
                condition=Q(ending="", accepted__lt=F("quantity")),
            )
        ]

    def __str__(self) -> str:
        return f"{self.quantity:,} of {self.product_name}"

    @property
    def outstanding(self) -> int:
        """Rejected units are still owed."""
        return 0 if self.ending else max(0, self.quantity - self.withdrawn - self.accepted)

    @property
    def to_be_paid(self) -> int:
        """The units that have come and stayed, and those that are still to come."""
        return self.accepted + self.outstanding


class Receipt(Owned):
    """One delivery against an order, or one return of its goods. It changes once at most: when it is reversed."""

    order = models.ForeignKey(PurchaseOrder, on_delete=models.PROTECT, related_name="receipts")
    received_on = models.DateField()
    is_return = models.BooleanField(default=False)
    note = models.CharField(max_length=MAX_REASON, blank=True)
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    # When it was entered: the start of the horizon, and the id of the latest count. See `arrivals`.
    horizon_start = models.DateField()
    last_count = models.BigIntegerField()
    # The reversed receipt of the same day that it takes the place of.
    corrects = models.OneToOneField("self", on_delete=models.PROTECT, null=True, blank=True, related_name="correction")
    reversed_by = models.ForeignKey(User, on_delete=models.PROTECT, null=True, blank=True, related_name="+")
    reason = models.CharField(max_length=MAX_REASON, blank=True)

    class Meta:
        constraints = [
            models.CheckConstraint(name="reversal_has_a_reason", condition=Q(reversed_by=None) | ~Q(reason=""))
        ]

    def __str__(self) -> str:
        return f"{'Return' if self.is_return else 'Receipt'} {self.pk}"


class ReceiptLine(Owned):
    receipt = models.ForeignKey(Receipt, on_delete=models.PROTECT, related_name="lines")
    line = models.ForeignKey(OrderLine, on_delete=models.PROTECT, related_name="receipt_lines")
    # What it adds to its line's sums of these names. In a return, `accepted` is negative.
    accepted = models.BigIntegerField()
    rejected = models.BigIntegerField()
    returned_sound = models.BigIntegerField(default=0)
    withdrawn = models.BigIntegerField(default=0)
    lot = models.CharField(max_length=MAX_LOT, blank=True, default="")
    expires = models.DateField(null=True, blank=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="receipt_line_moves_units",
                condition=Q(rejected__gte=0, returned_sound__gte=0, accepted__gte=-F("rejected") - F("returned_sound"))
                & ~Q(accepted=0, rejected=0),
            )
        ]

    def __str__(self) -> str:
        return f"{self.accepted:,} accepted and {self.rejected:,} rejected"


class OrderRequest(Owned):
    """An urgent order, or a revision that raises an order, on its way through approval. Only its outcome changes."""

    class Kind(models.TextChoices):
        URGENT = "urgent", "Urgent order"
        INCREASE = "increase", "Increase"

    class State(models.TextChoices):
        SUBMITTED = "submitted"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    kind = models.CharField(max_length=10, choices=Kind)
    state = models.CharField(max_length=10, choices=State, default=State.SUBMITTED)
    # The order to revise, or the urgent order once it is issued.
    order = models.ForeignKey(PurchaseOrder, on_delete=models.PROTECT, null=True, blank=True, related_name="requests")
    supplier_id = models.BigIntegerField()
    supplier_name = models.CharField(max_length=200)
    # Each is a `RequestedLine`.
    lines = models.JSONField()
    # What the order comes to without tax, if this is approved. The value tiers go by it.
    net = ExactDecimalField()
    currency = models.CharField(max_length=10, blank=True)
    reason = models.CharField(max_length=MAX_REASON)
    # Of an urgent order.
    delivery_address = models.TextField(blank=True)
    tax_rate = ExactDecimalField(default=0)
    note = models.TextField(blank=True)
    approvers_needed = models.IntegerField()
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        if self.kind == self.Kind.URGENT:
            return f"Urgent order from {self.supplier_name}"
        return f"Increase of {self.order}"

    def get_absolute_url(self) -> str:
        return reverse("order-request", args=[self.workspace.slug, self.pk])


class RequestStep(Owned):
    """An approval, a rejection or a withdrawal of a request. Steps never change."""

    request = models.ForeignKey(OrderRequest, on_delete=models.PROTECT, related_name="steps")
    kind = models.CharField(max_length=10, choices=OrderRequest.State)
    comment = models.CharField(max_length=MAX_REASON, blank=True)
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.request} {self.kind} by {self.by}"


class OrderRevision(Owned):
    """A numbered change to an issued order's quantities or due dates. Revisions never change."""

    order = models.ForeignKey(PurchaseOrder, on_delete=models.PROTECT, related_name="revisions")
    number = models.IntegerField()
    # In sentences, with what was before.
    changes = models.JSONField()
    reason = models.CharField(max_length=MAX_REASON)
    # Null where it raises nothing, and so needs no approval.
    request = models.OneToOneField(OrderRequest, on_delete=models.PROTECT, null=True, blank=True, related_name="+")
    revised_on = models.DateField()
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_revision_per_number", fields=["order", "number"])]

    def __str__(self) -> str:
        return f"Revision {self.number} of {self.order}"


class OrderSettings(Owned):
    """What a workspace's orders say of the hospital, and how much more than was ordered a receipt may take."""

    address = models.TextField("Our address", max_length=MAX_ADDRESS, blank=True)
    country = models.CharField(max_length=200, blank=True)
    bill_to = models.TextField(max_length=MAX_ADDRESS, blank=True)
    payment_terms = models.CharField(max_length=200, blank=True)
    peppol_id = models.CharField(max_length=100, blank=True)
    surplus_tolerance = ExactDecimalField(default=0)

    class Meta:
        verbose_name_plural = "order settings"
        constraints = [
            models.UniqueConstraint(name="one_row_of_order_settings", fields=["workspace"]),
            models.CheckConstraint(name="tolerance_is_a_fraction", condition=Q(surplus_tolerance__range=(0, 1))),
        ]

    def __str__(self) -> str:
        return f"The order settings of {self.workspace}"

    @classmethod
    def of(cls, workspace: Workspace) -> "OrderSettings":
        """Unsaved, and blank, where nobody has filled them in."""
        return cls.objects.filter(workspace=workspace).first() or cls(workspace=workspace, surplus_tolerance=Decimal(0))


class ReceivedOpenOrder(Owned):
    """An open order that was typed in, and has come. Its row has left the case, but its money stays spent."""

    product_name = models.CharField(max_length=200)
    supplier_name = models.CharField(max_length=200)
    quantity = models.BigIntegerField()
    # The first day of the period whose budget it is charged to.
    charged_on = models.DateField()
    # With transport.
    spend = ExactDecimalField()
    # Null in rows that are older than these fields.
    product_id = models.BigIntegerField(null=True, blank=True)
    received_on = models.DateField(null=True, blank=True)
    # What a contract goes by. The value is without transport.
    supplier_id = models.BigIntegerField(null=True, blank=True)
    due_date = models.DateField(null=True, blank=True)
    value = ExactDecimalField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.quantity:,} of {self.product_name} from {self.supplier_name}"


class StockCount(Owned):
    """A mistake is mended by counting again: of one day's counts, the last holds."""

    product = models.ForeignKey(Product, on_delete=models.CASCADE)
    quantity = models.BigIntegerField()
    counted_on = models.DateField()
    # The parts of the quantity that are in lots, each as an `InLot`. If none were given, they are the estimate's.
    lots = models.JSONField(default=list, blank=True)
    # Null for an opening stock that was entered with the product. The audit trail says by whom.
    by = models.ForeignKey(User, on_delete=models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        constraints = [models.CheckConstraint(name="count_is_not_negative", condition=Q(quantity__gte=0))]

    def __str__(self) -> str:
        return f"{self.quantity:,} of {self.product}"

    @property
    def in_lots(self) -> list[InLot]:
        return msgspec.convert(self.lots, list[InLot]) if self.lots else []


class WriteOff(Owned):
    """Stock that is lost or thrown away, a lot that is blocked, or a block that is lifted. Rows never change."""

    class Kind(models.TextChoices):
        WRITTEN_OFF = "written_off", "Written off"
        BLOCKED = "blocked"
        RELEASED = "released"

    # A removed product takes its counts with it, but what was written off of it stays on record.
    product_id = models.BigIntegerField()
    product_name = models.CharField(max_length=200)
    kind = models.CharField(max_length=20, choices=Kind)
    lot = models.CharField(max_length=MAX_LOT, blank=True)
    expires = models.DateField(null=True, blank=True)
    quantity = models.BigIntegerField()
    # By how much it lowers the usable stock. That is 0 for units that had expired or were blocked before, and is
    # negative for a release.
    from_stock = models.BigIntegerField()
    day = models.DateField()
    reason = models.CharField(max_length=MAX_REASON)
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    # The ids of the latest count and the latest receipt when it was entered, which place it within its day.
    last_count = models.BigIntegerField()
    last_receipt = models.BigIntegerField()
    # The start of the horizon when it was entered. A later period's opening stock allows for it.
    horizon_start = models.DateField()

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="write_off_has_units_and_a_reason", condition=Q(quantity__gte=0) & ~Q(reason="")
            ),
            models.CheckConstraint(name="block_names_a_lot", condition=Q(kind="written_off") | ~Q(lot="")),
        ]

    def __str__(self) -> str:
        of_lot = f", lot {self.lot}" if self.lot else ""
        return f"{self.quantity:,} of {self.product_name}{of_lot}"


class Unmet(Owned):
    """Expected use that an estimated opening stock could not be lowered by, since it would have gone below zero."""

    product = models.OneToOneField(Product, on_delete=models.CASCADE)
    units = models.BigIntegerField()

    class Meta:
        verbose_name_plural = "notes of unmet use"

    def __str__(self) -> str:
        return f"{self.units:,} of {self.product}"


class Roll(Owned):
    """The start of a new period."""

    from_date = models.DateField()
    to_date = models.DateField()
    # The id of the latest count that it took into account.
    last_count = models.BigIntegerField()
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"The roll to {self.to_date}"
