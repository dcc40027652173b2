"""A hospital's own exports, uploaded in the portal."""

from datetime import date
from decimal import Decimal

import pytest

from procurement import demo
from procurement.accounts.models import Membership, Role
from procurement.casefile import load_case
from procurement.catalog.reading import read_case
from procurement.catalog.storing import store_case
from procurement.exchange.models import Import
from procurement.forecasting.models import Forecast
from procurement.forecasting.work import job as forecast_job
from procurement.periods import Calendar
from procurement.planning.models import Run
from tests.support import hospital
from tests.support.uploads import Upload

LEDGER = "Item,Kind,Month,Qty\nMASK,U,2020-01,70\nMASK,S,2020-01,900\nMASK,U,2020-02,80"


@pytest.fixture
def newcomer(cast, client_of):
    """The admin of a new workspace, whose slug is "new"."""
    client = client_of(cast.admin)
    client.post("/workspaces/", {"name": "New"})
    assert Membership.objects.get(workspace__slug="new").role == Role.ADMIN
    return client


def sent(files):
    return {"_".join(name.rsplit(".", 1)): data for name, data in files.items()}


def offer(workspace, product="MASK", supplier="A"):
    return workspace.offer_set.get(product__code=product, supplier__code=supplier)


@pytest.mark.parametrize("files_of", [hospital.sap, hospital.tally, hospital.one_sheet])
def test_one_confirmation_stores_forecasts_and_starts_a_plan(newcomer, broker, files_of):
    upload = Upload(newcomer, "new", **sent(files_of(date.today())))
    assert (upload.row.status, upload.problems) == ("previewed", [])
    workspace = upload.row.workspace
    assert not workspace.product_set.exists()

    upload.press("plan")
    forecast_job.work_on(Forecast.objects.get().pk)
    assert Run.objects.get().workspace == workspace
    case = read_case(workspace)
    names = case.names("products", "product")
    demand = {names[row["product"]]: row["mean"] for row in case.tables["demand"]}
    assert demand == {item.name: item.monthly_use for item in hospital.ITEMS}
    counts = dict(workspace.stockcount_set.values_list("product__name", "quantity"))
    assert counts == {item.name: item.stock for item in hospital.ITEMS}


def test_a_refusal_stores_nothing_and_keeps_the_files_and_the_choices(newcomer):
    files = hospital.plain(date.today())
    upload = Upload(newcomer, "new", **sent(files | {"usage.csv": files["usage.csv"] + b"\r\nsoon,0010,ICU,5"}))
    upload.choose({"0-skip_rows": "4"})
    assert ['"soon"' in problem for problem in upload.problems] == [True]
    assert "has moved on" in upload.press("confirm").page.text
    assert not upload.row.workspace.product_set.exists()

    upload.add(usage_csv=files["usage.csv"])
    assert (upload.row.status, upload.counts["products"]) == ("previewed", {"added": 2})
    assert Import.objects.count() == 1


def test_choices_are_remembered_and_a_new_column_is_named(buyer, workspace):
    workspace.settings_set.update(start_date="2020-03-01")
    chosen = {"0-filter-0-heading": "Kind", "0-filter-0-values": "u"}
    Upload(buyer, a_csv=LEDGER).choose(chosen).press("confirm")
    assert sorted(workspace.usage_set.get().by_period(Calendar.of(read_case(workspace).settings)).values()) == [70, 80]

    later = Upload(buyer, b_csv=LEDGER.replace("Qty", "Qty,Ward").replace(",80", ",85"))
    preview = later.page.context["preview"]
    assert "155 units" in preview.tables[0].shown[0][1].after
    assert any('the column "Ward" is new' in warning for warning in preview.warnings)


def test_the_reading_is_shown_on_the_sheet(buyer):
    upload = Upload(buyer, a_csv="Price list\n\nItem Code,Vendor,Price,Buyer\nMASK,A,9,<b>\nTotal,,9,")
    (excerpt,) = upload.page.context["preview"].excerpts
    assert excerpt.read_as == ["Product", "Supplier", "Price", ""]
    assert [(row.number, row.left_out) for row in excerpt.rows] == [(1, "a title"), (3, ""), (4, ""), (5, "a total")]
    assert "<b>" not in upload.page.text


