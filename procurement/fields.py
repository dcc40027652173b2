"""Model fields that more than one app uses."""

from decimal import Decimal
from typing import Any

from django.db import models


class ExactDecimalField(models.Field[Any, Any]):
    """PostgreSQL's `numeric` with no fixed scale, which neither rounds a value nor pads it with zeros."""

    empty_strings_allowed = False

    def db_type(self, connection: Any) -> str:
        return "numeric"

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> Decimal | None:
        return self.to_python(value)
