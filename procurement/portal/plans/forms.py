from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import Min
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.html import format_html

from optimizer import Options
from optimizer.options import DEFAULT_GAP, DEFAULT_TIME_LIMIT, MAX_TIME_LIMIT
from procurement import wording
from procurement.accounts.models import Workspace
from procurement.catalog.models import Settings
from procurement.planning.models import Plan
from procurement.planning.versions import base_choices

MODE_HELP = {
    "fresh": "Choose every order, regular and emergency.",
    "reallocate": "Keep the base plan's orders, and fill the gaps from backup capacity.",
    "rigid": "Keep the base plan's orders, and see what runs short.",
    "replan": "Keep the base plan's orders that were placed before you learn of it, and choose the others again.",
}


def periods_to_come(settings: Settings) -> list[tuple[int, str]]:
    """The choices of a period. Where plans begin today, those that are over are left out."""
    calendar = settings.calendar
    if not settings.plans_from_today:
        return list(enumerate(calendar.labels(settings.horizon()), 1))
    current = calendar.period_at(timezone.localdate())
    first = max(1, current)
    # A horizon that has run out is carried on when the plan is asked for.
    periods = range(first, max(first, settings.horizon()) + 1)
    return [(period, "Today" if period == current else calendar.label(period)) for period in periods]


class PlanChoiceField(forms.ModelChoiceField[Plan]):
    def label_from_instance(self, obj: Plan) -> str:
        return obj.summary


class RunForm(forms.Form):
    scenario = forms.ChoiceField(label="What do you plan for?", required=False)
    mode = forms.ChoiceField(
        label="What may be ordered?",
        choices=[
            (mode, format_html('{}<span class="help">{}</span>', name, MODE_HELP[mode]))
            for mode, name in wording.MODE_NAMES.items()
        ],
        initial="fresh",
        widget=forms.RadioSelect,
    )
    as_of = forms.TypedChoiceField(
        label="When do you learn of it?",
        coerce=int,
        required=False,
        empty_value=None,
        help_text="No new order is placed before then.",
    )
    base = PlanChoiceField(
        Plan.objects.none(),
        label="Base plan",
        required=False,
        to_field_name="version",
        empty_label="The best plan with no scenario, worked out now",
        help_text="The orders that count as already placed.",
    )
    engine = forms.ChoiceField(
        choices=wording.ENGINE_NAMES,
        required=False,
        help_text="All solve the same model. Automatic takes CBC for a small case and dynamic programming otherwise.",
    )
    gap = forms.DecimalField(
        label="Stop when proven within (%)",
        min_value=0,
        max_value=50,
        initial=Decimal(str(DEFAULT_GAP)).scaleb(2),
        required=False,
        help_text="0 asks for the very best plan, which can take longer.",
    )
    time_limit = forms.IntegerField(
        label="Time limit (seconds)",
        min_value=1,
        max_value=MAX_TIME_LIMIT,
        initial=int(DEFAULT_TIME_LIMIT),
        required=False,
        help_text="If time runs out you still get a valid plan, which says how far from the best it may be.",
    )

    def __init__(self, workspace: Workspace, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        settings = Settings.of(workspace)
        periods = periods_to_come(settings)
        self.first_period = periods[0][0]
        last_period = periods[-1][0]
        changes = workspace.scenariochange_set.values_list("scenario__code").order_by("scenario__code")
        firsts = changes.annotate(first=Min(Coalesce("from_period", 1)))
        self.scenario_starts = {code: min(max(first, self.first_period), last_period) for code, first in firsts}
        fields: dict[str, Any] = self.fields
        fields["scenario"].choices = [("", wording.NO_SCENARIO), *((code, code) for code in self.scenario_starts)]
        fields["as_of"].choices = periods
        fields["base"].queryset = base_choices(workspace)
        if workspace.engine != "auto":
            fields["engine"].initial = workspace.engine
            fields["engine"].disabled = True
            fields["engine"].help_text = "An admin has fixed the engine of this workspace."

    @property
    def advanced_has_errors(self) -> bool:
        return any(name in self.errors for name in ("engine", "gap", "time_limit"))

    def options(self) -> Options:
        values = self.cleaned_data
        default_as_of = self.first_period
        if values["mode"] != "fresh":
            default_as_of = self.scenario_starts.get(values["scenario"], default_as_of)
        return Options(
            scenario=values["scenario"] or None,
            mode=values["mode"],
            as_of=values["as_of"] or default_as_of,
            engine=values["engine"] or "auto",
            gap=DEFAULT_GAP if values["gap"] is None else float(values["gap"] / 100),
            time_limit=values["time_limit"] or DEFAULT_TIME_LIMIT,
        )

    def base_plan(self) -> Plan | None:
        """The page hides this field while the mode has no use for it."""
        return None if self.cleaned_data["mode"] == "fresh" else self.cleaned_data["base"]
