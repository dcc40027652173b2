import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.portal import serving

# The shell draws pages with the same engine for about half the work.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def portal(tmp_path_factory, demo_folder):
    with serving(demo_folder(tmp_path_factory.mktemp("portal")), "--demo") as portal:
        yield portal


@pytest.fixture(scope="module")
def chromium():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, PROGRAMS)), None)
    if path is None:
        pytest.fail("These tests need Chromium on the PATH, or its path in CHROMIUM.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def sign_in(portal, chromium):
    """Opens a page as one of the demo's users. A script error or a request to another host fails the test."""
    faults = []

    def page_of(username, width=1280, workspace="demo"):
        page = chromium.new_page(viewport={"width": width, "height": 800})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(portal.url) or faults.append(request.url))
        page.goto(f"{portal.url}w/{workspace}/")
        page.get_by_label("Username").fill(username)
        page.get_by_label("Password").fill(portal.passwords[username])
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", name="Today")).to_be_visible()
        return page

    yield page_of
    for context in chromium.contexts:
        context.close()
    assert faults == []
