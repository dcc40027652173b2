from decimal import Decimal

import pytest

from procurement import demo
from procurement.casefile import limits, load_case
from procurement.catalog.reading import read_case
from procurement.catalog.storing import store_case
from procurement.exchange import work
from procurement.exchange.models import Import, ImportFile
from procurement.trail.models import Entry
from tests.support.cases import SMALL, case_folder
from tests.support.uploads import Upload

QUOTES = "Price list 2027\nTuote;Myyjä;Hinta;Muistio\nMASK;A;1.234,50 €;x\nGOWN;B;7,25 €;y"
MATCHES = {"0-from-product": "Tuote", "0-from-supplier": "Myyjä", "0-from-unit_price": "Hinta"}


def prices(workspace):
    rows = workspace.offer_set.values_list("product__code", "supplier__code", "unit_price", "capacity")
    return {row[:2]: row[2:] for row in rows}


def test_a_semicolon_file_stores_the_rows_that_its_preview_showed(buyer, workspace, cast):
    before = read_case(workspace)
    upload = Upload(buyer, offers_csv="Product;Supplier;Unit Price\nMASK;A;1.234,50\nGOWN;B;7,25")
    assert upload.counts == {"offers": {"added": 1, "changed": 1}}
    for shown in ("<del>10</del> → <ins>1234.5</ins>", "product GOWN, supplier B", "unit_price 7.25"):
        assert shown in upload.page.text
    assert read_case(workspace) == before

    assert "Your upload is stored" in upload.press("confirm").page.text
    assert prices(workspace) == {
        ("MASK", "A"): (Decimal("1234.5"), 50),
        ("MASK", "B"): (8, None),
        ("GOWN", "A"): (30, 100),
        ("GOWN", "B"): (Decimal("7.25"), None),
    }
    written = Entry.objects.filter(subject="catalog_offer", actor_id=cast.buyer.pk)
    assert sorted(written.values_list("action", flat=True)) == ["insert", "update"]
    assert not ImportFile.objects.exists()


def test_foreign_columns_are_matched_once_and_remembered(buyer, workspace):
    upload = Upload(buyer, quotes_csv=QUOTES)
    assert upload.row.status == "mapping"
    upload.choose({"0-table": "offers"})
    assert "Hinta (1.234,50 €, 7,25 €)" in upload.page.text
    upload.choose(MATCHES | {"0-value-capacity": "60"}).press("confirm")
    assert prices(workspace)["GOWN", "B"] == (Decimal("7.25"), 60)

    again = Upload(buyer, later_csv=QUOTES.replace("7,25", "8"))
    assert (again.row.status, again.choose({"0-value-capacity": ""}).counts) == (
        "previewed",
        {"offers": {"changed": 1}},
    )
    assert Upload(buyer, third_csv=QUOTES.replace("7,25", "9")).row.status == "previewed"


def test_matching_hides_no_doubt(buyer, workspace):
    workspace.settings_set.update(start_date="2027-01-01")
    upload = (
        Upload(buyer, a_csv="Artikel;Jan;Lenz;Apr\nMASK;1;2;3")
        .choose({"0-table": "demand"})
        .choose({"0-from-product": "Artikel"})
    )
    assert "&quot;Lenz&quot; is not read, though it stands among the periods" in upload.page.text

    upload = Upload(buyer, b_csv='Item;"Unit\nPrice";Capacty\nMASK;1.250;5').choose({"0-table": "offers"})
    upload.choose({"0-from-unit_price": "Unit Price", "0-value-supplier": "A", "0-value-transport_cost": "0.5"})
    assert ("nothing else settles" in upload.problems[0], "Did you mean &quot;capacity" in upload.page.text) == (
        True,
        True,
    )
    assert "is there twice" in Upload(buyer, c_csv="Item,Vendor,Price,Price\nMASK,A,1,2").choose().problems[0]


