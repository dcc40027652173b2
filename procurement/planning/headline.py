"""The headline and the warnings of a stored plan, without reading all of the plan."""

from collections.abc import Collection

from django.db.models import BooleanField, Count, F, Func, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce

from optimizer.money import ZERO
from optimizer.plan import SPEND_NAMES
from procurement.fields import ExactDecimalField
from procurement.planning.cache import cached_for_plan
from procurement.planning.models import Plan, PlanProduct
from procurement.planning.versions import levels_of, orders_of
from procurement.reports.headline import Arrivals, Headline, arrivals_of, equivalents_of, expiring_of, products_at_risk
from procurement.reports.naming import with_names

RUNS_SHORT = Q(units_short__gt=0)
HAS_A_TARGET = Q(target__len__gt=0)
CLOSES_BELOW_TARGET = HAS_A_TARGET & Q(
    Func(
        F("closing"),
        F("target"),
        template="EXISTS (SELECT FROM unnest(%(expressions)s) AS level (closing, target) WHERE closing < target)",
        output_field=BooleanField(),
    )
)
FALLS_BELOW_TARGET = CLOSES_BELOW_TARGET | Q(dipped__len__gt=0)


def headline_of(plan: Plan) -> Headline:
    def work_out() -> Headline:
        products = list(plan.products_in_order.filter(RUNS_SHORT | FALLS_BELOW_TARGET).defer("causes"))
        first_period = plan.first_period
        short, below_target = products_at_risk(
            (level for product in products for level in levels_of(product, first_period)),
            stored_arrivals(plan, [product.code for product in products if product.units_short]),
            {product.code: product.name for product in products},
            plan.calendar,
            plan.today,
        )
        has_targets = plan.products.filter(HAS_A_TARGET).exists()
        wasting = list(plan.products_in_order.filter(expired__len__gt=0).defer("causes"))
        names = dict(plan.products.values_list("code", "name")) if wasting or plan.substitutions else {}
        levels = (level for product in wasting for level in levels_of(product, first_period))
        expiring = expiring_of(levels, names, plan.calendar)
        equivalents = equivalents_of(plan.stored_substitutions, names, plan.calendar)
        return Headline(plan.total_spend, plan.currency, short, below_target, has_targets, expiring, equivalents)

    headline: Headline = cached_for_plan(plan, "headline", work_out)
    return headline


def stored_arrivals(plan: Plan, codes: Collection[str]) -> Arrivals:
    """Those of these products. Only a plan from today has any."""
    arrivals = arrivals_of((), plan.stored_substitutions)
    if plan.today:
        lines = orders_of(plan).filter(product__in=codes).values_list("product", "arrives_on", "quantity")
        for code, day, units in lines:
            if day:
                arrivals[code].append((day, units))
    return arrivals


def with_headlines(plans: QuerySet[Plan]) -> QuerySet[Plan]:
    """Adds `to_be_spent`, `products_short` and `products_below_target`, so that a list can sort by them."""

    def count(condition: Q) -> Coalesce:
        products = PlanProduct.objects.filter(condition, plan=OuterRef("pk")).values("plan")
        return Coalesce(Subquery(products.annotate(count=Count("pk")).values("count")), 0)

    nothing = Value(ZERO, ExactDecimalField())
    costs = [Coalesce(Cast(KT(f"costs__{name}"), ExactDecimalField()), nothing) for name in SPEND_NAMES]
    return plans.annotate(
        to_be_spent=Func(*costs, template="(%(expressions)s)", arg_joiner=" + ", output_field=ExactDecimalField()),
        products_short=count(RUNS_SHORT),
        products_below_target=count(~RUNS_SHORT & FALLS_BELOW_TARGET),
    )


def warnings_of(plan: Plan) -> list[str]:
    def work_out() -> list[str]:
        products = dict(plan.products.values_list("code", "name"))
        return with_names(plan.warnings, products, plan.supplier_names, plan.calendar)

    warnings: list[str] = cached_for_plan(plan, "warnings", work_out) if plan.warnings else []
    return warnings
