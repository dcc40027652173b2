"""What a user can do with usage and forecasts."""

from collections.abc import Mapping
from datetime import date

from optimizer.errors import BadInput
from procurement.accounts.access import BadField, Conflict, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.columns import YEARS
from procurement.casefile.errors import quoted
from procurement.casefile.tables import MAX_PERIODS
from procurement.catalog.models import Product, Settings
from procurement.forecasting.accepting import ACTION as ACTION
from procurement.forecasting.accepting import accept_forecast as accept_forecast
from procurement.forecasting.accepting import first_period as first_period
from procurement.forecasting.accepting import max_periods as max_periods
from procurement.forecasting.accepting import why_not_accept as why_not_accept
from procurement.forecasting.models import Forecast, Stretch, Usage
from procurement.forecasting.work import job
from procurement.jobs.base import require_room
from procurement.periods import Calendar

NO_SUCH_RUN = "This forecast has no such run of zeros."
NEEDS_DATES = "Usage is kept by date. Set the start date in the settings first."


def dated_calendar(workspace: Workspace) -> Calendar:
    """The workspace's calendar. Raises `BadInput` if it has no start date."""
    calendar = Settings.of(workspace).calendar
    if calendar.start_date is None:
        raise BadInput([NEEDS_DATES])
    return calendar


def store_usage(
    workspace: Workspace,
    used: Mapping[str, Mapping[int, float]],
    *,
    by: User,
    days_out: Mapping[str, Mapping[int, float]] | None = None,
) -> None:
    """Store what was used. Periods that are not given keep what they had.

    Args:
        workspace: It needs a start date.
        used: Units, by product code and then by period of today's calendar. Period 0 is the one before the start date.
        by: A buyer of the workspace.
        days_out: The days out of stock in periods that have usage, in the same form as `used`.
    """
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        calendar = dated_calendar(workspace)
        stored = {usage.product_id: usage for usage in workspace.usage_set.all()}
        rows = []
        for code, product_id in workspace.product_set.values_list("code", "pk"):
            usage = stored.get(product_id)
            before = usage.by_period(calendar) if usage else {}
            after = {**before, **used.get(code, {})}
            days_before = usage.days_out_by_period(calendar) if usage else {}
            days_after = with_days_out(days_before, (days_out or {}).get(code, {}))
            if not days_after.keys() <= after.keys():
                raise BadField("days_out", f"{quoted(code)} has days out of stock in a period that has no usage.")
            if after == before and days_after == days_before:
                continue
            periods = range(min(after), max(after) + 1)
            rows.append(
                Usage(
                    workspace=workspace,
                    product_id=product_id,
                    period_length=calendar.period_length,
                    start_date=calendar.start(periods[0]),
                    quantities=[after.get(period) for period in periods],
                    days_out_of_stock=[days_after.get(period, 0) for period in periods] if days_after else [],
                )
            )
        Usage.objects.bulk_create(
            rows,
            batch_size=500,
            update_conflicts=True,
            unique_fields=["product"],
            update_fields=["period_length", "start_date", "quantities", "days_out_of_stock"],
        )


def with_days_out(stored: Mapping[int, float], given: Mapping[int, float]) -> dict[int, float]:
    """One product's days out of stock by period, once the given ones are stored. A 0 takes a period's days away."""
    return {period: days for period, days in {**stored, **given}.items() if days}


def leave_out(
    workspace: Workspace, first_day: date, last_day: date, product: Product | None = None, reason: str = "", *, by: User
) -> Stretch:
    """Have later forecasts leave out an unusual time, such as an epidemic.

    Args:
        workspace: Whose forecasts leave it out.
        first_day: The first day of that time. Each period that the time touches is left out whole.
        last_day: Its last day.
        product: The one product that it concerns, or None for all.
        reason: Shown beside the stretch.
        by: A buyer of the workspace.
    """
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        if last_day < first_day or first_day.year not in YEARS or last_day.year not in YEARS:
            raise BadField("last_day", f"must not be before the first, and both must lie in {YEARS[0]} to {YEARS[-1]}.")
        stretch, _ = workspace.stretch_set.update_or_create(
            first_day=first_day, last_day=last_day, product=product, defaults={"reason": reason}
        )
        return stretch


def take_back_in(stretch: Stretch, *, by: User) -> None:
    """Have later forecasts use a stretch that was left out. `by` must be a buyer."""
    with workspace_lock(stretch.workspace, by):
        require_role(by, stretch.workspace, Role.BUYER, ACTION)
        stretch.delete()


def request_forecast(workspace: Workspace, periods: int, *, by: User, then_plan: bool = False) -> Forecast:
    """Queue a forecast of each product that has usage. It changes no demand until it is accepted.

    Args:
        workspace: It needs a start date, and usage from before the forecast's first period.
        periods: How many periods to forecast: from the start date on or, where plans begin today, from the current one.
        by: A buyer of the workspace.
        then_plan: Accept it as soon as it is made, and start a plan.

    Raises:
        BadInput: The start date or the usage is missing, or the settings do not allow that many periods.
        Busy: The workspace has too many forecasts waiting.
    """
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        calendar = dated_calendar(workspace)
        settings = Settings.of(workspace)
        first = first_period(settings)
        most = max_periods(settings)
        if most < 1:
            raise BadInput([f"Today lies after period {MAX_PERIODS:,}, the last there can be. Set a later start date."])
        if not 1 <= periods <= most:
            raise BadField("periods", f"must be from 1 to {most:,}, the last that the settings allow.")
        usage = workspace.usage_set.filter(period_length=calendar.period_length, start_date__lt=calendar.start(first))
        if not usage.exists():
            begin = "the start date" if first == 1 else calendar.name(first)
            raise BadInput([f"There is no usage by {calendar.period_length} from before {begin}. Upload it first."])
        require_room(workspace.forecast_set, "forecasts")
        forecast = workspace.forecast_set.create(
            **vars(calendar), first_period=first, periods=periods, then_plan=then_plan, created_by=by
        )
        job.enqueue(forecast.pk)
    return forecast


def leave_out_zeros(
    forecast: Forecast, product: Product | None = None, period: int | None = None, *, by: User
) -> Forecast:
    """Leave out runs of zeros that a forecast has pointed out, and queue a new forecast without them.

    Args:
        forecast: It stays as it is. If it has no such run, `Conflict` is raised.
        product: The product whose runs are meant, or None for all.
        period: A period of the one run that is meant, or None for all.
        by: A buyer of the workspace.
    """
    workspace = forecast.workspace
    calendar = forecast.calendar
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        with_runs = forecast.series.exclude(zero_runs=[]).select_related("product")
        runs = [
            (series.product, run)
            for series in (with_runs.filter(product=product) if product else with_runs)
            for run in series.read_zero_runs()
            if period is None or period in run.periods
        ]
        if not runs:
            raise Conflict(NO_SUCH_RUN)
        for owner, run in runs:
            first_day = calendar.start(run.first_period)
            leave_out(workspace, first_day, calendar.end(run.last_period), owner, "No use was recorded", by=by)
        return request_forecast(workspace, min(forecast.periods, max_periods(Settings.of(workspace))), by=by)


def cancel_forecast(forecast: Forecast, *, by: User) -> None:
    """Stop a forecast. `by` must be a buyer. Raises `Conflict` if the forecast has ended."""
    with workspace_lock(forecast.workspace, by):
        require_role(by, forecast.workspace, Role.BUYER, ACTION)
        job.cancel(forecast.pk, by=by)
