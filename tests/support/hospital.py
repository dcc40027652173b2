"""One invented hospital, as the exports of several systems. Each set must give the same case."""

import io
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import xlsxwriter


class Item(NamedTuple):
    code: str
    name: str
    supplier: str
    price: Decimal
    pack: int
    lead_days: int
    monthly_use: int
    stock: int


TODAY = date(2026, 12, 24)
ITEMS = (
    Item("0010", "Nitrile gloves M", "Acme Medical", Decimal("0.085"), 100, 14, 3000, 4200),
    Item("0020", "Syringe 5 ml", "Borex", Decimal("0.12"), 50, 7, 1200, 900),
    Item("0030", "Saline, 1 litre", "Borex", Decimal("1.35"), 1, 21, 400, 1150),
)


def months(today):
    """The first days of the twelve months before this one."""
    firsts = [today.replace(day=1)]
    for _ in range(12):
        firsts.append((firsts[-1] - timedelta(days=1)).replace(day=1))
    return firsts[:0:-1]


def issues(today):
    """Each month's use goes out in two halves."""
    days = [month.replace(day=day) for month in months(today) for day in (2, 27)]
    return [(day, item, item.monthly_use // 2) for day in days for item in ITEMS]


def text(rows, separator=",", encoding="utf-8"):
    def cell(value):
        return f'"{value}"' if separator in str(value) else str(value)

    return "\r\n".join(separator.join(map(cell, row)) for row in rows).encode(encoding)


def workbook(**sheets):
    """A sheet is its rows, or a function that is given the workbook and the worksheet."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if callable(rows):
                rows(book, sheet)
                continue
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return data.getvalue()


def german(number, decimals=0):
    return f"{number:,.{decimals}f}".translate(str.maketrans(",.", ".,"))


def plain(today=TODAY):
    items = [("Item No.", "Description", "UOM", "Vendor", "Unit Cost", "Pack Qty", "Lead Time (days)", "Category")]
    items += [(it.code, it.name, "each", it.supplier, it.price, it.pack, it.lead_days, "Ward") for it in ITEMS]
    usage = [("Date", "Item No.", "Ward", "Qty Issued")]
    usage += [(f"{day:%d/%m/%Y}", item.code, "Theatre", units) for day, item, units in issues(today)]
    stock = [("Stock on hand",), (), ("Item No.", "Bin", "On Hand")]
    stock += [(it.code, place, units) for it in ITEMS for place, units in (("A1", 100), ("B2", it.stock - 100))]
    return {"items.xlsx": workbook(Sheet1=items), "usage.csv": text(usage), "stock.xlsx": workbook(Sheet1=stock)}


def sap(today=TODAY):
    records = [("Material", "Material Description", "Vendor", "Name 1", "Net Price", "Crcy", "Per", "BUn")]
    records[0] += ("Rounding value", "Pl. Deliv. Time")
    for it in ITEMS:
        terms = (german(it.price * 100, 2), "EUR", 100, "ST", it.pack, it.lead_days)
        records.append((it.code, it.name, f"1000{len(it.supplier)}", it.supplier, *terms))
    movements = [("Material", "Plant", "SLoc", "MvT", "Mat. Doc.", "Item", "Pstng Date", "Qty in UnE", "EUn")]
    for at, (day, item, units) in enumerate(issues(today)):
        for kind, quantity in ((201, f"{german(units + 10)}-"), (202, "10"), (101, german(units))):
            movements.append((item.code, "1000", "0001", kind, 4900000 + at, 1, f"{day:%d.%m.%Y}", quantity, "ST"))
    stock = [("Material", "Plant", "SLoc", "BUn", "Unrestricted", "Value Unrestricted", "Blocked")]
    stock += [(it.code, "1000", "0001", "ST", german(it.stock), german(it.stock * it.price, 2), 0) for it in ITEMS]
    return {"ME1M.csv": text(records, ";"), "MB51.txt": text(movements, "\t", "utf-16"), "MB52.csv": text(stock, ";")}


def oracle(today=TODAY):
    items = [("ITEM_NUMBER", "ITEM_DESCRIPTION", "PRIMARY_UOM_CODE", "VENDOR_NAME", "LIST_PRICE_PER_UNIT")]
    items[0] += ("FIXED_LOT_MULTIPLIER", "FULL_LEAD_TIME", "INVENTORY_ITEM_STATUS_CODE")
    items += [(it.code, it.name, "Ea", it.supplier, it.price, it.pack, it.lead_days, "Active") for it in ITEMS]
    items.append(("0099", "Glass thermometer", "Ea", "Borex", 2, 1, 7, "Obsolete"))
    moves = [("TRANSACTION_ID", "ITEM_NUMBER", "SUBINVENTORY_CODE", "TRANSACTION_TYPE_NAME", "TRANSACTION_DATE")]
    moves[0] += ("TRANSACTION_QUANTITY", "TRANSACTION_UOM")
    for at, (day, item, units) in enumerate(issues(today)):
        for kind, quantity in (("Miscellaneous issue", -units), ("PO Receipt", units)):
            moves.append((at, item.code, "MAIN", kind, f"{day:%d-%b-%y}".upper(), quantity, "Ea"))
    stock = [("ITEM_NUMBER", "SUBINVENTORY_CODE", "ON_HAND_QTY", "UOM")]
    stock += [(it.code, "MAIN", it.stock, "Ea") for it in ITEMS]
    return {"export.csv": text(items, "|"), "export (1).csv": text(moves, "|"), "export (2).csv": text(stock, "|")}


def tally(today=TODAY):
    """Tally names a product by its description, and writes units into the cells."""
    title = [("District Hospital Stores",), ("1-Apr-26 to 24-Dec-26",), ()]
    items = [*title, ("Stock Item", "Party Name", "Units", "Rate", "Packing", "Lead Time")]
    items += [(it.name, it.supplier, "Nos", f"₹ {it.price}/Nos", it.pack, f"{it.lead_days} Days") for it in ITEMS]
    vouchers = [*title, ("Date", "Particulars", "Vch Type", "Vch No.", "Inwards Qty", "Outwards Qty")]
    for at, (day, item, units) in enumerate(issues(today)):
        vouchers.append((f"{day.day}-{day:%b-%y}", item.name, "Purchase", at, f"{units:,} Nos", ""))
        vouchers.append((f"{day.day}-{day:%b-%y}", item.name, "Stock Journal", at, "", f"{units:,} Nos"))
    summary = [*title, ("Particulars", "Closing Balance"), ("", "Quantity", "Rate", "Value")]
    summary += [(it.name, f"{it.stock:,} Nos", it.price, it.stock * it.price) for it in ITEMS]
    summary.append(("Grand Total", "", "", sum(it.stock * it.price for it in ITEMS)))
    return {"Tally.xlsx": workbook(Items=items, DayBook=vouchers, StkSum=summary)}


def openboxes(today=TODAY):
    products = [("Id", "Active", "ProductCode", "Name", "Category", "Description", "UnitOfMeasure", "UnitCost")]
    products += [("", "TRUE", it.code, it.name, "Consumables", "", "Each", 1) for it in ITEMS]
    sources = [("Product Code", "Product Name", "Supplier Name", "Quantity per Package", "Package Price")]
    sources[0] += ("Lead Time Days",)
    sources += [(it.code, it.name, it.supplier, it.pack, it.pack * it.price, it.lead_days) for it in ITEMS]
    requests = [("Request Number", "Date Requested", "Date Issued", "Destination", "Product Code", "Product")]
    requests[0] += ("Qty Requested", "Qty Issued")
    for at, (day, item, units) in enumerate(issues(today)):
        asked = day - timedelta(days=5)
        requests.append((at, f"{asked:%m/%d/%Y}", f"{day:%m/%d/%Y}", "ICU", item.code, item.name, units + 40, units))
    stock = [("Product code", "Product", "Lot number", "Expiration date", "Bin location", "Quantity on hand")]
    for it in ITEMS:
        stock += [
            (it.code, it.name, "L1", "06/30/2035", "R1", it.stock),
            (it.code, it.name, "L0", "01/31/2020", "R1", 70),
        ]
    files = {"products": products, "productSuppliers": sources, "Request Detail": requests, "Inventory": stock}
    return {f"{name}.csv": text(rows) for name, rows in files.items()}


def one_sheet(today=TODAY):
    """A buyer's own spreadsheet has it all side by side."""
    rows = [("Code", "Item", "Unit", "Supplier", "Price", "Pack size", "Lead time (weeks)", "In stock")]
    rows[0] += tuple(f"{month:%b-%y}" for month in months(today))
    for it in ITEMS:
        terms = (it.supplier, it.price, it.pack, it.lead_days // 7)
        rows.append((it.code, it.name, "each", *terms, it.stock, *[it.monthly_use] * 12))
    return {"stores.xlsx": workbook(Stores=rows)}


SETS = (plain, sap, oracle, tally, openboxes, one_sheet)
