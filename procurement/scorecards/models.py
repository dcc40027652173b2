from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from procurement.accounts.models import Owned, Workspace
from procurement.catalog.models import Criterion, Supplier

MEASURES = {"on_time": "On-time rate", "fill": "Fill rate", "rejection": "Rejection rate"}


class Delivery(Owned):
    """A row of an uploaded history. Its supplier need not be among the workspace's."""

    supplier = models.CharField(max_length=200)
    due_date = models.DateField()
    delivered_on = models.DateField(null=True, blank=True)
    ordered = models.BigIntegerField(null=True, blank=True)
    delivered = models.BigIntegerField(null=True, blank=True)
    rejected = models.BigIntegerField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "deliveries"

    def __str__(self) -> str:
        return f"A delivery from {self.supplier}, due on {self.due_date}"


class Feed(Owned):
    """Which criterion each measure feeds."""

    on_time = models.ForeignKey(Criterion, models.SET_NULL, null=True, blank=True, related_name="+")
    fill = models.ForeignKey(Criterion, models.SET_NULL, null=True, blank=True, related_name="+")
    rejection = models.ForeignKey(Criterion, models.SET_NULL, null=True, blank=True, related_name="+")
    months = models.IntegerField(null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(600)])

    class Meta:
        constraints = [models.UniqueConstraint(name="one_feed_row", fields=["workspace"])]

    def __str__(self) -> str:
        return "Measured ratings"

    @classmethod
    def of(cls, workspace: Workspace) -> "Feed":
        return cls.objects.filter(workspace=workspace).first() or cls(workspace=workspace)


class RiskRecord(Owned):
    supplier = models.ForeignKey(Supplier, on_delete=models.CASCADE)
    day = models.DateField()
    risk = models.FloatField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_risk_per_day", fields=["supplier", "day"])]

    def __str__(self) -> str:
        return f"The risk of {self.supplier} on {self.day}"
