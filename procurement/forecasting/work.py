"""Make a forecast on a worker."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec

from optimizer.errors import BadInput
from procurement.accounts.access import workspace_lock
from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.catalog.reading import rows_checksum
from procurement.forecasting.accepting import accept_and_plan
from procurement.forecasting.cleaning import clean
from procurement.forecasting.empty_shelves import EmptyShelf, days_empty, empty_shelves
from procurement.forecasting.models import Forecast, Series, Stretch, Usage
from procurement.jobs.models import JobStatus
from procurement.jobs.worker import WorkerJob
from procurement.periods import Calendar

SECONDS_BETWEEN_UPDATES = 1


class ForecastJob(WorkerJob[Forecast]):
    model = Forecast
    task = "forecasting.work"

    def work(self, forecast: Forecast) -> None:
        workspace = forecast.workspace
        checksum = inputs_checksum(forecast)
        all_series = []
        last_update = time.monotonic()
        for series in _predictions(forecast):
            all_series.append(series)
            if time.monotonic() > last_update + SECONDS_BETWEEN_UPDATES:
                last_update = time.monotonic()
                self.update(forecast, products_done=len(all_series))
        if not all_series:
            raise BadInput(
                ["All earlier usage is left out, or is from times out of stock. Nothing is left to forecast from."]
            )

        with workspace_lock(workspace, forecast.created_by):
            self.update(forecast, status=JobStatus.DONE, checksum=checksum, products_done=len(all_series))
            # A product may have been removed while the forecast was made.
            product_ids = set(workspace.product_set.values_list("pk", flat=True))
            remaining = [series for series in all_series if series.product_id in product_ids]
            Series.objects.bulk_create(remaining, batch_size=500)
            if forecast.then_plan:
                accept_and_plan(forecast)


job = ForecastJob()
work_on = job.work_on


def usage_checksum(workspace: Workspace) -> str:
    """It changes with the usage and the stretches."""
    return rows_checksum(workspace, (Usage, Stretch))


def inputs_checksum(forecast: Forecast) -> str:
    """It changes with the data that the forecast is made from. A count or a receipt matters only to an empty shelf."""
    checksum = usage_checksum(forecast.workspace)
    shelves = _empty_shelves_before(forecast)
    return digest_of([checksum, msgspec.json.encode(shelves).decode()]) if shelves else checksum


def _empty_shelves_before(forecast: Forecast) -> dict[int, list[EmptyShelf]]:
    return empty_shelves(forecast.workspace, forecast.calendar.start(forecast.first_period))


def days_out_of_stock(usage: Usage, times: Sequence[EmptyShelf], calendar: Calendar) -> dict[int, float]:
    """By period. The history and the counts may tell of the same days, so their figures are not added up."""
    days_out = days_empty(times, usage.by_period(calendar), calendar)
    for period, days in usage.days_out_by_period(calendar).items():
        days_out[period] = max(days, days_out.get(period, 0))
    return days_out


def _predictions(forecast: Forecast) -> Iterator[Series]:
    # statsmodels takes a second and much memory, which only a worker that forecasts should spend.
    from procurement.forecasting.prediction.method import predict

    calendar = forecast.calendar
    stretches = _stretches_by_product(forecast)
    shelves = _empty_shelves_before(forecast)
    for usage in forecast.workspace.usage_set.order_by("product"):
        used = usage.by_period(calendar)
        past_periods = range(min(used, default=forecast.first_period), forecast.first_period)
        own_stretches = [*stretches[None], *stretches[usage.product_id]]
        left_out = {period for period in past_periods if any(period in stretch for stretch in own_stretches)}
        days_out = days_out_of_stock(usage, shelves.get(usage.product_id, []), calendar)
        cleaned = clean(used, days_out, past_periods, calendar, left_out)
        prediction = predict(cleaned.values, forecast.periods, calendar.period_length)
        if prediction is not None:
            yield Series(
                forecast=forecast,
                product_id=usage.product_id,
                history=[used.get(period) for period in past_periods],
                left_out=sorted(left_out),
                stock_outs=msgspec.to_builtins(cleaned.stock_outs),
                zero_runs=msgspec.to_builtins(cleaned.zero_runs),
                method=prediction.method,
                mean=prediction.mean,
                sd=prediction.sd,
            )


def _stretches_by_product(forecast: Forecast) -> defaultdict[int | None, list[range]]:
    """The periods to leave out, by the product's id. Those under None are left out for every product."""
    calendar = forecast.calendar
    stretches = defaultdict(list)
    for stretch in forecast.workspace.stretch_set.all():
        first_period = calendar.period_at(stretch.first_day)
        last_period = calendar.period_at(stretch.last_day)
        stretches[stretch.product_id].append(range(first_period, last_period + 1))
    return stretches