def test_the_unit_of_a_price_and_of_a_lead_time_can_be_typed(buyer, workspace):
    workspace.settings_set.update(start_date="2027-01-01")
    upload = Upload(buyer, a_csv="Item Code,Vendor,Price,Lead time\nMASK,A,950,2")
    assert "many times higher or lower than before" in upload.page.text
    upload.choose({"0-value-price_per": "100", "0-value-lead_time_unit": "weeks"}).press("confirm")
    assert (offer(workspace).unit_price, offer(workspace).lead_time_days) == (Decimal("9.5"), 14)


def test_a_price_for_a_box_is_not_taken_for_a_piece(buyer, workspace):
    Upload(buyer, a_csv="Item Code,Vendor,UOM,Price\nMASK,A,BX/100,950").press("confirm")
    assert (offer(workspace).unit_price, offer(workspace).pack_price, offer(workspace).pack_size) == (None, 950, 100)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("product,supplier,unit_price,currency\nMASK,A,38,INR", '"INR" is not EUR'),
        ("Item Code,Vendor,Price,Valid to\nMASK,A,1,2019-12-31", "the price has run out"),
    ],
)
def test_a_price_that_does_not_apply_is_not_stored(buyer, workspace, text, words):
    upload = Upload(buyer, a_csv=text)
    preview = upload.page.context["preview"]
    assert words in " ".join([*preview.problems, *preview.warnings])
    assert upload.counts == {}


def test_a_year_beside_the_number_of_a_month_dates_the_demand(buyer, workspace):
    workspace.settings_set.update(start_date="2090-02-01")
    Upload(buyer, a_csv="Item Code,Year,Month,Qty\nMASK,2090,2,7\nMASK,2090,3,8").press("confirm")
    assert dict(workspace.demand_set.filter(product__code="MASK").values_list("period", "mean")) == {1: 7, 2: 8}


def test_the_first_day_of_1900_is_no_delivery(buyer, workspace):
    Upload(buyer, records="deliveries", a_csv="supplier,due_date,delivered_on\nA,2020-10-15,1900-01-01").press(
        "confirm"
    )
    assert workspace.delivery_set.get().delivered_on is None


def test_a_list_that_was_downloaded_uploads_with_no_change(buyer, workspace):
    store_case(workspace, load_case(demo.CASE))
    results = {}
    for page in (
        "suppliers",
        "products",
        *(f"data/rows/{name}" for name in ("offers", "demand", "suppliers", "products")),
    ):
        download = buyer.get(f"/w/ward/{page}/?download=csv")
        upload = Upload(buyer, **sent({download["Content-Disposition"].split('"')[1]: download.getvalue()}))
        results[page] = (upload.row.status, upload.problems, upload.counts)
    assert results == dict.fromkeys(results, ("previewed", [], {}))


def test_an_export_that_begins_within_a_month_does_not_shrink_it(buyer, workspace):
    workspace.settings_set.update(start_date="2020-03-01")
    Upload(buyer, a_csv="Item,Date,Qty Issued\nMASK,2020-01-02,50\nMASK,2020-01-28,50").press("confirm")
    later = Upload(buyer, a_csv="Item,Date,Qty Issued\nMASK,2020-01-25,50\nMASK,2020-02-28,70").press("confirm")
    assert "it may cover only part of Jan 2020" in later.page.text
    calendar = Calendar.of(read_case(workspace).settings)
    assert sorted(workspace.usage_set.get().by_period(calendar).values()) == [70, 100]


def test_an_order_that_the_next_export_lacks_is_pointed_out(buyer, workspace):
    workspace.settings_set.update(start_date="2090-01-01")
    head = "PO Number,Item Code,Vendor,Qty Ordered,Due Date\n"
    Upload(buyer, a_csv=head + "7,MASK,A,5,2090-01-15").press("confirm")
    assert "are not in it, and stay: 7." in Upload(buyer, a_csv=head + "8,MASK,A,5,2090-01-15").page.text
