"""The settings page. It asks first what a buyer can answer, and shows every share as a percentage."""

from decimal import Decimal
from typing import Any

from django import forms

from procurement.casefile.case import cell_text
from procurement.casefile.columns import Column, Measure
from procurement.casefile.setting_words import RISK_STEP, is_share, percent_text
from procurement.casefile.tables import SETTINGS
from procurement.catalog import models
from procurement.catalog.forms import CellField, SettingsForm
from procurement.portal.data.forms import PageForm
from procurement.portal.data.kinds import SETTINGS_KIND
from procurement.portal.data.rows import RowView

# Every other setting is folded away below these.
GROUPS = {
    "Your stock": ("criticality", "max_cover_days", "holding_rate"),
    "Your suppliers": ("exposure_weight", "emergency_markup"),
    "Money and dates": ("currency", "plan_from", "period_length", "start_date"),
}
# These may exceed 100%, so their range does not catch a 10 that was meant as 10%.
NEED_THE_SIGN = ("holding_rate", "emergency_markup", "exposure_weight")
# It has one decimal more than the weight, so that any stored weight reads back the same.
SURCHARGE = Measure(name="exposure_weight", maximum=200_000, decimals=13, default=Decimal(0), signs=("%",))


class PercentField(CellField):
    def prepare_value(self, value: Any) -> str:
        return percent_text(value) if isinstance(value, Decimal) else cell_text(value)

    def to_python(self, value: Any) -> Any:
        text = cell_text(value).strip()
        share = super().to_python(text)
        if self.column.name in NEED_THE_SIGN and share and share >= 1 and "%" not in text:
            raise forms.ValidationError(f"For a percentage, write {text}%.")
        return share


class RiskWeightField(PercentField):
    """Asks what 20 points of risk add to a price, and gives the exposure weight."""

    def prepare_value(self, value: Any) -> str:
        return super().prepare_value(value * RISK_STEP if isinstance(value, Decimal) else value)

    def to_python(self, value: Any) -> Any:
        return SETTINGS.by_name["exposure_weight"].read(cell_text(super().to_python(value) / RISK_STEP))


class SettingsPageForm(PageForm, SettingsForm):
    class Meta:
        model = models.Settings
        fields = [column.name for column in SETTINGS.form_columns]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for column in filter(is_share, SETTINGS.columns):
            self.fields[column.name] = _percent_field(column)
        self.fields["exposure_weight"] = RiskWeightField(
            SURCHARGE,
            required=False,
            label="A supplier with 20 points more risk must be cheaper by",
            help_text=(
                "Such as 5%. Plans add this much to a price for every 20 points of its supplier's risk. That only "
                "steers the choice of supplier, and is never paid."
            ),
        )


def _percent_field(column: Column) -> PercentField:
    return PercentField(column, required=False, label=column.title, help_text=column.help)


class SettingsView(RowView):
    template_name = "editing/settings.html"
    kind = SETTINGS_KIND
    section = "settings"
    form_class = SettingsPageForm

    @property
    def home(self) -> str:
        return self.request.path

    def row(self) -> Any:
        return models.Settings.of(self.workspace)

    def layout(self, form: Any) -> dict[str, Any]:
        groups = {title: [form[name] for name in names] for title, names in GROUPS.items()}
        grouped = {name for names in GROUPS.values() for name in names}
        rare = [field for field in form.visible_fields() if field.name not in grouped]
        return {"groups": groups, "rare": rare, "rare_in_use": any(field.errors for field in rare)}