def test_open_orders_keep_their_ids(buyer, workspace):
    Upload(buyer, open_orders_csv="product,supplier,period,quantity\nMASK,A,1,10\nGOWN,A,2,5").press("confirm")
    before = dict(workspace.openorder_set.values_list("pk", "product"))
    Upload(buyer, open_orders_csv="product,supplier,period,quantity\nMASK,A,1,11").press("confirm")
    assert dict(workspace.openorder_set.values_list("pk", "product")) == before
    assert workspace.openorder_set.get(product__code="MASK").quantity == 11


def test_usual_headings_go_straight_to_the_preview(buyer):
    upload = Upload(buyer, list_csv="Item Code,Vendor,Package Price,Quantity per Package\nMASK,A,50,10")
    assert upload.row.status == "previewed"
    upload.press("confirm")
    offer = upload.row.workspace.offer_set.get(product__code="MASK", supplier__code="A")
    assert (offer.unit_price, offer.pack_price, offer.pack_size, offer.order_cost) == (None, 50, 10, 20)


def test_missing_suppliers_and_products_are_created_only_once_agreed(buyer, workspace):
    upload = Upload(buyer, offers_csv="product,supplier,unit_price\nMAKS,C,1\nGOWN,C,2")
    assert "Did you mean &quot;MASK&quot;?" in upload.page.text
    assert "has moved on" in upload.press("confirm").page.text
    assert "This field is required" in upload.press("create").page.text
    upload.press("create", new_penalty="40")
    assert upload.counts == {"suppliers": {"added": 1}, "products": {"added": 1}, "offers": {"added": 2}}
    assert workspace.supplier_set.count() == 2
    upload.press("confirm")
    assert (workspace.product_set.get(code="MAKS").shortage_penalty, workspace.supplier_set.count()) == (40, 3)


def test_problems_are_listed_together_and_repeats_can_be_settled(buyer, workspace):
    offers = "product,supplier,unit_price\nMASK,A,1\nMASK,A,2\nMASK,A,3"
    upload = Upload(buyer, offers_csv=offers, demand_csv="product,period,mean\nNOPE,1,x")
    assert [problem.partition(": ")[2] for problem in upload.problems] == [
        '"x" is not a number.',
        '"NOPE" is not in products.',
        '"MASK", "A" is a duplicate of row 2. So is row 4.',
    ]
    for repeats, price in (("first", 1), ("last", 3)):
        upload.reload().choose({"1-table": "", "1-shown": ""}, repeats=repeats)
        assert f"<ins>{price}</ins>" in upload.page.text


def test_a_choice_settles_what_the_file_cannot(buyer, workspace):
    upload = Upload(buyer, offers_csv="product;supplier;unit_price\nMASK;A;1,234")
    assert "nothing else settles" in upload.problems[0]
    upload.choose(decimal_mark=",").press("confirm")
    assert prices(workspace)["MASK", "A"][0] == Decimal("1.234")


def test_a_file_with_some_columns_updates_rows_but_cannot_add_them(buyer, workspace):
    assert "needs the column shortage_penalty" in Upload(buyer, products_csv="product,opening_stock\nNEW,5").problems[0]
    Upload(buyer, products_csv="product,opening_stock\nMASK,5").press("confirm")
    assert workspace.product_set.values_list("opening_stock", "shortage_penalty", "name").get(code="MASK") == (
        5,
        100,
        "Face mask",
    )


def test_replacing_a_table_shows_all_that_goes_with_its_rows(buyer, workspace):
    upload = Upload(buyer, suppliers_csv="supplier\nA").choose(mode="replace")
    assert upload.counts == {name: {"removed": 1} for name in ("suppliers", "offers", "ratings", "scenarios")}
    upload.press("confirm")
    assert (list(prices(workspace)), workspace.scenario_set.count()) == ([("MASK", "A"), ("GOWN", "A")], 0)


def test_settings_criteria_and_scenarios_are_merged(buyer, workspace):
    files = {
        "settings_csv": "key,value\nstart_date,1 March 2027",
        "criteria_csv": "criterion,Cyber\nQuality,x",
        "scenarios_csv": "scenario,change,value,from_period\nSurge,demand,3,Apr 2027",
    }
    Upload(buyer, **files).press("confirm")
    case = read_case(workspace)
    assert (case.settings["currency"], case.risk_types) == ("EUR", ("disruption", "delays", "Cyber"))
    assert [case.tables["criteria"][0][name] for name in case.risk_types] == [1, 1, 1]
    assert [(row["scenario"], row["from_period"]) for row in case.tables["scenarios"]] == [
        ("B fails", None),
        ("Surge", 2),
    ]


