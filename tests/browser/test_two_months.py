"""Two whole months: forecast, plan, approve, order, receive in part, count, roll forward, and plan again."""

from datetime import UTC, datetime

from playwright.sync_api import expect

from procurement.periods import Calendar
from tests.support.browsing import assert_accessible, follow, press, upload

CALENDAR = Calendar("month", datetime.now(UTC).date().replace(day=1))
CASE = {
    "settings.csv": f"key,value\ncurrency,EUR\nstart_date,{CALENDAR.start_date}\nperiods,3",
    "suppliers.csv": "supplier,name,email\nA,Alpha Medical,sales@example.org",
    "products.csv": "product,name,shortage_penalty,holding_cost\nMASK,Face mask,100,1",
    "offers.csv": "product,supplier,pack_price,pack_size\nMASK,A,100,50",
    "demand.csv": "product,period,mean\nMASK,1,1",
}
USAGE = "product,period,quantity\n" + "\n".join(f"MASK,{CALENDAR.start(period):%Y-%m},500" for period in range(-5, 1))


def forecast_plan_and_order(buyer, approver, units):
    follow(buyer, "Forecast")
    buyer.get_by_role("button", name="Make a forecast").click()
    expect(buyer.locator(".chart svg").first).to_be_visible()
    press(buyer, "Accept as demand")
    follow(buyer, "Make a plan")
    buyer.get_by_role("button", name="Make a plan").click()
    buyer.get_by_role("button", name="Submit for approval").click()
    expect(buyer.get_by_text("is submitted.")).to_be_visible()
    approver.goto(buyer.url)
    press(approver, "Approve")

    follow(buyer, "Today")
    follow(buyer, "1 line of the approved plan")
    expect(buyer.get_by_role("row", name="Face mask").get_by_role("cell", name=units, exact=True)).to_be_visible()
    buyer.get_by_label("Delivery address").fill("Store 2")
    press(buyer, "Issue the orders")


def count_and_roll(page, units, period):
    follow(page, "Stock")
    page.get_by_label("Face mask: counted").fill(units)
    press(page, "Save the counts")
    follow(page, "Next period")
    page.get_by_label("All the others").select_option(label=f"Expected in {CALENDAR.label(period)}")
    press(page, f"Start {CALENDAR.label(period)}")


def test_two_months(sign_in):
    buyer, approver = sign_in("buyer"), sign_in("approver")
    follow(buyer, "Data")
    upload(buyer, CASE)
    press(buyer, "Store these changes")
    follow(buyer, "Forecast")
    upload(buyer, {"usage.csv": USAGE})
    press(buyer, "Store these changes")

    forecast_plan_and_order(buyer, approver, "500")
    buyer.get_by_label(": delivered").fill("500")
    buyer.get_by_label(": rejected").fill("200")
    press(buyer, "Record the receipt")
    count_and_roll(buyer, "50", 2)

    # Of the second month's 500, 50 are in stock and 200 are still owed.
    forecast_plan_and_order(buyer, approver, "250")
    press(buyer, "All that is awaited has come")
    count_and_roll(buyer, "100", 3)
    forecast_plan_and_order(buyer, approver, "200")

    buyer.set_viewport_size({"width": 390, "height": 800})
    assert_accessible(buyer)
    for link in ("Stock", "Next period", "Suppliers", "Performance"):
        follow(buyer, link)
    expect(buyer.get_by_role("row", name="Alpha Medical")).to_contain_text("26.7%")
