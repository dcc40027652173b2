"""Template filters for figures and tables. Every template has them."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django.template import Library

from procurement import wording
from procurement.currencies import round_money
from procurement.portal.ui.tables import cells_by_row

register = Library()
register.filter("money", wording.money)
register.filter("as_issued", wording.as_issued)
register.filter("signed_money", wording.signed_money)
register.filter("price", wording.price)
register.filter(round_money)
register.filter(cells_by_row)

HEAT_STEPS = 5
# The shades divide the risks up to this one evenly. Higher risks get the darkest shade.
TOP_OF_HEAT_SCALE = 0.75


@register.filter
def at(values: Mapping[Any, Any], key: Any) -> Any:
    return values.get(key, "")


@register.filter
def percent(fraction: float | Decimal) -> str:
    return f"{fraction:.1%}"


@register.filter
def figure(value: float | Decimal) -> str:
    """A score or a measurement, with no more decimals than it needs, up to four."""
    return f"{value:,.4f}".rstrip("0").rstrip(".")


@register.filter
def heat(risk: float) -> str:
    """The class that shades a cell by its risk. The cell always shows the figure too."""
    step = int(risk * HEAT_STEPS / TOP_OF_HEAT_SCALE)
    return f"heat-{min(step, HEAT_STEPS - 1)}"
