from decimal import Decimal

from django.template import Library

from procurement import wording
from procurement.casefile.differences import Difference
from procurement.planning.headline import headline_of, warnings_of
from procurement.planning.models import Plan
from procurement.planning.reasons import lowest_prices
from procurement.portal.plans.change_text import ChangeText, incidents_allowed_for
from procurement.reports.headline import Expiring

register = Library()
register.filter("headline", headline_of)
register.filter("named_warnings", warnings_of)
register.filter(incidents_allowed_for)


@register.filter
def in_sentences(changes: list[Difference], plan: Plan) -> list[str]:
    return ChangeText(plan).sentences(changes)


@register.filter
def new_orders_from(plan: Plan) -> str:
    return wording.new_orders_from(plan, plan.calendar)


@register.filter
def first_waste(plan: Plan) -> list[tuple[Expiring, Decimal | None]]:
    """The first products that expire unused, each with what that is worth at its lowest price."""
    first = headline_of(plan).expiring[:10]
    prices = lowest_prices(plan, [each.code for each in first])
    return [(each, each.units * prices[each.code] if each.code in prices else None) for each in first]
