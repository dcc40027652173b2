import html
from decimal import Decimal

from optimizer.analyses.frontier import Frontier, Point
from optimizer.text import counted
from procurement.casefile.case import cell_text
from procurement.reports.documents.tables import Kind, Table
from procurement.reports.findings.report import WEIGHED, Names, Report, percent

FEWEST_DRAWN = 2
# The finding names a point only if it removes this share of the exposure that can be removed with little shortage.
WORTH_READING_OUT = 1 / 3
# A point's extra shortage is slight if it is at most this share of the last point's extra shortage.
SLIGHT_SHORTAGE = 0.01


def frontier_report(result: Frontier, names: Names) -> Report:
    """Report what it costs to rely less on risky suppliers.

    Args:
        result: The frontier. Its first point is the cheapest plan.
        names: The names, currency and calendar of the case.
    """
    points = result.points
    first = points[0]
    measure = _measure(first)
    columns: dict[str, Kind] = {"Point": "units", names.in_currency(measure.capitalize()): "money"}
    columns |= {f"More {measure}": "percent", "Exposure": "money", "Less exposure": "percent", "Units short": "units"}
    columns |= {"Units below target": "units", "Exposure weight": "range"}
    # For each point, its extra spend and the exposure that it removes, as fractions of the first point's.
    steps: list[tuple[float | None, float]] = []
    rows = []
    for number, point in enumerate(points, 1):
        more = float(_spend(point) / _spend(first) - 1) if _spend(first) else None
        less = float(1 - point.exposure / first.exposure) if first.exposure else 0.0
        steps.append((more, less))
        at_risk = (point.units_short, point.units_below_target)
        rows.append((number, _spend(point), more, point.exposure, less, *at_risk, cell_text(point.exposure_weight)))
    has_targets = any(point.units_below_target for point in points)
    table = Table("Points", columns, rows).without(() if has_targets else ["Units below target"])
    weighed = [(number, point.cost) for number, point in enumerate(points, 1)]
    # Points that go much shorter lie so far out that they would squeeze the others into a corner.
    with_little_shortage = _little_more([point.units_short for point in points])
    near_the_targets = _little_more([point.units_below_target for point in points])
    supplied = sorted(with_little_shortage & near_the_targets)
    drawn = supplied if len(supplied) >= FEWEST_DRAWN else range(len(points))
    notes = ["Exposure is the spend with each supplier, times its risk."]
    if first.spend is None:
        notes.append("This result has only costs with their penalties. Run it again to see the spend apart.")
    if len(drawn) < len(points):
        notes.append("The chart leaves out the points that lower exposure by leaving much more short or below target.")
    elif len(supplied) < len(points):
        notes.append("The later points spend less because they buy less, and leave more short or below target.")
    if not result.complete:
        notes.append("There may be further points between these. Ask for more to see them.")
    chart = {
        "kind": "curve",
        "title": f"{measure.capitalize()} against exposure",
        "axes": [html.escape(names.in_currency(title)) for title in ("Exposure", measure.capitalize())],
        "points": [[number + 1, float(points[number].exposure), float(_spend(points[number]))] for number in drawn],
    }
    return Report(
        _finding(result, names, steps, supplied[1:]),
        notes,
        result.warnings,
        [table, Table(WEIGHED, {"Point": "units", "Spend, holding, penalties and weighted risk": "money"}, weighed)],
        chart if len(points) > 1 else {},
    )


def _spend(point: Point) -> Decimal:
    """A result that was stored without the spend has only the cost with its penalties."""
    return point.cost if point.spend is None else point.spend


def _measure(point: Point) -> str:
    return "cost with penalties" if point.spend is None else "spend"


def _little_more(units: list[int]) -> set[int]:
    """The places of the points whose units are only slightly more than the first point's."""
    tolerated = units[0] + SLIGHT_SHORTAGE * max(0, units[-1] - units[0])
    return {index for index, each in enumerate(units) if each <= tolerated}


def _finding(result: Frontier, names: Names, steps: list[tuple[float | None, float]], supplied: list[int]) -> str:
    if not result.points[0].exposure:
        return "The cheapest plan has no exposure, so there is nothing to trade. Exposure needs suppliers with a risk."
    if len(result.points) == 1:
        return "No plan has less exposure than the cheapest one."
    if not supplied:
        advice = (
            "a safer supplier would give you a real choice" if result.complete else "ask for more points to see others"
        )
        return f"The points found lower exposure only by leaving much more short or below target; {advice}."
    # The finding names the knee: the point furthest from the line between the cheapest plan and the safest one that
    # supplies as much.
    first = result.points[0]
    last = result.points[supplied[-1]]

    def distance_from_line(index: int) -> Decimal:
        point = result.points[index]
        gain = (first.exposure - point.exposure) * (_spend(last) - _spend(first))
        loss = (_spend(point) - _spend(first)) * (first.exposure - last.exposure)
        return gain - loss

    removed = [less for _, less in steps]
    candidates = [index for index in supplied if removed[index] >= WORTH_READING_OUT * removed[supplied[-1]]]
    knee = max(candidates, key=distance_from_line)
    more, less = steps[knee]
    units = result.points[knee].units_short - first.units_short
    short = f"{counted(units, 'more unit')} short" if units > 0 else "no more units short"
    extra = names.money(_spend(result.points[knee])) if more is None else percent(more)
    if more is not None and more <= 0:
        return f"Point {knee + 1} removes {percent(less)} of the exposure for no more {_measure(first)}, with {short}."
    return f"At point {knee + 1}, {extra} more {_measure(first)} removes {percent(less)} of the exposure, with {short}."
