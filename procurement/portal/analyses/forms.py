from decimal import Decimal
from typing import Any

from django import forms

from optimizer.analyses import Question
from optimizer.analyses.study import MAX_DRAWS, MAX_POINTS
from optimizer.options import MAX_TIME_LIMIT
from procurement import wording
from procurement.accounts.models import Workspace
from procurement.catalog.models import Settings
from procurement.planning.models import Plan
from procurement.planning.versions import base_choices, current_plan
from procurement.portal.plans.forms import PlanChoiceField, periods_to_come

DEFAULTS = Question()
FIELDS = {
    "protect": ("once_in_years", "troubles", "time_limit"),
    "compare": ("base", "as_of", "time_limit"),
    "outages": ("base", "from_period", "time_limit"),
    "frontier": ("scenario", "points", "time_limit"),
    "stress": ("base", "outage_percent", "outage_periods", "draws", "seed", "time_limit"),
    "sensitivity": (),
}


class QuestionForm(forms.Form):
    base = PlanChoiceField(
        Plan.objects.none(),
        label="Plan",
        required=False,
        to_field_name="version",
        empty_label="The best plan with no scenario, worked out now",
        help_text="Its orders count as already placed.",
    )
    as_of = forms.TypedChoiceField(
        label="When do you learn of a disruption?",
        coerce=int,
        required=False,
        empty_value=None,
        help_text="Learning of it before it starts is hindsight, and the result says so.",
    )
    from_period = forms.TypedChoiceField(label="From when does a supplier fail?", coerce=int)
    scenario = forms.ChoiceField(label="What do you plan for?", required=False)
    points = forms.IntegerField(label="Most points to find", min_value=2, max_value=MAX_POINTS, initial=DEFAULTS.points)
    outage_percent = forms.DecimalField(
        label="Chance of an outage at a risk of 100% (% a period)",
        min_value=0,
        max_value=100,
        decimal_places=4,
        help_text="A risk score is not a probability, so this is yours to set. With 10, a supplier whose risk is 40% "
        "has a 4% chance in each period that an outage starts. 0 is no outages.",
    )
    outage_periods = forms.IntegerField(label="Periods that an outage lasts", min_value=1, initial=1)
    draws = forms.IntegerField(min_value=100, max_value=MAX_DRAWS, initial=DEFAULTS.draws)
    seed = forms.IntegerField(
        min_value=0, max_value=2**32, initial=DEFAULTS.seed, help_text="The same seed gives the same draws."
    )
    time_limit = forms.IntegerField(
        label="Time limit for solving (seconds)",
        min_value=1,
        max_value=MAX_TIME_LIMIT,
        initial=int(DEFAULTS.time_limit),
    )

    def __init__(self, workspace: Workspace, kind: str, data: Any = None) -> None:
        super().__init__(data, initial={"base": current_plan(workspace)})
        periods = periods_to_come(Settings.of(workspace))
        scenarios = workspace.scenario_set.order_by("code").values_list("code", "code")
        fields: dict[str, Any] = self.fields
        fields["base"].queryset = base_choices(workspace)
        fields["as_of"].choices = [("", "When it starts"), *periods]
        fields["from_period"].choices = periods
        fields["scenario"].choices = [("", wording.NO_SCENARIO), *scenarios]
        self.fields = {name: fields[name] for name in FIELDS[kind]}

    def question(self) -> Question:
        values = {name: value for name, value in self.cleaned_data.items() if name != "base"}
        values["outage_factor"] = values.pop("outage_percent", Decimal(0)) / 100
        values["scenario"] = values.get("scenario") or None
        return Question(**values)
