from datetime import timedelta

import pytest
from django.utils import timezone

from procurement.accounts.models import Invitation, Membership, User
from tests.support.database import sql

PASSWORD = "a long and unusual phrase"
NEW_ACCOUNT = {"username": "newcomer", "password1": PASSWORD, "password2": PASSWORD}


@pytest.fixture
def admin(cast, client_of):
    return client_of(cast.admin)


@pytest.fixture
def invite(admin, mailoutbox):
    def link_for(email, role="approver"):
        admin.post("/w/ward/members/", {"email": email, "role": role})
        assert mailoutbox[-1].to == [email]
        return mailoutbox[-1].body.split()[-1]

    return link_for


def member(user):
    return f"/w/ward/members/{user.membership_set.get(workspace__slug='ward').pk}/"


def test_an_invitation_makes_one_account_with_a_sound_password(invite, client, workspace):
    link = invite("new@example.org")
    assert "too common" in client.post(link, NEW_ACCOUNT | {"password1": "password", "password2": "password"}).text
    assert "already exists" in client.post(link, NEW_ACCOUNT | {"username": "Buyer"}).text
    assert "Today" in client.post(link, NEW_ACCOUNT | {"is_superuser": "on"}, follow=True).text
    joined = Membership.objects.get(user__username="newcomer")
    assert (joined.role, joined.user.email, joined.user.is_superuser) == ("approver", "new@example.org", False)
    client.logout()
    assert client.post(link, NEW_ACCOUNT | {"username": "again"}).status_code == 404


def test_with_no_mail_server_the_admin_is_told_where_the_invitation_is(
    admin, client, client_of, cast, settings, tmp_path
):
    invitation = {"email": "new@example.org", "role": "approver"}
    page = admin.post("/w/ward/members/", invitation, follow=True).text
    assert ("An invitation has gone to" in page, "No mail server" in page) == (True, False)

    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    settings.EMAIL_FILE_PATH = folder = tmp_path / "mail"
    assert str(folder) in admin.get("/w/ward/members/").text
    page = admin.post("/w/ward/members/", invitation, follow=True).text
    assert f"No email was sent. The invitation for new@example.org is a file in {folder}." in page
    assert "has gone to" not in page
    (file,) = folder.iterdir()
    (link,) = [line for line in file.read_text().splitlines() if line.startswith("http")]
    assert link.rstrip("/").rpartition("/")[2] not in page
    assert "Create my account" in client.get(link).text
    auditor_s_page = client_of(cast.auditor).get("/w/ward/members/").text
    assert ("new@example.org" in auditor_s_page, str(folder) in auditor_s_page) == (True, False)


def test_somebody_with_an_account_signs_in_to_accept(invite, client, cast):
    link = invite("Outsider@example.org")
    assert client.get(link).url.startswith("/accounts/login/?next=")
    client.force_login(cast.outsider)
    assert "Join as outsider" in client.get(link).text
    assert client.post(link).url == "/w/ward/"
    assert client.get("/w/ward/").status_code == 200


@pytest.mark.parametrize("how", ["expired", "revoked", "replaced", "sender demoted"])
def test_an_invitation_lapses(invite, client, admin, cast, how):
    link = invite("new@example.org")
    {
        "expired": lambda: Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1)),
        "revoked": lambda: admin.post(f"/w/ward/invitations/{Invitation.objects.get().pk}/revoke/"),
        "replaced": lambda: invite("new@example.org", "auditor"),
        "sender demoted": lambda: cast.admin.membership_set.update(role="buyer"),
    }[how]()
    assert client.post(link, NEW_ACCOUNT).status_code == 404


def test_a_member_is_not_invited_again(admin):
    assert "already a member" in admin.post("/w/ward/members/", {"email": "BUYER@example.org", "role": "admin"}).text


@pytest.mark.parametrize("by", ["page", "sql"])
def test_deactivation_ends_sessions_and_tokens_for_good(admin, plan, cast, client_of, api_of, by):
    session, idle_session, api = client_of(cast.buyer), client_of(cast.buyer), api_of(cast.buyer)
    route = f"/api/v1/workspaces/ward/plans/{plan.pk}/"
    assert (session.get("/w/ward/").status_code, api.get(route).status_code) == (200, 200)
    if by == "page":
        admin.post(member(cast.buyer), {"action": "deactivate"})
    else:
        sql("UPDATE accounts_user SET is_active = false WHERE username = 'buyer'")
    assert (session.get("/w/ward/").status_code, api.get(route).status_code) == (302, 401)

    admin.post(member(cast.buyer), {"action": "reactivate"})
    assert (idle_session.get("/w/ward/").status_code, api.get(route).status_code) == (302, 401)
    assert session.post("/accounts/login/", {"username": "buyer", "password": "pw"}).status_code == 302
    assert session.get("/w/ward/").status_code == 200


def test_an_admin_cannot_switch_off_an_account_that_reaches_further(admin, cast, client_of):
    cast.elsewhere.membership_set.create(user=cast.buyer, role="buyer")
    User.objects.filter(username="second").update(is_superuser=True)
    for user in (cast.buyer, cast.second, cast.admin):
        assert admin.post(member(user), {"action": "deactivate"}).status_code == 403
    admin.post(member(cast.buyer), {"action": "remove"})
    assert [client_of(cast.buyer).get(f"/w/{slug}/").status_code for slug in ("ward", "elsewhere")] == [404, 200]


@pytest.mark.parametrize("change", [{"role": "buyer"}, {"action": "remove"}])
def test_the_last_admin_stays(admin, cast, change):
    assert admin.post(member(cast.admin), change).status_code == 409
    admin.post(member(cast.second), {"role": "admin"})
    assert admin.post(member(cast.admin), change).url == "/"
