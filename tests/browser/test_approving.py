import re

from playwright.sync_api import expect

from tests.support.browsing import assert_accessible, follow, make_a_plan
from tests.support.portal import wardplan


def submit_a_plan(buyer):
    make_a_plan(buyer)
    buyer.get_by_role("button", name="Submit for approval").click()
    expect(buyer.get_by_role("button", name="Approve")).to_be_disabled()


def test_a_buyer_submits_and_an_approver_approves_on_a_phone_and_in_the_admin(sign_in, portal):
    buyer = sign_in("buyer")
    submit_a_plan(buyer)
    phone = sign_in("approver", width=375)
    follow(phone, "Today 1 waiting for you")
    follow(phone, "Plan 1")
    phone.get_by_label("Comment").fill("Within the budget")
    phone.get_by_role("button", name="Approve").click()
    expect(phone.get_by_role("heading", level=1)).to_have_text("Plan 1 Approved")
    assert_accessible(phone)

    submit_a_plan(buyer)
    approver = sign_in("approver")
    follow(approver, "Settings")
    approver.get_by_role("link", name="Admin").click()
    approver.get_by_role("link", name="Plans", exact=True).click()
    approver.get_by_role("link", name="Plan 2").click()
    expect(approver.locator("#approval")).to_contain_text("Approving it supersedes Plan 1")
    approver.get_by_role("button", name="Approve").click()
    expect(approver.get_by_text("Plan 2 is approved.")).to_be_visible()

    for link in ("Compare", "Record", "Plans"):
        follow(buyer, link)
    expect(buyer.get_by_role("row", name="Plan 1")).to_contain_text("Superseded")
    admin = sign_in("admin")
    for link in ("Members", "Audit"):
        follow(admin, link)
    expect(admin.get_by_role("row", name="approver completed the approval of Plan 2")).to_contain_text("admin")

    for address in ("admin/catalog/scenario/1/change/", "admin/catalog/criterion/1/delete/", "api/v1/docs/"):
        admin.goto(portal.url + address, wait_until="networkidle")
        assert_accessible(admin)

    heads = {head for file in portal.folder.glob("mail/*") for head in re.findall(r"--anchor (\w+)", file.read_text())}
    assert len(heads) == 2
    for head in heads:
        verified = wardplan("verify_audit", "--anchor", head, "--data-dir", portal.folder)
        assert (verified.returncode, len(verified.stdout.strip())) == (0, 64)
    assert wardplan("verify_audit", "--anchor", "f" * 64, "--data-dir", portal.folder).returncode == 1
