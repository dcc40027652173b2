"""Database fields and constraints, derived from the declaration of the case tables."""

from collections.abc import Iterator
from typing import Any

from django.db import models
from django.db.models import Q

from procurement.casefile.columns import Choice, Date, Number, Text
from procurement.casefile.tables import Table
from procurement.fields import ExactDecimalField


def field_for(table: Table, name: str) -> Any:
    column = table.by_name[name]
    options: dict[str, Any] = {"help_text": column.help, "blank": not column.required}
    if column.default is not None:
        options["default"] = column.default
    if isinstance(column, Text):
        return models.CharField(max_length=column.max_length, **options)
    if isinstance(column, Choice):
        choices = [(choice, choice.replace("_", " ")) for choice in column.choices]
        options["blank"] = False
        return models.CharField(max_length=20, choices=choices, **options)
    options["null"] = not column.required and column.default is None
    if isinstance(column, Date):
        return models.DateField(**options)
    assert isinstance(column, Number)
    return ExactDecimalField(**options) if column.decimals else models.IntegerField(**options)


def checks_for(table: Table) -> Iterator[models.CheckConstraint]:
    for column in table.columns:
        name = column.name
        if isinstance(column, Number):
            low, high = ("gt", "lt") if column.exclusive else ("gte", "lte")
            condition = Q(**{f"{name}__{low}": column.minimum, f"{name}__{high}": column.maximum})
        elif isinstance(column, Choice):
            condition = Q(**{f"{name}__in": column.choices})
        else:
            continue
        yield models.CheckConstraint(name=f"{table.name}_{name}_is_valid", condition=condition)


def unique_code(table: str) -> list[models.BaseConstraint]:
    return [
        models.UniqueConstraint(name=f"{table}_code_is_unique", fields=["workspace", "code"]),
        models.CheckConstraint(name=f"{table}_code_is_filled_in", condition=~Q(code="")),
    ]


def unique_key(table: Table) -> models.UniqueConstraint:
    return models.UniqueConstraint(name=f"{table.name}_row_is_unique", fields=table.key, nulls_distinct=False)
