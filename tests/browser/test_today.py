from playwright.sync_api import expect

from tests.support.browsing import assert_accessible, follow, press


def test_an_empty_shelf_comes_first_and_leads_to_an_approved_emergency_order(sign_in, portal):
    page = sign_in("buyer", width=1366, workspace="general")
    follow(page, "Count stock")
    page.get_by_label("Infusion set: counted").fill("3000")
    page.get_by_label("Cannula, 20 G: counted").fill("0")
    press(page, "Save the counts")
    follow(page, "Deliveries")
    page.get_by_role("listitem").filter(has_text="Cannula, 20 G").get_by_role("link").click()
    short = page.locator("#short")
    short.get_by_label("Reason").fill("Lost in transit.")
    short.get_by_label("Only this order is affected").check()
    press(page, "Close it short")

    follow(page, "Today")
    first = page.locator("#running-out tbody tr").first
    expect(first).to_contain_text("Cannula, 20 G")
    expect(first.get_by_text("Out of stock")).to_have_css("color", "rgb(179, 38, 30)")
    expect(page.get_by_text("Corvus Surgical will not deliver").first).to_be_visible()
    first.get_by_role("link", name="Order now").click()
    assert_accessible(page)
    press(page, "Ask for approval")

    phone = sign_in("approver", width=360, workspace="general")
    follow(phone, "Urgent order from Harbour Wholesale")
    press(phone, "Approve")
    expect(phone.get_by_role("rowheader", name="Cannula, 20 G (each) Emergency")).to_be_visible()

    # The goods are received on a phone, where every box is on the screen.
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto(phone.url)
    for box in page.locator("input.num").all():
        place = box.bounding_box()
        assert 0 <= place["x"] < place["x"] + place["width"] <= 360
    page.get_by_label("delivered").fill("500")
    press(page, "Record the receipt")
    follow(page, "Today")
    expect(page.locator("#running-out tr", has_text="Cannula, 20 G")).not_to_contain_text("Out of stock")
    for address in ("orders/spend/", "orders/issue/", "orders/settings/"):
        page.goto(f"{portal.url}w/general/{address}")
        assert_accessible(page)