def test_data_that_changed_since_the_preview_is_previewed_again(buyer, workspace):
    upload = Upload(buyer, offers_csv="product,supplier,unit_price\nMASK,A,11")
    workspace.offer_set.filter(product__code="MASK", supplier__code="A").update(unit_price=12, capacity=7)
    assert "This is a new preview" in upload.press("confirm").page.text
    assert ("<del>12</del>" in upload.page.text, prices(workspace)["MASK", "A"]) == (True, (12, 7))
    upload.press("confirm")
    assert prices(workspace)["MASK", "A"] == (11, 7)


def test_an_old_page_cannot_confirm_a_newer_preview(buyer, workspace):
    upload = Upload(buyer, suppliers_csv="supplier,name\nA,Renamed")
    old = upload.row.revision
    upload.choose(mode="replace").press("confirm", revision=old)
    assert (upload.row.status, workspace.supplier_set.count()) == ("previewed", 2)


def test_a_fault_while_storing_stores_nothing(buyer, workspace, monkeypatch):
    def fails_at_the_end(*arguments):
        store_case(*arguments)
        raise MemoryError

    before = read_case(workspace)
    monkeypatch.setattr(work, "store_case", fails_at_the_end)
    upload = Upload(buyer, suppliers_csv="supplier\nC").press("confirm")
    assert ("MemoryError" in upload.problems[0], read_case(workspace)) == (True, before)


@pytest.mark.parametrize("suffix", ["zip", "xlsx"])
def test_an_export_imports_as_the_same_case(buyer, workspace, cast, client_of, suffix):
    store_case(workspace, load_case(case_folder("buying-rules")))
    exported = buyer.get(f"/w/ward/data/case.{suffix}").content
    assert "Nothing would change" in Upload(buyer, **{f"ward_{suffix}": exported}).page.text
    Upload(client_of(cast.outsider), "elsewhere", **{f"ward_{suffix}": exported}).press("confirm")
    assert read_case(cast.elsewhere) == read_case(workspace)


def test_a_whole_case_replaces_all_and_the_example_is_one(buyer, workspace):
    upload = Upload(buyer, example_xlsx=buyer.get("/w/ward/data/example.xlsx").content).press("confirm")
    assert (upload.counts["suppliers"], read_case(workspace)) == ({"added": 6, "removed": 2}, load_case(demo.CASE))
    Upload(buyer, **{f"{name}_csv": text for name, text in SMALL.items()}).press("confirm")
    assert workspace.product_set.count() == 2


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a_zip", b"no", "cannot be read"),
        ("a_xlsx", b"no", "cannot be read"),
        ("a_pdf", b"%PDF", "this kind of file cannot be read"),
        ("a_csv", b"\n", "it is empty"),
        ("a_csv", bytes(range(256)), "not"),
    ],
)
def test_a_file_that_is_no_table(buyer, name, data, words):
    upload = Upload(buyer, **{name: data})
    assert (upload.row.status, words in upload.problems[0]) == ("refused", True)
    upload.press("cancel")
    assert (upload.row.status, ImportFile.objects.count()) == ("cancelled", 0)


def test_an_upload_over_the_limit_is_not_kept(buyer, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MAX_BYTES", 3)
    (file := tmp_path / "offers.csv").write_text("product")
    with file.open("rb") as opened:
        assert "and the limit is" in buyer.post("/w/ward/data/", {"files": opened}).text
    assert not Import.objects.exists()


def test_users_text_stays_text_on_the_pages(buyer):
    upload = Upload(buyer, x_csv="<i>code</i>,b\n<script>1</script>,2").choose({"0-table": "suppliers"})
    pages = [upload.page.text, upload.choose({"0-from-supplier": "<i>code</i>"}).page.text]
    assert all("&lt;script&gt;1" in page and "<script>1" not in page and "<i>" not in page for page in pages)
