"""Settle which column of each sheet names the product, by what the sheets have in common.

Headings alone can mislead: "No." is the product's code in one system, and "Reference" a document's number in another.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from procurement.casefile.column_map import ColumnMap, mappable_columns
from procurement.casefile.furniture import body_of
from procurement.casefile.headings import PRODUCT_NAME_HEADINGS, words_of
from procurement.casefile.mapping import all_headings
from procurement.casefile.records import EXPORTS
from procurement.casefile.sheet_info import ROWS_SAMPLED
from procurement.casefile.sheets import Grid

NAME_WORDS = set(map(words_of, PRODUCT_NAME_HEADINGS))
# Shorter texts, such as a line's number, agree by chance.
SHORTEST_CODE = 3


def linked(grids: Sequence[Grid], maps: Sequence[ColumnMap | None], guessed: Collection[int]) -> list[ColumnMap | None]:
    """`maps`, where a guess names the product by an unread column that shares more with the other sheets."""
    result = list(maps)
    with_products = {
        at: each for at, each in enumerate(maps) if each and each.table in EXPORTS and "product" in each.headings
    }
    if len(with_products) < 2:
        return result
    values = {at: _values_by_heading(grids[at], each) for at, each in with_products.items()}
    # A sheet that changes its column in the first round may be what another shares its codes with.
    for at in [at for at in with_products if at in guessed] * 2:
        columns = with_products[at]
        elsewhere = [values[other][each.headings["product"]] for other, each in with_products.items() if other != at]
        current = columns.headings["product"]
        shared = {
            heading: sum(
                len(own & theirs) for theirs in elsewhere if 2 * len(own & theirs) >= min(len(own), len(theirs))
            )
            for heading, own in values[at].items()
            if heading in (current, columns.headings.get("name")) or heading not in columns.headings.values()
        }
        best = max(shared, key=lambda heading: (shared[heading], heading == current))
        # Codes stay the key beside names, even where another sheet has only the names.
        is_name = best == columns.headings.get("name")
        if best != current and not (is_name and len(values[at][current]) <= 2 * len(values[at][best])):
            result[at] = with_products[at] = _with_product(columns, best)
    return result


def _values_by_heading(grid: Grid, columns: ColumnMap) -> dict[str, set[str]]:
    top = replace(grid, rows=grid.rows[:ROWS_SAMPLED])
    body = body_of(top, columns)
    values = {}
    for at, heading in enumerate(all_headings(top, body)):
        texts = {cells[at] for _, cells in body.rows if at < len(cells) and len(cells[at]) >= SHORTEST_CODE}
        values[heading] = {text.casefold().lstrip("0") for text in texts}
    return values


def _with_product(columns: ColumnMap, heading: str) -> ColumnMap:
    before = columns.headings["product"]
    headings = {name: own for name, own in columns.headings.items() if own != heading} | {"product": heading}
    if words_of(before) in NAME_WORDS and "name" in mappable_columns(columns.table):
        headings.setdefault("name", before)
    return replace(columns, headings=headings)
