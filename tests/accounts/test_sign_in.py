import re
from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.utils import timezone

PASSWORD = "a long and unusual phrase"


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


def sign_in(client, password, username="buyer", **options):
    return client.post("/accounts/login/", {"username": username, "password": password}, **options).status_code


def test_guessing_locks_the_account_from_any_address_and_spelling(client, cast):
    spellings = ["buyer", " buyer", "buyer ", "ｂuyer", "buyer"]
    tries = [sign_in(client, "wrong", name, REMOTE_ADDR=f"127.0.0.{n}") for n, name in enumerate(spellings, 1)]
    assert tries == [200, 200, 200, 200, 429]
    assert (sign_in(client, "pw"), sign_in(client, "pw", "approver")) == (429, 302)


def test_the_lock_ends_by_itself(client, cast):
    for _ in range(5):
        sign_in(client, "wrong")
    AccessAttempt.objects.update(attempt_time=timezone.now() - timedelta(minutes=16))
    assert sign_in(client, "pw") == 302


def test_a_reset_works_once_and_ends_sessions_and_a_lock(client, buyer, mailoutbox):
    for _ in range(5):
        sign_in(client, "wrong")
    asked = [
        client.post("/accounts/password/reset/", {"email": f"{name}@example.org"}) for name in ("buyer", "buyer", "x")
    ]
    assert ({response.url for response in asked}, len(mailoutbox)) == ({"/accounts/login/"}, 1)
    link = re.search(r"http://127.0.0.1:8000(\S+)", mailoutbox[0].body)[1]
    form = client.get(link).url
    assert "too short" in client.post(form, {"new_password1": "k9x", "new_password2": "k9x"}).text
    client.post(form, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert "has been used" in client.get(link).text
    assert (sign_in(client, PASSWORD), buyer.get("/w/ward/").status_code) == (302, 302)


def test_a_user_changes_their_own_password(client, buyer):
    buyer.post(
        "/accounts/password/change/", {"old_password": "pw", "new_password1": PASSWORD, "new_password2": PASSWORD}
    )
    assert (sign_in(client, "pw"), sign_in(client, PASSWORD), buyer.get("/w/ward/").status_code) == (200, 302, 200)
