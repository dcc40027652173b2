"""From a buyer's own sheets to a first plan, without the admin site."""

from datetime import date

from playwright.sync_api import expect

from tests.support import hospital
from tests.support.browsing import assert_accessible, follow, press, upload

ITEMS = "Stock list\nItemCode;Description;UOM\n007;Gants d'examen;pièce\nM-2;Masque;pièce".encode("cp1252")
QUOTES = b"Item Code,Vendor,Package Price,Quantity per Package\n007,Acme,10,3\nM-2,Acme,25,100"
PASTE = """(input, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    input.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
}"""


def test_three_sheets_reach_a_plan_in_two_clicks(sign_in):
    page = sign_in("admin", width=390)
    follow(page, "Workspaces")
    page.get_by_label("Name").fill("St Anne")
    press(page, "Create it")

    upload(page, hospital.plain(date.today()))
    expect(page.get_by_text("4,600 units, worth 939.00")).to_be_visible()
    page.get_by_text("Correct how usage.csv is read").click()
    assert_accessible(page)
    page.get_by_role("button", name="Store and make a plan").click()
    expect(page.get_by_text("Proven to be the best plan")).to_be_visible()
    expect(page.get_by_role("link", name="Nitrile gloves M").first).to_be_visible()


def test_sheets_are_mapped_demand_is_typed_and_a_plan_is_made(sign_in):
    page = sign_in("admin")
    follow(page, "Workspaces")
    page.get_by_label("Name").fill("Ward 4")
    press(page, "Create it")

    follow(page, "Data")
    upload(page, {"items.csv": ITEMS})
    press(page, "Store these changes")
    follow(page, "Data")
    upload(page, {"quotes.csv": QUOTES})
    for button in ("Create them, and preview", "Store these changes"):
        press(page, button)

    follow(page, "Demand")
    page.get_by_label(f"Gants d'examen, {date.today():%b %Y}", exact=True).evaluate(PASTE, "0\t300\r\n\t100\r\n")
    press(page, "Save")
    expect(page.get_by_text("Saved 3 changes.")).to_be_visible()

    follow(page, "Today")
    follow(page, "Make the first plan")
    page.get_by_role("button", name="Make a plan").click()
    expect(page.get_by_text("1,025.00").first).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF to sign").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_every_page_of_the_data_works_on_a_phone(sign_in):
    page = sign_in("buyer", width=390)
    follow(page, "Scenarios")
    follow(page, "Add scenario")
    follow(page, "Data")
    for link in ("Demand", "Criteria", "Ratings", "Settings", "Data", "Offers", "Edit", "Remove"):
        follow(page, link)
    expect(page.get_by_role("button", name="Remove it")).to_be_visible()
