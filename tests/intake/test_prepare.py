"""`wardplan prepare` on the exports of several systems."""

import json
from decimal import Decimal

import pytest

from procurement.casefile.doubts import price_of
from procurement.cli.main import main
from tests.support import hospital


def items_of(case):
    """The case in the form of `hospital.ITEMS`, without the codes."""
    suppliers = case.names("suppliers", "supplier")
    found = []
    for product in case.tables["products"]:
        (offer,) = [row for row in case.tables["offers"] if row["product"] == product["product"]]
        (use,) = {row["mean"] for row in case.tables["demand"] if row["product"] == product["product"]}
        terms = (suppliers[offer["supplier"]], price_of(offer), offer["pack_size"] or 1, offer["lead_time_days"])
        found.append((product["name"], *terms, use, product["opening_stock"]))
    return sorted(found)


@pytest.mark.parametrize("files_of", hospital.SETS)
def test_every_system_gives_the_same_case(prepare, files_of):
    result = prepare(files_of())
    assert result.case, result.said
    assert items_of(result.case) == sorted(item[1:] for item in hospital.ITEMS), result.said
    assert all(row["unit"] for row in result.case.tables["products"])


def test_the_order_of_the_files_does_not_count(prepare):
    files = hospital.sap()
    assert items_of(prepare(dict(reversed(files.items()))).case) == items_of(prepare(files).case)


