"""Building blocks of what the API takes and gives."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from procurement.casefile.columns import Choice, Column, Date, Number, Text
from procurement.casefile.errors import CellError, quoted
from procurement.fields import ExactDecimalField

DECIMAL = {"type": "string", "format": "decimal", "pattern": r"^-?\d+(\.\d+)?$", "example": "12.5"}


class Strict(serializers.Serializer[Any]):
    """Refuses a field that it does not know: a misspelt one would otherwise change the result unnoticed."""

    def to_internal_value(self, data: Any) -> Any:
        unknown = [name for name in data if name not in self.fields] if isinstance(data, Mapping) else []
        errors: dict[str, Any] = {ascii(name)[1:-1]: ["There is no such field."] for name in unknown}
        try:
            values = super().to_internal_value(data)
        except serializers.ValidationError as error:
            raise serializers.ValidationError({**errors, **serializers.as_serializer_error(error)}) from None
        if errors:
            raise serializers.ValidationError(errors)
        return values


class Described(serializers.Field[Any, Any, Any, Any]):
    """A value that is given as it is, with its JSON schema."""

    def __init__(self, schema: Mapping[str, Any], **options: Any) -> None:
        super().__init__(**options)
        self.schema = dict(schema)

    def to_representation(self, value: Any) -> Any:
        return value


class Amount(Described):
    def __init__(self, **options: Any) -> None:
        super().__init__(DECIMAL, **options)

    def to_representation(self, value: Any) -> Decimal:
        return Decimal(value)


class Cell(Described):
    """A column of a table. It takes and refuses what a plain file does, and null is a blank cell."""

    def __init__(self, column: Column, **options: Any) -> None:
        usual = {"required": column.required, "allow_null": not column.required, "help_text": column.help or None}
        super().__init__(_schema_of(column), **usual | options)
        self.column = column

    def validate_empty_values(self, data: Any) -> tuple[bool, Any]:
        is_empty, value = super().validate_empty_values(None if isinstance(data, str) and not data.strip() else data)
        return is_empty, self.column.default if value is None else value

    def to_internal_value(self, data: Any) -> Any:
        if type(data) not in ((str, int, Decimal) if isinstance(self.column, Number) else (str,)):
            raise serializers.ValidationError(
                f"Must be {'a number' if isinstance(self.column, Number) else 'a string'}."
            )
        try:
            return self.column.read(str(data).strip())
        except CellError as error:
            raise serializers.ValidationError(f"{quoted(data)} {error}") from None


def _schema_of(column: Column) -> dict[str, Any]:
    if isinstance(column, Number):
        return DECIMAL if column.decimals else {"type": "integer", "minimum": column.minimum, "maximum": column.maximum}
    if isinstance(column, Choice):
        return {"type": "string", "enum": list(column.choices)}
    if isinstance(column, Date):
        return {"type": "string", "format": "date"}
    assert isinstance(column, Text)
    return {"type": "string", "maxLength": column.max_length}


def names(text: str) -> list[str]:
    return text.split()


def texts(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


def username(source: str, **options: Any) -> serializers.CharField:
    return serializers.CharField(source=f"{source}.username", **options)


class Shown(serializers.ModelSerializer[Any]):
    """A stored row as an answer. Every field is always there."""

    serializer_field_mapping = {**serializers.ModelSerializer.serializer_field_mapping, ExactDecimalField: Amount}

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        kind, options = super().build_standard_field(field_name, model_field)
        if kind is serializers.ChoiceField:
            values = [*options["choices"]]
            kind, options = (
                Described,
                {"schema": {"type": "string", "enum": [name for name, _ in values] + [""] * model_field.blank}},
            )
        return kind, options | {"read_only": True, "required": False, "validators": []}


def shaped(name: str, fields: Mapping[str, Any], base: type = Strict) -> Any:
    """A serializer class. The schema calls it `name`."""
    return type(f"{name}Serializer", (base,), dict(fields))
