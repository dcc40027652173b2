"""The forms that say what has gone wrong with a supplier."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.utils import timezone

from procurement.catalog.models import Product
from procurement.ledger.models import MAX_REASON
from procurement.ordering.awaited import Awaited
from procurement.ordering.problem_report import MAX_RISE, Fate, Outage, Report, Trouble
from procurement.portal.ui.forms import DayField

USUAL_OUTAGE = timedelta(weeks=4)
# Django refuses a form of over a thousand fields. Further orders take one answer for all.
MAX_QUESTIONS = 300
FATE_PREFIX = "fate-"
OTHERS = "other_orders"
FATE_LABELS = {
    Fate.CLOSE: "Close it, and buy elsewhere",
    Fate.MOVE: "Expect it afterwards",
    Fate.KEEP: "Keep it, as far as it fits",
    Fate.HAS_COME: "It has come",
}


def usual_until(first_day: date | None = None) -> date:
    today = timezone.localdate()
    return max(today, first_day or today) + USUAL_OUTAGE


class Question(NamedTuple):
    name: str
    # None stands for all further orders.
    order: Awaited | None
    choices: list[tuple[str, str]]
    answer: str


class CoveringForm(forms.Form):
    """Also asks what becomes of the open orders that the incident covers. Which those are rests on the other fields."""

    questions: Sequence[Question] = ()
    asks_again = False

    def list_orders(self, report: Report, covered: Sequence[Awaited], *, keep_answers: bool = True) -> None:
        def question(name: str, order: Awaited | None, fates: Sequence[Fate]) -> Question:
            answer = self.data.get(name) if keep_answers else None
            choices = [(fate.value, FATE_LABELS[fate]) for fate in fates]
            return Question(name, order, choices, str(answer if answer in fates else fates[0]))

        questions = [question(FATE_PREFIX + each.key, each, report.fates_for(each)) for each in covered[:MAX_QUESTIONS]]
        if len(covered) > MAX_QUESTIONS:
            fates = [fate for fate in report.fates_for(covered[-1]) if fate != Fate.HAS_COME]
            questions.append(question(OTHERS, None, fates))
        self.questions = questions

    def ask_about(self, report: Report, covered: Sequence[Awaited]) -> None:
        """The buyer has not seen all the orders that would be closed or moved."""
        self.list_orders(report, covered)
        self.asks_again = True

    def fates(self) -> dict[str, Any]:
        """The posted answers, as arguments of a `Report` or an `Outage`."""
        posted = {name: Fate(answer) for name, answer in self.data.items() if answer in FATE_LABELS}
        return {
            "orders": {
                name.removeprefix(FATE_PREFIX): fate for name, fate in posted.items() if name.startswith(FATE_PREFIX)
            },
            "other_orders": posted.get(OTHERS),
        }


class OutageForm(CoveringForm):
    """On an order's page."""

    cannot_deliver = forms.ChoiceField(
        label="What can the supplier not deliver for now?",
        choices={"these": "These products", "all": "Anything at all", "nothing": "Only this order is affected"},
        initial="these",
        required=False,
        widget=forms.RadioSelect,
    )

    def outage(self) -> Outage | None:
        values = self.cleaned_data
        if values["cannot_deliver"] not in ("these", "all"):
            return None
        return Outage(values["until"], all_products=values["cannot_deliver"] == "all", **self.fates())


class LateForm(OutageForm):
    expected_on = DayField(label="Now expected on")
    until = DayField(label="Cannot deliver until", required=False, help_text="Blank: until the day before it comes.")
    field_order = ["expected_on"]


class UndeliverableForm(OutageForm):
    reason = forms.CharField(max_length=MAX_REASON)
    until = DayField(
        label="Cannot deliver until", required=False, initial=usual_until, help_text="Blank: until further notice."
    )
    field_order = ["reason"]


class ProblemForm(CoveringForm):
    kind = forms.ChoiceField(
        label="What has happened?",
        choices={
            Trouble.CANNOT_DELIVER.value: "It cannot deliver",
            Trouble.DELIVERS_LESS.value: "It delivers less",
            Trouble.IS_LATE.value: "It is late",
            Trouble.RAISED_PRICES.value: "It has raised its prices",
        },
        initial=Trouble.CANNOT_DELIVER.value,
        widget=forms.RadioSelect,
    )
    share = forms.DecimalField(
        label="Capacity that is left, in %", required=False, initial=50, min_value=0, max_value=100, decimal_places=2
    )
    rise = forms.DecimalField(
        label="Rise, in %",
        required=False,
        min_value=0,
        max_value=100 * MAX_RISE,
        decimal_places=2,
        help_text="On today's prices. Orders that are placed keep theirs.",
    )
    since = DayField(label="From", initial=timezone.localdate)
    until = DayField(required=False, help_text="The last day of it. Blank: until further notice.")
    prices_until = DayField(label="Higher prices until", required=False, help_text="Blank: until further notice.")
    scope = forms.ChoiceField(
        label="For", choices={"all": "All its products", "some": "Only some"}, initial="all", widget=forms.RadioSelect
    )
    products = forms.MultipleChoiceField(label="Which?", required=False, widget=forms.CheckboxSelectMultiple)
    note = forms.CharField(max_length=MAX_REASON, required=False)

    def __init__(self, products: Sequence[Product], data: Any = None, **options: Any) -> None:
        super().__init__(data, **options)
        self.fields["products"].choices = [(product.code, str(product)) for product in products]  # type: ignore[attr-defined]

    def clean(self) -> None:
        if self.cleaned_data.get("scope") == "some" and self.cleaned_data.get("products") == []:
            self.add_error("products", "Tick at least one product.")

    @property
    def listed_for(self) -> str:
        """What the orders' usual answers rest on. Answers that were listed for anything else are not kept."""
        kind = self["kind"].value()
        return f"{kind}" if self["until"].value() else f"{kind} with no end"

    def report(self) -> Report:
        """Only the fields that the page shows for this kind of problem count. An unbound form gives its defaults."""
        values = self.cleaned_data if self.is_bound else {field.name: field.initial for field in self}
        kind = Trouble(values["kind"])
        return Report(
            kind,
            since=values["since"],
            until=values["prices_until" if kind == Trouble.RAISED_PRICES else "until"],
            products=values["products"] if values["scope"] == "some" else (),
            share=_fraction(values["share"]) if kind == Trouble.DELIVERS_LESS else None,
            rise=_fraction(values["rise"]) if kind == Trouble.RAISED_PRICES else None,
            note=values["note"] or "",
            **self.fates(),
        )


def _fraction(percent: Decimal | None) -> Decimal | None:
    return None if percent is None else percent / 100
