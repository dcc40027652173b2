from playwright.sync_api import expect

from tests.support.browsing import assert_accessible, follow


def test_a_buyer_compares_scenarios_and_makes_a_plan_of_a_frontiers_point(sign_in):
    page = sign_in("buyer")
    for link in ("Analyses", "Protect the plan"):
        follow(page, link)
    for title, finding, drawn in (
        ("Compare scenarios", "Emergency orders help most", 8),
        ("Cost against risk", "of the exposure", 11),
    ):
        follow(page, "Analyses")
        follow(page, title)
        page.get_by_role("button", name="Run it").click()
        expect(page.get_by_text(finding)).to_be_visible()
        expect(page.locator(".chart .cartesianlayer .point")).to_have_count(drawn)
        assert_accessible(page)
    page.get_by_role("button", name="point 2").click()
    expect(page.get_by_text("This plan is a point of a frontier")).to_be_visible()
