import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

# To preload, axe would ask for a stylesheet's imports at the wrong address.
WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"], "preload": False}
SHAPE = "[innerWidth, ...new Set([...document.querySelectorAll('main *')].map(e => e.tagName + e.classList))]"
CHECKED = set()
# These links of the menu appear once their entry is open.
BENEATH = {"Forecast": "Data", "Scenarios": "What if", "Analyses": "What if", "Approvals": "Plans"}
BENEATH |= dict.fromkeys(("Members", "Audit", "Webhooks"), "Settings")


def assert_accessible(page):
    # axe takes a second, so it is spared a page whose address, width and kinds of element it has seen.
    if (shape := (re.sub(r"\d+", "", page.url), *page.evaluate(SHAPE))) not in CHECKED:
        results = Axe().run(page, options=WCAG)
        assert results.violations_count == 0, results.generate_report()
        CHECKED.add(shape)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "the page scrolls sideways"


def follow(page, link):
    if link in BENEATH:
        follow(page, BENEATH[link])
    page.get_by_role("link", name=link, exact=True).first.click()
    page.wait_for_load_state()
    assert_accessible(page)


def press(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()
    assert_accessible(page)


def upload(page, files):
    data = {name: each if isinstance(each, bytes) else each.encode() for name, each in files.items()}
    page.get_by_label("CSV files").set_input_files(
        [{"name": name, "mimeType": "text/csv", "buffer": each} for name, each in data.items()]
    )
    press(page, "Upload")


def make_a_plan(page, scenario="No scenario", mode="Plan everything afresh"):
    follow(page, "Plans")
    follow(page, "Make a plan")
    page.get_by_label("What do you plan for?").select_option(label=scenario)
    page.get_by_role("radio", name=mode).check()
    page.get_by_text("Advanced").click()
    page.get_by_label("Stop when proven within").fill("0")
    page.get_by_role("button", name="Make a plan").click()
    expect(page.get_by_text("Proven to be the best plan")).to_be_visible()
