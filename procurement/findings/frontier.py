import html

from optimizer.analyses.frontier import Frontier
from procurement.casefile.case import cell_text
from procurement.documents.tables import Kind, Table
from procurement.findings.report import Names, Report, percent

FEWEST_DRAWN = 3


def frontier_report(result: Frontier, names: Names) -> Report:
    points, first = result.points, result.points[0]
    columns: dict[str, Kind] = {"Point": "units", names.in_currency("Cost"): "money", "More cost": "percent"}
    columns |= {"Exposure": "money", "Less exposure": "percent", "Units short": "units", "Exposure weight": "text"}
    steps = [
        (
            float(point.cost / first.cost - 1) if first.cost else None,
            float(1 - point.exposure / first.exposure) if first.exposure else 0.0,
        )
        for point in points
    ]
    rows = [
        (number, point.cost, more, point.exposure, less, point.units_short, cell_text(point.exposure_weight))
        for number, (point, (more, less)) in enumerate(zip(points, steps, strict=True), 1)
    ]
    # Points that go shorter lie so far out that they would squeeze the others into a corner.
    supplied = [number for number, point in enumerate(points) if point.units_short <= first.units_short]
    drawn = supplied if len(supplied) >= FEWEST_DRAWN else range(len(points))
    notes = [
        "Exposure is the spend with each supplier, times its risk. "
        "Cost is the total cost with the weighted risk of its order lines."
    ]
    if len(drawn) < len(points):
        notes.append("The chart leaves out the points that lower exposure by leaving more units short.")
    if not result.complete:
        notes.append("There may be further points between these. Ask for more to see them.")
    chart = {
        "kind": "curve",
        "title": "Cost against exposure",
        "axes": [html.escape(names.in_currency(title)) for title in ("Exposure", "Cost")],
        "points": [[number + 1, float(points[number].exposure), float(points[number].cost)] for number in drawn],
    }
    return Report(
        _finding(result, names, steps, supplied[1:]),
        notes,
        result.warnings,
        [Table("Points", columns, rows)],
        chart if points[1:] else {},
    )


def _finding(result: Frontier, names: Names, steps: list[tuple[float | None, float]], supplied: list[int]) -> str:
    if not result.points[0].exposure:
        return "The cheapest plan has no exposure, so there is nothing to trade. Exposure needs suppliers with a risk."
    if not supplied:
        return (
            "These points lower exposure only by leaving more units short. "
            "A safer supplier would give you a real choice."
        )
    # The knee: furthest from the line between the cheapest plan and the safest one that supplies as much.
    first, last = result.points[0], result.points[supplied[-1]]
    knee = max(
        supplied,
        key=lambda at: (
            (first.exposure - result.points[at].exposure) * (last.cost - first.cost)
            - (result.points[at].cost - first.cost) * (first.exposure - last.exposure)
        ),
    )
    more, less = steps[knee]
    extra = names.money(result.points[knee].cost) if more is None else percent(more)
    return f"At point {knee + 1}, {extra} more cost removes {percent(less)} of the exposure, with no more units short."
