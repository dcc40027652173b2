"""How far a stored upload has got on its way to a plan."""

from dataclasses import dataclass, field

from procurement.exchange.models import Import
from procurement.forecasting.models import Forecast
from procurement.jobs.models import JobStatus


@dataclass(frozen=True)
class Sequel:
    forecast: Forecast | None = None
    run_id: int | None = None
    # Why no plan was started.
    problems: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, upload: Import) -> "Sequel":
        forecast_id = upload.preview.get("forecast")
        if forecast_id is None:
            return cls(None, upload.preview.get("run"), upload.preview.get("plan_problems", []))
        forecast = Forecast.objects.get(pk=forecast_id)
        cause = "The forecast was cancelled." if forecast.status == JobStatus.CANCELLED else forecast.error
        return cls(forecast, forecast.run_id, cause.splitlines())

    @property
    def is_forecasting(self) -> bool:
        return self.forecast is not None and self.forecast.is_active
