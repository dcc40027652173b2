from playwright.sync_api import expect

from tests.support.browsing import assert_accessible, follow, make_a_plan


def test_a_buyer_goes_from_sign_in_to_a_plan(sign_in):
    page = sign_in("buyer")
    follow(page, "Suppliers")
    expect(page.get_by_role("row", name="Supplier 6")).to_contain_text("56.9%")
    follow(page, "Supplier 6 (Coimbatore)")
    expect(page.get_by_role("row", name="Risk: the mean")).to_contain_text("56.9%")

    make_a_plan(page)
    expect(page.locator("#objective")).to_have_text("5,535,595.2284")
    expect(page.locator(".chart .bars .point")).to_have_count(6)
    follow(page, "Triple-layer face mask")
    expect(page.get_by_role("row", name="Month 1").first).to_contain_text("5,480")

    make_a_plan(page, "surge-and-failure", "Emergency orders only")
    expect(page.locator("#objective")).to_have_text("20,849,734.8471")
    assert_accessible(page)


def test_the_pages_fit_a_phone(sign_in):
    page = sign_in("buyer", width=375)
    make_a_plan(page)
    for link in ("Order lines", "Today", "Suppliers", "Supplier 1 (Ludhiana)", "Products", "PPE kit"):
        follow(page, link)
    expect(page.locator(".chart .legend")).to_contain_text("Required")


def test_a_buyer_replans_from_the_news_and_then_forbids_a_line(sign_in):
    page = sign_in("buyer")
    follow(page, "Make a plan")
    page.get_by_label("What do you plan for?").select_option("demand-surge")
    expect(page.get_by_label("When do you learn of it?")).to_have_value("2")
    expect(page.get_by_role("radio", name="Keep what is placed")).to_be_checked()
    page.get_by_role("button", name="Make a plan").click()
    expect(page.get_by_text("From Month 2")).to_be_visible()

    for link in ("Order lines", "Change", "Change the quantity"):
        follow(page, link)
    page.get_by_label("Reason").fill("Their last batch leaked")
    page.get_by_role("button", name="Forbid the line").click()
    expect(page.locator("#pins")).to_contain_text("The latest choice changes the spend by")
    expect(page.get_by_role("row", name="Their last batch leaked")).to_contain_text("Forbidden")
    assert_accessible(page)
