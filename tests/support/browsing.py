from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]}


def assert_accessible(page):
    results = Axe().run(page, options=WCAG)
    assert results.violations_count == 0, results.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "the page scrolls sideways"


def follow(page, link):
    page.get_by_role("link", name=link, exact=True).first.click()
    page.wait_for_load_state()
    assert_accessible(page)


def make_a_plan(page, scenario="No disruption", mode="Plan everything afresh"):
    follow(page, "Plans")
    follow(page, "Make a plan")
    page.get_by_label("What do you plan for?").select_option(label=scenario)
    page.get_by_role("radio", name=mode).check()
    page.get_by_text("Advanced").click()
    page.get_by_label("Stop when proven within").fill("0")
    page.get_by_role("button", name="Make a plan").click()
    expect(page.get_by_text("Proven to be the best plan")).to_be_visible()
