from collections.abc import Sequence

import msgspec
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from procurement.accounts.models import Owned, User
from procurement.catalog.models import Product
from procurement.forecasting.cleaning import StockOut, ZeroRun
from procurement.jobs.models import WorkerJobRow
from procurement.periods import Calendar


class Usage(Owned):
    """What was used of one product in each whole period from `start_date` on. Null is unknown."""

    product = models.OneToOneField(Product, on_delete=models.CASCADE)
    period_length = models.CharField(max_length=10)
    start_date = models.DateField()
    quantities = ArrayField(models.FloatField(null=True))
    # For the same periods, as the history gave them. Empty if it gave none.
    days_out_of_stock = ArrayField(models.FloatField(), default=list, blank=True)

    class Meta:
        verbose_name_plural = "histories of usage"

    def __str__(self) -> str:
        return f"The usage of {self.product}"

    def by_period(self, calendar: Calendar) -> dict[int, float]:
        """The units used, by period of that calendar. Empty if the calendar's periods have another length."""
        return self._numbered(self.quantities, calendar)

    def days_out_by_period(self, calendar: Calendar) -> dict[int, float]:
        """The days out of stock, for the periods that have some."""
        return {period: days for period, days in self._numbered(self.days_out_of_stock, calendar).items() if days}

    def _numbered(self, figures: Sequence[float | None], calendar: Calendar) -> dict[int, float]:
        if calendar.period_length != self.period_length:
            return {}
        numbered = enumerate(figures, calendar.period_at(self.start_date))
        return {period: figure for period, figure in numbered if figure is not None}


class Stretch(Owned):
    """A time that forecasts leave out."""

    product = models.ForeignKey(Product, on_delete=models.CASCADE, null=True, blank=True)
    first_day = models.DateField()
    last_day = models.DateField()
    reason = models.CharField(max_length=200, blank=True)

    class Meta:
        verbose_name_plural = "stretches left out of forecasts"
        constraints = [models.CheckConstraint(name="stretch_is_in_order", condition=Q(first_day__lte=F("last_day")))]

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"


class Forecast(Owned, WorkerJobRow):
    """This row is the truth about a forecast. A message to a worker is only a request to work on it."""

    period_length = models.CharField(max_length=10)
    start_date = models.DateField()
    start_day = models.IntegerField(null=True, blank=True)
    # Where plans begin today, this is the period in which the forecast was asked for.
    first_period = models.IntegerField(default=1)
    # How many periods it has.
    periods = models.IntegerField()
    products_done = models.IntegerField(default=0)
    # A hash of the usage, the stretches and the times out of stock that it was made from.
    checksum = models.CharField(max_length=64, blank=True)
    # Whether it is accepted as soon as it is made, and a plan is started.
    # `run` is then that plan's, or `error` says why there is none.
    then_plan = models.BooleanField(default=False)
    run = models.ForeignKey("planning.Run", on_delete=models.PROTECT, null=True, blank=True, related_name="+")
    accepted_by = models.ForeignKey(User, on_delete=models.PROTECT, null=True, blank=True, related_name="+")
    created_by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Forecast {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("forecast", args=[self.workspace.slug, self.pk])

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.period_length, self.start_date, self.start_day)

    @property
    def last_period(self) -> int:
        return self.first_period + self.periods - 1


class Series(models.Model):
    """One product of a forecast. Its history ends with the period before the forecast's first."""

    forecast = models.ForeignKey(Forecast, on_delete=models.PROTECT, related_name="series")
    product = models.ForeignKey(Product, on_delete=models.CASCADE, related_name="+")
    method = models.CharField(max_length=20)
    history = ArrayField(models.FloatField(null=True))
    # The numbers of the periods that stretches left out.
    left_out = ArrayField(models.IntegerField())
    # Lists of `StockOut` and of `ZeroRun`, as plain data.
    stock_outs = models.JSONField(default=list, blank=True)
    zero_runs = models.JSONField(default=list, blank=True)
    mean = ArrayField(models.FloatField())
    sd = ArrayField(models.FloatField())

    class Meta:
        verbose_name_plural = "forecasts"
        constraints = [models.UniqueConstraint(name="one_series_per_product", fields=["forecast", "product"])]

    def __str__(self) -> str:
        return f"The forecast for {self.product}"

    def read_stock_outs(self) -> list[StockOut]:
        return msgspec.convert(self.stock_outs, list[StockOut])

    def read_zero_runs(self) -> list[ZeroRun]:
        return msgspec.convert(self.zero_runs, list[ZeroRun])
