"""A case's own tables, as people type and save them."""

from decimal import Decimal

import pytest

from procurement.casefile import load_case
from procurement.casefile.errors import CaseError
from tests.support.cases import SMALL, write_case
from tests.support.hospital import workbook

HEAD = ("product", "supplier", "unit_price")
OFFERS = [("MASK", "A", 10), ("MASK", "B", 8), ("GOWN", "A", 30)]
DATED = "key,value\nstart_date,2027-02-01"


@pytest.fixture
def load(tmp_path):
    """Loads the small case with these tables. One that is given as bytes is a workbook."""

    def run(**tables):
        books = {name: data for name, data in tables.items() if isinstance(data, bytes)}
        folder = write_case(tmp_path, **tables | dict.fromkeys(books))
        for name, data in books.items():
            (folder / f"{name}.xlsx").write_bytes(data)
        return load_case(folder)

    return run


def formatted(heading, value, number_format):
    """Offers with one more column, whose cells have a format."""

    def fill(book, sheet):
        sheet.write_row(0, 0, (*HEAD, heading))
        for at, row in enumerate(OFFERS, 1):
            sheet.write_row(at, 0, row)
            sheet.write(at, 3, value, book.add_format({"num_format": number_format}))

    return workbook(offers=fill)


def with_column(heading, cell):
    return "\n".join([",".join((*HEAD, heading)), *(",".join(map(str, (*row, cell))) for row in OFFERS)])


def offers_of(case):
    return sorted(tuple(row[name] for name in HEAD) for row in case.tables["offers"])


@pytest.mark.parametrize(("cell", "factor"), [("+20%", "1.2"), ("-20%", "0.8"), ("120%", "1.2"), ("1.2", "1.2")])
def test_a_percentage_with_a_sign_is_a_change(load, cell, factor):
    case = load(scenarios=f"scenario,change,value\nSurge,demand,{cell}")
    assert case.tables["scenarios"][0]["value"] == Decimal(factor)


def test_a_share_of_thirty_gets_a_warning(load):
    assert any("3,000%" in warning for warning in load(settings="key,value\nemergency_markup,30").warnings)


@pytest.mark.parametrize(
    ("offers", "column", "value"),
    [
        (with_column("lead_time", "14 days"), "lead_time_days", 14),
        (with_column("lead_time", "2 weeks"), "lead_time_days", 14),
        (formatted("lead_time", 14, '0 "days"'), "lead_time_days", 14),
        (with_column("pack_size", "BX/100"), "pack_size", 100),
        (formatted("supplier_sku", 45, "00000"), "supplier_sku", "00045"),
        (formatted("transport_cost", 12.5 / 144, "General"), "transport_cost", Decimal("0.086806")),
    ],
    ids=range(6),
)
def test_a_cell_is_read_as_it_shows(load, offers, column, value):
    assert {row[column] for row in load(offers=offers, settings=DATED).tables["offers"]} == {value}


@pytest.mark.parametrize(
    "rows",
    [
        [HEAD, *OFFERS, ("Total", "", 48)],
        [HEAD, *OFFERS, (), ("Page 1 of 1",)],
        [("Beta",), HEAD, OFFERS[1], (), ("Alpha",), (*HEAD, "capacity"), (*OFFERS[0], 5), (*OFFERS[2], 5)],
    ],
    ids=("total", "footer", "blocks"),
)
def test_the_furniture_of_a_report_is_not_read(load, rows):
    assert offers_of(load(offers=workbook(offers=rows))) == sorted(OFFERS)


def test_a_supplier_may_be_called_total(load):
    case = load(suppliers=SMALL["suppliers"] + "\nTotal,Total Medical,100")
    assert "Total" in case.names("suppliers", "supplier")


def test_a_hidden_sheet_is_not_read(load):
    def hidden(book, sheet):
        sheet.write_row(0, 0, ("product", "supplier", "period", "quantity"))
        sheet.write_row(1, 0, ("MASK", "A", 1, 5))
        sheet.hide()

    case = load(offers=workbook(offers=[HEAD, *OFFERS], open_orders=hidden))
    assert not case.tables["open_orders"]
    assert any("it is hidden" in warning for warning in case.warnings)


def test_a_year_above_the_numbers_of_months_dates_them(load):
    case = load(settings=DATED, demand=workbook(demand=[("", 2027), ("product", 3, 4), ("MASK", 5, 6)]))
    assert [(row["period"], row["mean"]) for row in case.tables["demand"]] == [(2, 5), (3, 6)]


def test_a_late_order_comes_in_the_first_period(load):
    case = load(settings=DATED, open_orders="product,supplier,period,quantity\nMASK,A,2027-01-10,5")
    assert case.tables["open_orders"][0]["period"] == 1


def never_calculated(book, sheet):
    sheet.write_row(0, 0, HEAD)
    for at, row in enumerate(OFFERS, 1):
        sheet.write_row(at, 0, (*row[:2], f"={row[2]}*1"))


def in_two_currencies(book, sheet):
    sheet.write_row(0, 0, HEAD)
    for at, row in enumerate(OFFERS, 1):
        sheet.write_row(at, 0, row, book.add_format({"num_format": "[$€-407]0.00" if at > 1 else '"$"0.00'}))


def merged_across(book, sheet):
    sheet.write_row(0, 0, ("product", 1, 2))
    sheet.write(1, 0, "MASK")
    sheet.merge_range(1, 1, 1, 2, 150)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"offers": workbook(offers=never_calculated)}, "NOT CALCULATED"),
        ({"offers": formatted("order_cost", 0.02, "0%")}, '"2%" is a percentage'),
        ({"offers": workbook(offers=in_two_currencies)}, "Convert all to one currency"),
        ({"demand": workbook(demand=merged_across)}, "MERGED"),
        ({"demand": "product,period,mean,sd\nMASK,1,12,500,\nMASK,2,50,"}, "thousands separator"),
    ],
    ids=range(5),
)
def test_what_would_mislead_is_refused_with_its_cause(load, tables, cause):
    with pytest.raises(CaseError, match=cause):
        load(**tables)


def test_a_far_cell_with_a_space_and_formatted_empty_rows_cost_nothing(load, monkeypatch):
    def fill(book, sheet):
        for at, row in enumerate([HEAD, *OFFERS]):
            sheet.write_row(at, 0, row)
        for at in range(10, 500):
            sheet.write_blank(at, 0, None, book.add_format({"bold": True}))
        sheet.write(1_000_000, 16_000, " ")

    monkeypatch.setattr("procurement.casefile.limits.MAX_ROWS", 100)
    assert offers_of(load(offers=workbook(offers=fill))) == sorted(OFFERS)
