from playwright.sync_api import expect

from tests.support.portal import serving, wardplan
from tests.support.provider import CLIENT_ID, CLIENT_SECRET, running_provider


def test_the_content_security_policy_lets_a_sign_out_reach_the_provider(chromium, demo_folder, tmp_path):
    with running_provider() as provider:
        provider.can_end_sessions = True
        variables = {"OIDC_ISSUER": provider.issuer, "OIDC_CLIENT_ID": CLIENT_ID, "OIDC_CLIENT_SECRET": CLIENT_SECRET}
        with serving(demo_folder(tmp_path), "--no-worker", no_proxy="*", **variables) as portal:
            script = f"User.objects.filter(username='buyer').update(email='{provider.claims['email']}')"
            wardplan("shell", "-c", script, "--data-dir", portal.folder)
            page = chromium.new_page()
            page.goto(portal.url)
            page.get_by_role("link", name="Use your hospital's sign-in").click()
            expect(page.get_by_role("heading", name="Today")).to_be_visible()
            page.get_by_role("button", name="Sign out").click()
            page.wait_for_url(f"{provider.issuer}/end_session_endpoint?*")
            page.close()
    assert provider.sign_out["id_token_hint"] == provider.id_token
