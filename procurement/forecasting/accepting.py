"""Make a forecast the demand."""

from collections.abc import Collection

from django.db import transaction
from django.utils import timezone

from optimizer import Options
from optimizer.errors import BadInput
from procurement.accounts.access import Busy, Conflict, NotAllowed, require_role, workspace_lock
from procurement.accounts.models import Role, User
from procurement.casefile.tables import MAX_PERIODS
from procurement.catalog.models import Demand, Settings
from procurement.catalog.reading import read_case
from procurement.forecasting.models import Forecast
from procurement.forecasting.prediction import rounded
from procurement.jobs.models import JobStatus
from procurement.planning.horizon import extend_horizon
from procurement.planning.runs import request_run

ACTION = "work on forecasts"


def first_period(settings: Settings) -> int:
    """The period with which a forecast begins: the current one where plans begin today, and otherwise period 1."""
    if settings.plans_from_today:
        return max(1, settings.calendar.period_at(timezone.localdate()))
    return 1


def max_periods(settings: Settings) -> int:
    """How many periods a forecast may have. Where plans begin today, it may reach past the horizon."""
    last_period = MAX_PERIODS if settings.plans_from_today else settings.periods or MAX_PERIODS
    return last_period - first_period(settings) + 1


def why_not_accept(forecast: Forecast) -> str | None:
    """Why the forecast cannot be accepted, or None if it can."""
    settings = Settings.of(forecast.workspace)
    if forecast.status != JobStatus.DONE:
        return "This forecast has no result."
    begins_now = forecast.calendar == settings.calendar and forecast.first_period == first_period(settings)
    if not begins_now or forecast.periods > max_periods(settings):
        return "The periods have moved since this forecast was made. Make a new one."
    return None


def accept_forecast(forecast: Forecast, *, by: User, except_products: Collection[str] = ()) -> int:
    """Make the forecast's means and standard deviations the demand of its products and periods.

    Where plans begin today, the horizon grows to the forecast's last period. The demand of all other products is
    carried on into the new periods, since a plan would otherwise buy none of them there.

    Args:
        forecast: If `why_not_accept` gives a reason for it, `Conflict` is raised.
        by: A buyer of the workspace.
        except_products: The codes of products whose demand stays as it is.

    Returns:
        The number of products whose demand was set.
    """
    workspace = forecast.workspace
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.BUYER, ACTION)
        forecast.refresh_from_db()
        if reason := why_not_accept(forecast):
            raise Conflict(reason)
        chosen = list(forecast.series.exclude(product__code__in=except_products).defer("history"))
        settings = Settings.of(workspace)
        if chosen and settings.plans_from_today and settings.horizon() < forecast.last_period:
            extend_horizon(settings, forecast.last_period)
        rows = [
            Demand(workspace=workspace, product_id=series.product_id, period=period, mean=rounded(mean), sd=rounded(sd))
            for series in chosen
            for period, (mean, sd) in enumerate(zip(series.mean, series.sd, strict=True), forecast.first_period)
        ]
        Demand.objects.bulk_create(
            rows,
            batch_size=2000,
            update_conflicts=True,
            unique_fields=["product", "period"],
            update_fields=["mean", "sd"],
        )
        # A longer horizon can take the case past its limits. Reading the case then raises, which undoes all of this.
        read_case(workspace)
        forecast.accepted_by = by
        forecast.save()
    return len(chosen)


def accept_and_plan(forecast: Forecast) -> None:
    """For a forecast that an upload asked for. Where no plan can start, the forecast says why, and stays unaccepted."""
    by = forecast.created_by
    try:
        with transaction.atomic():
            accept_forecast(forecast, by=by)
            outcome: dict[str, object] = {"run": request_run(forecast.workspace, Options(), by=by)}
    except BadInput as error:
        outcome = {"error": "\n".join(error.problems)}
    except (Busy, Conflict, NotAllowed) as error:
        outcome = {"error": str(error)}
    Forecast.objects.filter(pk=forecast.pk).update(**outcome)
