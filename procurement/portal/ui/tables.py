"""Table columns that show a figure for reading and download it for calculating."""

from collections.abc import Callable, Iterator
from typing import Any

import django_tables2
from django.utils.formats import date_format, localize
from django.utils.html import conditional_escape, escape, strip_tags
from django.utils.safestring import SafeString, mark_safe
from django.utils.timezone import localtime

from procurement import wording


class Shown(django_tables2.Column):
    """`show` makes the text for the page. A download gets the value itself."""

    def __init__(self, heading: str, show: Callable[[Any], str], **options: Any) -> None:
        super().__init__(heading, **options)
        self.show = show

    def render(self, value: Any) -> str:
        return self.show(value)

    def value(self, value: Any) -> Any:
        return value


class Figure(Shown):
    """A number. `mark` gives its cell a further class, by its value."""

    def __init__(
        self,
        heading: str,
        show: Callable[[Any], str] = "{:,}".format,
        mark: Callable[[Any], str] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(heading, show, attrs={"cell": {"class": "num"}}, **options)
        self.mark = mark


def moment_column(heading: str) -> Shown:
    return Shown(heading, lambda at: date_format(localtime(at), "j M Y, H:i"), attrs={"td": {"class": "nowrap"}})


def money_column(heading: str, **options: Any) -> Figure:
    return Figure(heading, wording.money, **options)


def shortage_column(heading: str, **options: Any) -> Figure:
    return Figure(heading, mark=lambda units: "short" if units else "", **options)


def cells_by_row(table: django_tables2.Table) -> Iterator[SafeString]:
    """The page's rows as HTML. A loop in the template would work out a column's attributes anew for every cell."""
    columns = [(each, each.attrs["td"]["class"] or "", getattr(each.column, "mark", None)) for each in table.columns]
    labels = {each.name: escape(strip_tags(each.header)) for each in table.columns}
    for row in table.paginated_rows:
        cells = []
        for column, classes, mark in columns:
            marked = mark(django_tables2.A(column.accessor).resolve(row.record)) if mark else ""
            content = conditional_escape(localize(row.get_cell(column.name)))
            names = f"{classes} {marked}".strip()
            cells.append(f'<td class="{names}" data-label="{labels[column.name]}">{content}</td>')
        yield mark_safe("".join(cells))
