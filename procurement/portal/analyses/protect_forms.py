"""The futures that Wardplan proposes, for a buyer to edit."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from django import forms

from optimizer.analyses import Question
from optimizer.options import MAX_TIME_LIMIT
from procurement.accounts.models import Workspace
from procurement.analyses.troubles import LEAST_YEARS, MOST_YEARS, USUAL_YEARS, Trouble, futures_of, proposed_troubles
from procurement.casefile.case import digest_of
from procurement.catalog.models import Settings
from procurement.portal.plans.forms import periods_to_come

# A closer proof of a protected plan takes far longer, and the chances are only guesses.
GAP = 0.001
USUAL_SECONDS = 300
YEARS: dict[str, Any] = {"min_value": LEAST_YEARS, "max_value": MOST_YEARS}


class TroubleForm(forms.Form):
    counts = forms.BooleanField(required=False, initial=True)
    once_in_years = forms.FloatField(required=False, **YEARS)
    from_period = forms.TypedChoiceField(coerce=int, required=False, empty_value=None)
    periods = forms.IntegerField(min_value=1, max_value=1000)
    rise = forms.IntegerField(min_value=1, max_value=10_000)

    def __init__(self, trouble: Trouble, starts: list[Any], data: Any) -> None:
        rise = trouble.demand_factor and round(100 * (trouble.demand_factor - 1))
        # The fields are named after the trouble, so that an answer cannot land on another one.
        prefix = digest_of([trouble.name, trouble.suppliers])[:8]
        super().__init__(data, prefix=prefix, initial={"periods": trouble.periods, "rise": rise})
        self.trouble = trouble
        fields: dict[str, Any] = self.fields
        fields["from_period"].choices = [("", "At any time"), *starts]
        fields["once_in_years"].widget.attrs["placeholder"] = f"{trouble.once_in_years:g}"
        labels = {"once_in_years": "Once in so many years", "from_period": "Starts", "periods": "Periods"}
        for name, label in (labels | {"rise": "Rise in percent"}).items():
            fields[name].widget.attrs["aria-label"] = f"{label}: {trouble.name}"
        if not rise:
            del fields["rise"]

    def edited(self) -> Trouble:
        answers = self.cleaned_data
        return replace(
            self.trouble,
            once_in_years=answers["once_in_years"] or self.trouble.once_in_years,
            from_period=answers["from_period"],
            periods=answers["periods"],
            demand_factor=1 + Decimal(answers["rise"]) / 100 if "rise" in answers else None,
        )


class ProtectForm(forms.Form):
    once_in_years = forms.FloatField(
        label="Our riskiest main supplier fails about once in", initial=USUAL_YEARS, **YEARS
    )
    time_limit = forms.IntegerField(
        label="Time limit (seconds)", min_value=1, max_value=MAX_TIME_LIMIT, initial=USUAL_SECONDS
    )

    def __init__(self, workspace: Workspace, data: Any = None) -> None:
        super().__init__(data)
        self.workspace = workspace
        years = self.cleaned_data["once_in_years"] if super().is_valid() else USUAL_YEARS
        starts = list(periods_to_come(Settings.of(workspace)))[1:]
        self.troubles = [TroubleForm(each, starts, data) for each in proposed_troubles(workspace, years)]
        self.own_chances = workspace.chance_set.select_related("scenario").order_by("pk")

    def is_valid(self) -> bool:
        if not all([super().is_valid(), *(each.is_valid() for each in self.troubles)]):
            return False
        if not (self.own_chances or any(each.cleaned_data["counts"] for each in self.troubles)):
            self.add_error(None, "Tick at least one thing that may go wrong.")
        return not self.errors

    def question(self) -> Question:
        troubles = [each.edited() for each in self.troubles if each.cleaned_data["counts"]]
        return Question(
            gap=GAP, time_limit=self.cleaned_data["time_limit"], futures=futures_of(self.workspace, troubles)
        )
