"""The part of an upload's form that says how one sheet is read."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from django import forms

from procurement.casefile.choices import GUESS
from procurement.casefile.column_map import TABLE_NAMES, ColumnMap, RowFilter, file_table, mappable_columns, row_spans
from procurement.casefile.columns import Column
from procurement.casefile.errors import CellError
from procurement.casefile.heading_rows import period_headings
from procurement.casefile.mapping import WIDE
from procurement.casefile.matching import suggested
from procurement.casefile.recognising import open_questions
from procurement.casefile.records import EXPORTS, USAGE
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.tables import CRITERIA, TABLES
from procurement.exchange.excerpts import Excerpt

LEAVE_OUT = {"": "Nothing: leave it out"}
# Between the values of a filter. A comma may be part of a value.
SEPARATOR = ";"
# The columns that hold a unit are shown even where nothing is matched to them, with an example of a value to type.
UNIT_EXAMPLES = {"price_per": "100, or pack", "unit": "each, pack or BX/100", "lead_time_unit": "weeks"}


class ColumnFields(NamedTuple):
    column: Column
    heading: forms.BoundField
    value: forms.BoundField


class SheetForm(forms.Form):
    table = forms.ChoiceField(label="It holds", required=False)
    heading_row = forms.IntegerField(label="Headings are in row", min_value=1, max_value=2_000_000, required=False)
    skip_rows = forms.CharField(
        label="Rows to skip",
        max_length=2000,
        required=False,
        widget=forms.TextInput({"placeholder": "such as 5, 9-12"}),
    )
    reads_hidden_rows = forms.BooleanField(label="Also read hidden and struck rows", required=False)
    counts_repeats = forms.BooleanField(label="Count repeated rows as use of their own", required=False)

    def __init__(
        self, sheet: SheetInfo, chosen: ColumnMap | None, excerpt: Excerpt | None, data: Any, prefix: str, records: str
    ) -> None:
        self.sheet = sheet
        self.excerpt = excerpt
        self.is_read_by_name = chosen is None
        self.columns = chosen or suggested(sheet, sheet.name if sheet.name in TABLES else "")
        if self.columns.table not in TABLE_NAMES:
            self.columns = replace(self.columns, table="")
        super().__init__(data, prefix=prefix, initial=vars(self.columns) | {"heading_row": sheet.heading_row})
        self.fields["table"].choices = _table_choices(records)  # type: ignore[attr-defined]
        self.known = mappable_columns(self.columns.table) if self.columns.table else {}
        self.questions = open_questions(sheet, self.columns)
        headings = {"": "—"} | {
            heading: f"{heading} ({', '.join(sheet.samples[heading]) or 'empty'})"[:90] for heading in sheet.headings
        }
        for name, column in self.known.items():
            value = forms.CharField(max_length=200, required=False)
            value.widget.attrs["placeholder"] = UNIT_EXAMPLES.get(name, "") if self.columns.table in EXPORTS else ""
            source = forms.ChoiceField(choices=headings, required=False)
            self._add(f"from-{name}", f"{column.title}: column", self.columns.headings.get(name, ""), source)
            self._add(f"value-{name}", f"{column.title}: value", self.columns.values.get(name, ""), value)
        self.filters = [*self.columns.filters, RowFilter("", [])]
        for at, each in enumerate(self.filters):
            test = forms.ChoiceField(choices={"is": "is", "not": "is not"}, required=False)
            values = forms.CharField(max_length=2000, required=False)
            values.widget.attrs["placeholder"] = "such as Issue; Return"
            source = forms.ChoiceField(choices=headings, required=False)
            self._add(f"filter-{at}-heading", "Filter: column", each.heading, source)
            self._add(f"filter-{at}-test", "Filter: is or is not", "is" if each.keeps else "not", test)
            self._add(f"filter-{at}-values", "Filter: values", f"{SEPARATOR} ".join(each.values), values)

    def _add(self, name: str, label: str, initial: str, field: forms.Field) -> None:
        field.widget.attrs["aria-label"] = label
        self.fields[name] = field
        self.initial[name] = initial

    @property
    def asked(self) -> list[ColumnFields]:
        return [self._fields_of(name) for name in self.questions]

    @property
    def usual(self) -> list[ColumnFields]:
        return [self._fields_of(name) for name in self.known if name not in self.questions and self._is_usual(name)]

    @property
    def rare(self) -> list[ColumnFields]:
        return [self._fields_of(name) for name in self.known if name not in self.questions and not self._is_usual(name)]

    def _is_usual(self, name: str) -> bool:
        return not self.known[name].rare or name in (*self.columns.headings, *self.columns.values)

    def _fields_of(self, name: str) -> ColumnFields:
        return ColumnFields(self.known[name], self[f"from-{name}"], self[f"value-{name}"])

    def filter_fields(self) -> Iterator[list[forms.BoundField]]:
        for at in range(len(self.filters)):
            yield [self[f"filter-{at}-{part}"] for part in ("heading", "test", "values")]

    @property
    def is_usage(self) -> bool:
        return self.columns.table == USAGE.name

    @property
    def note(self) -> str:
        if self.columns.table in WIDE and period_headings(self.sheet.headings):
            titles = [self.known[name].title for name in ("period", WIDE[self.columns.table])]
            return f"Leave {' and '.join(titles)} unmatched to read one column for each period."
        return "Every other column is read as a risk type." if self.columns.table == CRITERIA.name else ""

    def clean_skip_rows(self) -> str:
        text: str = self.cleaned_data["skip_rows"]
        try:
            row_spans(text)
        except CellError as error:
            raise forms.ValidationError(f"This {error}") from None
        return text

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        for at in range(len(self.filters)):
            if values.get(f"filter-{at}-values") and not values.get(f"filter-{at}-heading"):
                self.add_error(f"filter-{at}-heading", "Choose the column that has these values.")
        return values

    def chosen(self) -> ColumnMap | None:
        values = self.cleaned_data
        has_other_headings = values["heading_row"] not in (None, self.sheet.heading_row)
        columns = ColumnMap(
            table=values["table"],
            headings=self._filled_in("from"),
            values=self._filled_in("value"),
            heading_row=values["heading_row"] if has_other_headings else self.columns.heading_row,
            skip_rows=values["skip_rows"],
            filters=self._chosen_filters(),
            reads_hidden_rows=values["reads_hidden_rows"],
            counts_repeats=values["counts_repeats"],
        )
        if has_other_headings and (columns.table or not self.columns.table):
            return replace(columns, table=GUESS, headings={}, values={})
        if columns.table != self.columns.table:
            return replace(columns, headings=suggested(self.sheet, columns.table).headings, values={})
        # Left as it was, a sheet goes on being read by its own name, with its warnings.
        return None if self.is_read_by_name and columns == self.columns else columns

    def _filled_in(self, kind: str) -> dict[str, str]:
        """By our column, the chosen headings (`kind` is "from") or the typed values (`kind` is "value")."""
        return {name: text for name in self.known if (text := self.cleaned_data[f"{kind}-{name}"])}

    def _chosen_filters(self) -> list[RowFilter]:
        filters = []
        for at in range(len(self.filters)):
            heading, test, text = (self.cleaned_data[f"filter-{at}-{part}"] for part in ("heading", "test", "values"))
            if heading:
                filters.append(RowFilter(heading, [value.strip() for value in text.split(SEPARATOR)], test != "not"))
        return filters


def _table_choices(records: str) -> dict[str, Any]:
    if records:
        return LEAVE_OUT | {records: file_table(records).title}
    exports = {name: table.title for name, table in EXPORTS.items()}
    return LEAVE_OUT | exports | {"Wardplan's own tables": {name: table.title for name, table in TABLES.items()}}
