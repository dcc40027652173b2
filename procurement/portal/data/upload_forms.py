"""The form on which a user says how an upload is to be read."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from django import forms

from procurement.casefile.choices import Choices, SheetInfo
from procurement.casefile.records import USAGE
from procurement.casefile.tables import PRODUCTS
from procurement.catalog.forms import CellField
from procurement.catalog.models import Settings
from procurement.exchange.excerpts import Excerpt
from procurement.portal.data.forms import criticality_choices
from procurement.portal.data.sheet_form import SheetForm

MODES = {
    "merge": "Add new rows and update the others",
    "replace": "Also remove the rows that these tables lack",
    "whole": "Replace all of the workspace's data",
}
REPEATS = {"refuse": "List them, and store nothing", "first": "Read the first of each", "last": "Read the last of each"}
BY_ITSELF = {"": "Tell from the file"}
ENCODINGS = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp1258": "Vietnamese",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
}
DATE_ORDERS = {"day": True, "month": False}


class ReadingForm(forms.Form):
    mode = forms.ChoiceField(label="What should happen to the stored rows?", choices=MODES, widget=forms.RadioSelect)
    repeats = forms.ChoiceField(label="Repeated rows", choices=REPEATS)
    decimal_mark = forms.ChoiceField(
        label="Numbers",
        required=False,
        choices=BY_ITSELF | {".": "Decimal point: 1,234.5", ",": "Decimal comma: 1.234,5"},
    )
    date_order = forms.ChoiceField(
        label="Dates",
        required=False,
        choices=BY_ITSELF | {"day": "Day first: 31/03/2027", "month": "Month first: 03/31/2027"},
    )
    encoding = forms.ChoiceField(label="Letters, if not Unicode", required=False, choices=BY_ITSELF | ENCODINGS)
    is_complete = forms.BooleanField(label="The usage is complete: its first and last period are whole", required=False)
    only_some_products = forms.BooleanField(label="The usage covers only some products", required=False)

    def __init__(
        self,
        sheets: Sequence[SheetInfo],
        choices: Choices,
        excerpts: Sequence[Excerpt],
        data: Any = None,
        records: str = "",
    ) -> None:
        order = next((name for name, value in DATE_ORDERS.items() if value is choices.day_first), "")
        super().__init__(data, initial=vars(choices) | {"date_order": order})
        self.choices = choices
        self.fields["mode"].disabled = self.fields["repeats"].disabled = bool(records)
        self.sheet_forms = [
            SheetForm(sheet, columns, excerpt, data, str(index), records)
            for index, (sheet, columns, excerpt) in enumerate(
                zip_longest(sheets, choices.maps, excerpts[: len(sheets)])
            )
        ]

    def is_valid(self) -> bool:
        return all([super().is_valid(), *(form.is_valid() for form in self.sheet_forms)])

    @property
    def has_usage(self) -> bool:
        return any(form.columns.table == USAGE.name for form in self.sheet_forms)

    def chosen(self) -> Choices:
        values = self.cleaned_data
        maps = [form.chosen() for form in self.sheet_forms]
        return replace(
            self.choices,
            maps=maps,
            # Agreement was for the codes of the columns that were matched then.
            create_missing=self.choices.create_missing and maps == self.choices.maps,
            mode=values["mode"],
            repeats=values["repeats"],
            decimal_mark=values["decimal_mark"] or None,
            day_first=DATE_ORDERS.get(values["date_order"]),
            encoding=values["encoding"] or None,
            is_complete=values["is_complete"],
            only_some_products=values["only_some_products"],
        )


class MissingForm(forms.Form):
    """Agreement to create the suppliers and products that only an offers list names."""

    def __init__(self, with_products: bool, data: Any = None, settings: Settings | None = None) -> None:
        super().__init__(data)
        self.settings = settings or Settings()
        if with_products:
            self.fields["new_criticality"] = forms.ChoiceField(
                choices=criticality_choices(self.settings),
                required=False,
                label="How critical are the new products?",
                help_text="You can change it later, product by product.",
            )
            self.fields["new_penalty"] = CellField(
                PRODUCTS.by_name["shortage_penalty"],
                required=False,
                label="Shortage penalty of the new products",
                help_text="What one missing unit costs you, which is well above its price. Blank: by the criticality.",
            )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        is_answered = values.get("new_criticality") or values.get("new_penalty") is not None
        if self.fields and not (self.errors or is_answered or self.settings.criticality):
            self.add_error("new_criticality", "This field is required, unless you give a shortage penalty.")
        return values
