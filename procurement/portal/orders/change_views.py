"""Three pages with a box beside each line of an order: the supplier's confirmation, a revision and a return."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.ledger.models import AWAITED, MAX_REASON, OrderLine, OrderRequest
from procurement.ordering import receiving
from procurement.ordering.confirming import Confirmed, confirm
from procurement.ordering.returning import return_goods
from procurement.ordering.revising import Wanted, revise_order
from procurement.portal.orders.forms import units_field
from procurement.portal.orders.order_views import LINES_SHOWN, OrderPage
from procurement.portal.ui.forms import DayField, show_problems
from procurement.portal.ui.views import parse_id


class LinesForm(forms.Form):
    # For each box of a line: its heading, and the line's attribute that it starts with, if any.
    units: tuple[str, str] = ("", "")
    day: tuple[str, str] | None = None

    def __init__(self, lines: Sequence[OrderLine], data: Any = None) -> None:
        super().__init__(data)
        self.lines = lines
        self.own_fields = [self[name] for name in self.fields]
        self.boxes = {"units": self.units, **({"day": self.day} if self.day else {})}
        for line in lines:
            for name, (heading, attribute) in self.boxes.items():
                label = f"{line.product_name}, line {line.pk}: {heading.lower()}"
                field = units_field(label) if name == "units" else DayField(required=False)
                field.widget.attrs["aria-label"] = label
                field.initial = getattr(line, attribute, None)
                self.fields[f"{name}-{line.pk}"] = field

    def rows(self) -> list[tuple[OrderLine, list[tuple[str, forms.BoundField]]]]:
        return [
            (line, [(heading, self[f"{name}-{line.pk}"]) for name, (heading, _) in self.boxes.items()])
            for line in self.lines
        ]

    def typed(self) -> dict[int, list[Any]]:
        """By the line's id, the values of its boxes."""
        return {line.pk: [self.cleaned_data[f"{name}-{line.pk}"] for name in self.boxes] for line in self.lines}


class ConfirmationForm(LinesForm):
    units = ("Will come", "outstanding")
    day = ("On", "expected_on")


class RevisionForm(LinesForm):
    units = ("New quantity", "quantity")
    day = ("New due date", "due_date")
    reason = forms.CharField(max_length=MAX_REASON, help_text="The supplier reads this on the revised order.")


class ReturnForm(LinesForm):
    units = ("Going back", "")
    returned_on = DayField(initial=timezone.localdate)
    reason = forms.CharField(max_length=MAX_REASON)
    replaced_on = DayField(
        label="Replacements come on", required=False, help_text="Blank: the supplier gives the money back."
    )
    is_faulty = forms.TypedChoiceField(
        label="The goods are",
        choices={"yes": "Faulty or wrong, which counts against the supplier", "no": "Sound, but not needed"},
        coerce=lambda answer: answer == "yes",
        initial="yes",
        widget=forms.RadioSelect,
    )


class LinesPage(OrderPage):
    template_name = "ordering/lines_form.html"
    form_class: type[LinesForm]
    heading: str
    intro: str
    button: str
    which_lines = AWAITED

    @cached_property
    def page(self) -> Page[OrderLine]:
        lines = self.order.lines.filter(self.which_lines).order_by("pk")
        return Paginator(lines, LINES_SHOWN).get_page(self.param("page"))

    def act(self, form: LinesForm, revision: int | None) -> HttpResponse:
        raise NotImplementedError

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.show(self.form_class(list(self.page)))

    def show(self, form: LinesForm) -> HttpResponse:
        return self.render_to_response(self.get_context_data(order=self.order, form=form, page=self.page))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.form_class(list(self.page), request.POST)
        require_role(self.user, self.workspace, Role.BUYER, receiving.ACTION)
        try:
            if form.is_valid():
                return self.act(form, parse_id(request.POST.get("revision", "")) or 0)
        except BadInput as error:
            show_problems(form, error)
        except Conflict as conflict:
            return self.done(str(conflict))
        return self.show(form)

    def done(self, message: str) -> HttpResponse:
        messages.info(self.request, message)
        return redirect(self.order)


class ConfirmView(LinesPage):
    form_class = ConfirmationForm
    heading = "What did the supplier confirm?"
    intro = "Plans count on what is confirmed. The supplier is still measured by what was ordered."
    button = "Record the confirmation"

    def act(self, form: LinesForm, revision: int | None) -> HttpResponse:
        answers = {pk: Confirmed(*values) for pk, values in form.typed().items()}
        confirm(self.order, answers, by=self.user, revision=revision)
        return self.done("The confirmation is recorded.")


class ReviseView(LinesPage):
    form_class = RevisionForm
    heading = "Revise the order"
    intro = "Fewer units or another day take effect at once. More units must be approved first."
    button = "Revise it"

    def act(self, form: LinesForm, revision: int | None) -> HttpResponse:
        changes = {pk: Wanted(*values) for pk, values in form.typed().items()}
        outcome = revise_order(self.order, changes, form.cleaned_data["reason"], by=self.user, revision=revision)
        if isinstance(outcome, OrderRequest):
            messages.info(self.request, "The increase waits for approval. Until then, the order stays as it is.")
            return redirect(outcome)
        return self.done(f"This is now revision {outcome.number}. Send it to the supplier.")


class ReturnView(LinesPage):
    form_class = ReturnForm
    heading = "Return goods"
    intro = "The units leave the stock on the day of the return."
    button = "Record the return"
    which_lines = Q(accepted__gt=0)

    def act(self, form: LinesForm, revision: int | None) -> HttpResponse:
        values = form.cleaned_data
        return_goods(
            self.order,
            values["returned_on"],
            {pk: units or 0 for pk, (units,) in form.typed().items()},
            values["reason"],
            by=self.user,
            is_faulty=values["is_faulty"],
            replaced_on=values["replaced_on"],
            revision=revision,
        )
        return self.done("The return is recorded.")
