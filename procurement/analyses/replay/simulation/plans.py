"""Go through the periods as a buyer would who signs every plan: forecast, plan, and place what is due."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta

from optimizer import Options, solve
from optimizer.errors import Cancelled
from optimizer.plan import Line
from optimizer.problem import Commitment, Lot, Problem
from procurement.analyses.replay.simulation.past import Past
from procurement.analyses.replay.simulation.rule import opening_shelf
from procurement.analyses.replay.simulation.shelf import NOISE, Delivery, Shelf
from procurement.analyses.replay.simulation.terms import Terms
from procurement.forecasting.prediction.method import Prediction, predict
from procurement.periods import Calendar

SECONDS_FOR_A_PLAN = 60


@dataclass(frozen=True)
class Work:
    """How a replay is run. None of this changes its result.

    Attributes:
        progress: Is called with the number of steps that are done, and the number of all steps.
        should_stop: Is called often, and from several threads. Once it returns true, `Cancelled` is raised.
        jobs: How many cores a plan may use. The default is all of them.
        predict: Makes a forecast. Several replays of one history can share forecasts through it.
    """

    progress: Callable[[int, int], None] = lambda done, total: None
    should_stop: Callable[[], bool] = lambda: False
    jobs: int | None = None
    predict: Callable[[Sequence[float | None], int, str], Prediction | None] = predict


@dataclass
class Followed:
    shelves: dict[str, Shelf]
    # The period in which each emergency line was placed.
    emergency_orders: list[int] = field(default_factory=list)
    unproven_plans: int = 0


def follow_plans(terms: Terms, pasts: Mapping[str, Past], calendar: Calendar, periods: range, work: Work) -> Followed:
    shelves = {
        code: opening_shelf(past, terms.lead_time(terms.usual_offers[code]), periods.start, terms.life(code))
        for code, past in pasts.items()
    }
    followed = Followed(shelves)
    # What is on its way, in the periods of the next plan.
    open_orders: list[Commitment] = []
    for period in periods:
        forecasts = {}
        for done, (code, past) in enumerate(pasts.items(), (period - periods.start) * len(pasts)):
            if work.should_stop():
                raise Cancelled
            work.progress(done, len(periods) * len(pasts))
            if forecast := work.predict(past.before(period), terms.horizon, calendar.period_length):
                forecasts[code] = forecast
        if forecasts:
            stock = {code: math.floor(shelves[code].stock + NOISE) for code in forecasts}
            from_now = calendar.from_period(period) if calendar.start_date else calendar
            problem = terms.problem_for(from_now, forecasts, stock, open_orders)
            problem = _with_lots(problem, shelves, period)
            plan = solve(problem, Options(time_limit=SECONDS_FOR_A_PLAN), jobs=work.jobs, should_stop=work.should_stop)
            followed.unproven_plans += plan.status != "optimal"
            for line in plan.orders:
                if line.place_in == 1 and not line.committed:
                    shelves[line.product].order(period, _delivery(problem, line, period))
                    open_orders.append(_open_order(line))
                    if line.kind == "emergency":
                        followed.emergency_orders.append(period)
        for code, past in pasts.items():
            shelves[code].meet(period, past.use_in(period))
        open_orders = [replace(order, period=order.period - 1) for order in open_orders if order.period > 1]
    return followed


def _with_lots(problem: Problem, shelves: Mapping[str, Shelf], period: int) -> Problem:
    """The buyer reads the dates on the shelf."""
    products = dict(problem.products)
    for code, product in products.items():
        if product.shelf_life and shelves[code].closing:
            batches = shelves[code].batches.items()
            lots = [_lot(problem, end - period, math.floor(units + NOISE)) for end, units in batches if units >= 1]
            usable = tuple(lot for lot in lots if not problem.is_expired(lot))
            products[code] = replace(product, lots=usable, opening_stock=sum(lot.quantity for lot in usable))
    return replace(problem, products=products)


def _lot(problem: Problem, periods_left: float, units: int) -> Lot:
    whole = math.floor(periods_left + NOISE)
    if problem.days is None or whole >= problem.periods:
        return Lot(units, whole)
    days = math.floor((periods_left - whole) * problem.days.days_left(whole + 1) + NOISE)
    return Lot(units, whole, problem.days.start(whole + 1) + timedelta(days - 1))


def _delivery(problem: Problem, line: Line, first_period: int) -> Delivery:
    share_over = 0.0
    if problem.days and line.arrives_on:
        share_over = (line.arrives_on - problem.days.start(line.period)).days / problem.days.days_left(line.period)
    return Delivery(first_period + line.period - 1, share_over, line.quantity)


def _open_order(line: Line) -> Commitment:
    return Commitment(
        line.product, line.supplier, line.period, line.quantity, line.kind, line.unit_price, due_date=line.due_date
    )
