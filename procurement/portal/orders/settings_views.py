from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from optimizer.errors import BadInput
from optimizer.money import ZERO
from procurement.accounts.access import require_role, why_not
from procurement.accounts.models import Role
from procurement.casefile.tables import fraction
from procurement.ledger.models import OrderSettings
from procurement.ordering.order_settings import ACTION, change_order_settings
from procurement.portal.data.settings import PercentField
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.views import WorkspacePage


class OrderSettingsForm(forms.ModelForm[OrderSettings]):
    surplus_tolerance = PercentField(
        fraction(name="surplus_tolerance"),
        label="Surplus that a receipt may accept",
        required=False,
        help_text="Such as 5% of the ordered units. A surplus is paid for without approval.",
    )

    class Meta:
        model = OrderSettings
        fields = ["address", "country", "bill_to", "payment_terms", "peppol_id"]
        labels = {"peppol_id": "Our Peppol ID", "bill_to": "Send invoices to"}
        widgets = {name: forms.Textarea({"rows": 3}) for name in ("address", "bill_to")}
        help_texts = {
            "country": "Such as DE or Germany.",
            "bill_to": "Blank: our address.",
            "payment_terms": "Such as 30 days net. A supplier's own terms come first.",
            "peppol_id": "Only for Peppol orders. A scheme and a number, such as 0088:7300010000001.",
        }


class OrderSettingsView(WorkspacePage):
    template_name = "ordering/settings.html"
    section = "order-settings"

    @property
    def why_not_editor(self) -> str | None:
        return why_not(self.user, self.workspace, Role.ADMIN, ACTION)

    def form(self, data: Any = None) -> OrderSettingsForm:
        stored = OrderSettings.of(self.workspace)
        return OrderSettingsForm(data, instance=stored, initial={"surplus_tolerance": stored.surplus_tolerance})

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self.render_to_response(self.get_context_data(form=self.form()))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.ADMIN, ACTION)
        form = self.form(request.POST)
        if form.is_valid():
            values = form.cleaned_data
            values["surplus_tolerance"] = values["surplus_tolerance"] or ZERO
            try:
                change_order_settings(self.workspace, by=self.user, **values)
                messages.info(request, "Saved.")
                return redirect(request.path)
            except BadInput as error:
                show_problems(form, error)
        return self.render_to_response(self.get_context_data(form=form))
