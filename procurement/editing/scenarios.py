"""Scenarios in plain words."""

from typing import Any

from django.db.models import Prefetch

from procurement.casefile.case import cell_text
from procurement.catalog.models import ScenarioChange, Settings
from procurement.periods import Calendar
from procurement.ui.views import DataPage


def in_words(change: ScenarioChange, calendar: Calendar) -> str:
    value, product = cell_text(change.value), f" for {change.product}" if change.product else ""
    where = f"{product}{f' from {change.supplier}' if change.supplier else ''}"
    if change.change == "capacity" and not change.value:
        what = f"{change.supplier or 'Every supplier'} delivers nothing{product}"
    else:
        what = {
            "demand": f"Demand × {value}{product}",
            "capacity": f"Capacity × {value}{where}",
            "price": f"Prices × {value}{where}",
            "backup_share": f"Backup is {cell_text(change.value * 100)}% of capacity{where}",
            "delay": f"Deliveries{where} are {value} {calendar.period_length}{'' if change.value == 1 else 's'} late",
        }[change.change]
    first, last = (period and calendar.label(period) for period in (change.from_period, change.to_period))
    if first and last:
        return f"{what}, in {first}" if first == last else f"{what}, from {first} to {last}"
    return f"{what}, {f'from {first} on' if first else f'until {last}' if last else 'throughout'}"


class ScenariosView(DataPage):
    template_name = "editing/scenarios.html"
    section = "scenarios"

    def content(self) -> dict[str, Any]:
        calendar = Calendar.of(vars(Settings.of(self.workspace)))
        changes = ScenarioChange.objects.select_related("product", "supplier").order_by("pk")
        scenarios = self.workspace.scenario_set.order_by("pk").prefetch_related(Prefetch("scenariochange_set", changes))
        plans = self.workspace.plan_set.defer("supplier_risk", "supplier_names", "warnings", "pins", "solved_by")
        latest = list(
            plans.select_related("workspace").order_by("scenario", "mode", "-version").distinct("scenario", "mode")
        )
        return {
            "scenarios": [
                (
                    scenario,
                    [(change, in_words(change, calendar)) for change in scenario.scenariochange_set.all()],
                    [plan for plan in latest if plan.scenario == scenario.code],
                )
                for scenario in scenarios
            ]
        }