def test_the_case_is_solved_with_no_cost_to_give(prepare, capsys):
    folder = prepare(hospital.plain()).folder
    assert main(["solve", str(folder), "--json", "--today", str(hospital.TODAY)]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert {line["product"] for line in plan["orders"]} == {"0010", "0020", "0030"}


ITEMS = "Item Code,Description,UOM,Vendor,Price,Lead time\nG,Gloves,each,Acme,0.1,7\nM,Masks,each,Acme,0.5,7"
USAGE = "Item Code,Month,Qty Issued\n" + "\n".join(f"{code},2026-{month},100" for code in "GM" for month in (10, 11))


def column(case, table, name):
    return {row["product"]: row[name] for row in case.tables[table]}


@pytest.mark.parametrize(
    ("heading", "cells", "price"),
    [
        ("Price,Price unit", "12.50,100", "0.125"),
        ("Price per 100", "12.50", "0.125"),
        ("Price (USD/1000)", "125.00", "0.125"),
        ("Price", "12.50 per 100", "0.125"),
        ("Price,Order unit", "12.50,BX/100", "0.125"),
        ("Price per box,Pack size", "12.50,100", "0.125"),
        ("Price,Pack size", "0.125,100", "0.125"),
        ("Precio envase,Uds/Envase", "12.50,100", "0.125"),
        ("Prix unitaire HT,Prix unitaire TTC", "0.125,0.15", "0.125"),
        ("Net Price,Order Price Unit,Numerator", "12.50,BOX,100", "0.125"),
    ],
)
def test_a_price_is_for_what_the_sheet_says(prepare, heading, cells, price):
    result = prepare({"a.csv": f"Item Code,Vendor,UOM,{heading}\nG,Acme,each,{cells}", "b.csv": USAGE})
    assert price_of(result.case.tables["offers"][0]) == Decimal(price)


@pytest.mark.parametrize(
    ("heading", "cell", "days"),
    [("Lead time", "10", 10), ("Lead time (weeks)", "8", 56), ("LT", "2 wks", 14), ("Delivery time", "7-10 days", 10)],
)
def test_a_lead_time_is_in_what_the_sheet_says(prepare, heading, cell, days):
    result = prepare({"a.csv": f"Item Code,Vendor,Price,{heading}\nG,Acme,1,{cell}", "b.csv": USAGE})
    assert column(result.case, "offers", "lead_time_days") == {"G": days}


def test_prices_in_two_currencies_are_refused_and_no_case_is_written(prepare):
    result = prepare({"a.csv": "Item Code,Vendor,Price,Currency\nG,Acme,1,USD\nM,Acme,38,INR", "b.csv": USAGE})
    assert "row 3, currency" in result.said
    assert not result.folder.exists()


def test_only_the_price_that_holds_today_is_read(prepare):
    rows = "G,Acme,1,2020-01-01,2026-06-30\nG,Acme,2,2026-07-01,31.12.9999\nG,Acme,3,2027-07-01,"
    result = prepare({"a.csv": f"Item Code,Vendor,Price,Valid from,Valid to\n{rows}", "b.csv": USAGE})
    assert column(result.case, "offers", "unit_price") == {"G": 2}
    assert "row 2 is not read: the price has run out" in result.said


@pytest.mark.parametrize(
    ("stock", "units"),
    [
        ("Item Code,On hand,UOM\nG,12,BX/100", 1200),
        ("Item Code,Location,On hand\nG,Main,1000\nG,Theatre,200", 1200),
        ("Item Code,Lot,Expiry,On hand\nG,A,2030-01-01,1200\nG,B,2026-01-01,500", 1200),
        ("Item Code,Stock type,On hand\nG,Unrestricted,1200\nG,Blocked,500", 1200),
        ("Item Code,Count status,On hand\nG,Completed,1200", 1200),
        ('Item Code,On hand\nG,"1,200"', 1200),
        ("Item Code,Store,On hand\nG,Main,1000\nG,ICU,200\nG,All stores,1200\nG,Quarantine,7", 1200),
        ("Item Code,Period,Closing stock\nG,Nov 2026,900\nG,Dec 2026,1200", 1200),
        ("Code produit;Date de péremption;Qté en stock\nG;30/06/2030;1 200", 1200),
    ],
)
def test_stock_is_what_can_be_used(prepare, stock, units):
    result = prepare({"a.csv": ITEMS, "b.csv": USAGE, "c.csv": stock})
    assert column(result.case, "products", "opening_stock") == {"G": units, "M": 0}
    assert "there is no row for Masks" in result.said


def test_of_an_order_only_what_is_still_to_come_counts(prepare):
    orders = """PO Number,Item Code,Vendor,Qty Ordered,Qty Received,Due Date,Status
        7,G,Acme,500,200,2027-01-15,Open
        8,M,Acme,90,0,2026-11-30,Open
        9,M,Acme,70,0,2027-01-15,Cancelled
        10,M,Acme,70,70,2026-10-15,Open"""
    result = prepare({"a.csv": ITEMS, "b.csv": USAGE, "c.csv": orders})
    found = [(row["order"], row["quantity"], row["period"]) for row in result.case.tables["open_orders"]]
    assert sorted(found) == [("7", 300, 2), ("8", 90, 1)]
    assert "row 3: plans count on a late order" in result.said


def test_what_is_not_read_is_named_and_figures_are_given(prepare):
    items = [line.split(",") for line in ITEMS.splitlines()]
    items = [("Item list",), (*items[0], "Buyer"), *items[1:]]
    book = hospital.workbook(Items=items, Notes=[("Run by", "Stores")])
    said = prepare({"a.xlsx": book, "b.csv": USAGE, "c.csv": "Item Code,On hand\nG,50\nM,10"}).said
    for words in (
        'the column "Buyer" is not read',
        "row 1 is not read: a title",
        'sheet "Notes" of a.xlsx: it is not read',
        "Usage: 4 rows for 2 products, from Oct 2026 to Nov 2026",
        "Use in a month: 200 units, worth 60.00",
        "Stock: 60 units, worth 10.00",
        "Dearest for one unit: Masks: 0.50; Gloves: 0.10",
    ):
        assert words in said


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("G,Gloves,each,Borex,0,7", "the price is 0 for Gloves"),
        ("G,Gloves,each,Borex,0.1,900", "the lead time is longer than the whole plan for Gloves (900 days)"),
        ("G,Gloves,each,Borex,10,7", "prices lie far apart for Gloves"),
    ],
)
def test_a_figure_that_is_hard_to_believe_is_pointed_out(prepare, row, doubt):
    assert doubt not in prepare({"a.csv": ITEMS, "b.csv": USAGE}).said
    assert doubt in prepare({"a.csv": f"{ITEMS}\n{row}", "b.csv": USAGE}).said


def test_the_options_correct_a_reading(prepare):
    items = "Tuote,Myyjä,Hinta,Aika\nG,Acme,12.5,2\nX,Acme,1,1"
    usage = "Ledger,of,the,store\nTuote,Päivä,Laji,Määrä\nG,2026-10-01,U,3\nG,2026-11-01,U,3\nG,2026-11-01,S,99"
    options = """
        --sheet a.csv --holds items --column product Tuote --column supplier Myyjä --column unit_price Hinta
        --column lead_time Aika --price-per 100 --lead-time-unit weeks --skip-rows 3 --value unit each
        --sheet b.csv --holds usage --heading-row 2 --column product Tuote --column period Päivä
        --column quantity Määrä --only Laji U --quantity-unit 100
    """
    case = prepare({"a.csv": items, "b.csv": usage}, *options.split()).case
    assert [(price_of(row), row["lead_time_days"]) for row in case.tables["offers"]] == [(Decimal("0.125"), 14)]
    assert column(case, "demand", "mean") == {"G": 300}


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        ({"a.csv": ITEMS}, [], "no sheet has past usage"),
        ({"b.csv": USAGE}, [], "no sheet has prices"),
        ({"a.csv": ITEMS, "b.csv": USAGE}, ["--only", "Kind", "Issue"], "no sheet has such a column"),
        ({"a.csv": ITEMS, "b.csv": USAGE}, ["--sheet", "c.csv", "--skip-rows", "2"], 'whose name has "c.csv"'),
    ],
)
def test_what_is_missing_is_named(prepare, files, options, cause):
    result = prepare(files, *options)
    assert (result.case, cause in result.said) == (None, True), result.said


