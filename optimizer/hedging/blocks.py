"""Split a problem into blocks of products that are hedged apart."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal

from optimizer.hedging.futures import Decisions
from optimizer.money import ZERO
from optimizer.plan import Plan
from optimizer.prepare.bundles import by_product
from optimizer.problem import Change, Problem
from optimizer.rules.registry import may_tie_products

# Offers, counted for each period and future. A larger case is hedged product by product, whatever ties its products.
MAX_OFFERS_TOGETHER = 1500
# Up to this many, a linear program of the whole takes well under a minute and a gigabyte.
MAX_OFFERS_IN_A_LINEAR_PROGRAM = 30_000


class Blocks:
    def __init__(self, problem: Problem) -> None:
        alone = replace(
            problem, products={code: replace(each, substitutes=()) for code, each in problem.products.items()}
        )
        offers = sum(len(product.offers) for product in problem.products.values()) * problem.periods
        is_tied = may_tie_products(alone)
        # Whether the blocks lack rules of the problem, so that their figures are too low.
        self.are_loosened = (
            is_tied and len(problem.products) > 1 and offers * (1 + len(problem.chances)) > MAX_OFFERS_TOGETHER
        )
        self.fits_a_linear_program = offers * (1 + len(problem.chances)) <= MAX_OFFERS_IN_A_LINEAR_PROGRAM
        # The blocks know of no rebate, which can take at most this share off an objective.
        self.most_rebate = min(Decimal(1), _most_rebate(problem)) if self.are_loosened else ZERO
        if is_tied and not self.are_loosened:
            self.problems = [problem]
            return
        untied = _loosened(problem)
        groups = dict.fromkeys(problem.equivalents.get(code, frozenset([code])) for code in problem.products)
        self.problems = [_with_only(untied, codes) for codes in groups]

    def decisions(self, plan: Plan) -> list[Decisions]:
        """Those of each block."""
        orders, stock, substitutions = by_product(plan.orders), by_product(plan.stock), by_product(plan.substitutions)
        of_product = {code: Decisions(orders[code], stock[code], substitutions[code]) for code in stock}
        return [Decisions.joined([of_product[code] for code in block.products]) for block in self.problems]


def _most_rebate(problem: Problem) -> Decimal:
    by_supplier: defaultdict[str, Decimal] = defaultdict(Decimal)
    for contract in problem.contracts:
        by_supplier[contract.supplier] += contract.rebate
    return max(by_supplier.values(), default=ZERO)


def _loosened(problem: Problem) -> Problem:
    suppliers = {
        code: replace(each, delivery_cost=ZERO, min_order_value=ZERO) for code, each in problem.suppliers.items()
    }
    return replace(problem, suppliers=suppliers, budget={}, storage={}, contracts=(), warnings=())


def _with_only(problem: Problem, codes: Collection[str]) -> Problem:
    def of_these(changes: Sequence[Change]) -> tuple[Change, ...]:
        return tuple(each for each in changes if each.product is None or each.product in codes)

    return replace(
        problem,
        products={code: problem.products[code] for code in sorted(codes)},
        scenarios={name: of_these(changes) for name, changes in problem.scenarios.items()},
        incidents=of_these(problem.incidents),
        open_orders=tuple(each for each in problem.open_orders if each.product in codes),
        pins=tuple(each for each in problem.pins if each.product in codes),
    )
