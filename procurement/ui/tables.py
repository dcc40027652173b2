"""Table columns that show a figure for reading and download it for calculating."""

from collections.abc import Callable
from typing import Any

import django_tables2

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
        mark: Callable[[Any], str] = lambda value: "",
        **options: Any,
    ) -> None:
        def classes(record: Any, bound_column: Any) -> str:
            return f"num {mark(django_tables2.A(bound_column.accessor).resolve(record))}".strip()

        super().__init__(heading, show, attrs={"th": {"class": "num"}, "td": {"class": classes}}, **options)


def money_column(heading: str, **options: Any) -> Figure:
    return Figure(heading, wording.money, **options)


def shortage_column(heading: str, **options: Any) -> Figure:
    return Figure(heading, mark=lambda units: "short" if units else "", **options)