def test_a_folder_with_other_files_is_not_written_over(prepare, tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "letter.txt").write_text("Dear")
    assert "it holds other files" in prepare({"a.csv": ITEMS, "b.csv": USAGE}).said


@pytest.mark.parametrize(
    "usage",
    [
        "Item Code,Date,Nature,Qty\nG,2026-11,Issue,100\nG,2026-11,Receipt,900",
        "Item Code,Date,Reason,Qty\nG,2026-11,Ward,100\nG,2026-11,Expired,900",
        "Date,Reference,Product,Quantity\n2026-11,WH/OUT/1,[G] Gloves,100\n2026-11,WH/IN/1,[G] Gloves,900",
        "Código;Año;Mes;Unidades consumidas\nG;2026;11;100",
        "Issues in 2026\nItem,Oct,Nov\nGloves,100,100",
        "Item Code,Date,Qty Issued\nG,2026-10,100\n-do-,2026-11,100",
    ],
    ids=("kinds", "reasons", "references", "spanish", "year in the title", "ditto"),
)
def test_usage_is_told_from_its_cells_where_headings_say_little(prepare, usage):
    result = prepare({"a.csv": ITEMS, "b.csv": usage})
    assert column(result.case, "demand", "mean") == {"G": 100}, result.said


def test_receipts_that_no_column_marks_clearly_get_a_warning(prepare):
    said = prepare({"a.csv": ITEMS, "b.csv": "Item Code,Date,From,Qty\nG,2026-11,Store,1\nG,2026-11,Vendors,9"}).said
    assert 'Warning: b.csv: the column "From" is not read, but has "Vendors"' in said


def test_the_product_column_is_the_one_that_the_sheets_share(prepare):
    items = "No.,Description,Vendor,Unit Cost,Unit Price\n1001,Gloves,Acme,2,3"
    result = prepare({"items.csv": items, "b.csv": "Item No.,Month,Qty Issued\n1001,2026-11,5"})
    assert result.case.names("products", "product") == {"1001": "Gloves"}
    assert column(result.case, "offers", "unit_price") == {"1001": 2}
    assert 'the price is read from "Unit Cost", and not from "Unit Price"' in result.said


def test_a_deleted_or_draft_order_does_not_count(prepare):
    rows = "1,G,Acme,5,2,,Order\n2,G,Acme,50,0,L,Order\n3,G,Acme,500,0,,Quote"
    orders = f"PO,Item Code,Vendor,Quantity,Quantity Cancelled,Deletion Indicator,Document Type\n{rows}"
    assert column(prepare({"a.csv": ITEMS, "b.csv": USAGE, "c.csv": orders}).case, "open_orders", "quantity") == {
        "G": 3
    }


def test_an_order_from_a_supplier_with_no_offer_counts(prepare):
    orders = "PO Number,Item Code,Vendor,Qty Ordered,Due Date\n7,G,Borex,500,2027-01-15"
    case = prepare({"a.csv": ITEMS, "b.csv": USAGE, "c.csv": orders}).case
    assert column(case, "open_orders", "quantity") == {"G": 500}
    assert [row["capacity"] for row in case.tables["offers"] if row["supplier"] == "Borex"] == [0]


def test_lots_are_read_with_their_dates(prepare):
    stock = "Item Code,Lot No,Expiry Date,Qty on Hand\nG,A1,2031-01-31,40\nG,A2,2032-05-31,60\nG,A0,2020-01-31,9\nM,,,5"
    usage = "Item Code,Month,Qty Used\nG,2026-09,10\nG,2026-10,10\nG,2026-11,10"
    result = prepare({"items.csv": ITEMS, "stock.csv": stock, "usage.csv": usage})
    lots = [(row["lot"], row["expires"], row["quantity"]) for row in result.case.tables["lots"]]
    assert lots == [("A1", "2031-01-31", 40), ("A2", "2032-05-31", 60)]
    assert "the stock has expired" in result.said
