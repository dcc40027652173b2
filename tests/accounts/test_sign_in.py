import pytest


@pytest.mark.parametrize("address", ["/", "/w/ward/", "/w/ward/plans/1/plan.json", "/w/none/", "/admin/catalog/offer/"])
def test_a_visitor_is_sent_to_sign_in_and_then_back(client, plan, address):
    assert client.get(address, follow=True).redirect_chain[-1][0] == f"/accounts/login/?next={address}"
    signed_in = client.post(f"/accounts/login/?next={address}", {"username": "buyer", "password": "pw"})
    assert signed_in.url == address


def test_signing_in_leads_to_no_other_site(client, cast):
    assert client.post("/accounts/login/?next=//example.org/", {"username": "buyer", "password": "pw"}).url == "/"


def test_the_admin_site_has_no_sign_in_of_its_own(client, cast):
    client.post("/admin/login/", {"username": "admin", "password": "pw"})
    assert "_auth_user_id" not in client.session
