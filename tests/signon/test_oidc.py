"""Against a provider of the test's own, on loopback."""

import base64
import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pyotp
import pytest
from django.contrib.auth import get_user
from django.core.management import call_command
from django.test import Client
from joserfc import jwt
from joserfc.jwk import RSAKey

from optimizer.errors import BadInput
from procurement.accounts.models import Identity, User
from procurement.accounts.tokens import hashed
from procurement.members.actions import invite
from procurement.signon.factors import enrol

KEY, OTHER_KEY = (RSAKey.generate_key(2048, {"kid": "1"}) for _ in range(2))


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        ends = {
            name: f"{self.server.issuer}/{name}" for name in ("authorization_endpoint", "token_endpoint", "jwks_uri")
        }
        about = {"issuer": self.server.issuer, "id_token_signing_alg_values_supported": ["RS256"], **ends}
        self.answer({"keys": [KEY.as_dict(private=False)]} if self.path == "/jwks_uri" else about)

    def do_POST(self):
        server, form = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).decode().rstrip("=")
        if (proof, self.headers["Authorization"]) != (server.asked["code_challenge"], "Basic aWQ6c2VjcmV0"):
            return self.answer({"error": "invalid_grant"})
        usual = {
            "iss": server.issuer,
            "aud": "id",
            "nonce": server.asked["nonce"],
            "iat": int(time.time()),
            "exp": int(time.time()) + 60,
        }
        token = jwt.encode({"alg": "RS256", "kid": "1"}, usual | server.claims, server.key)
        return self.answer({"access_token": "a", "token_type": "Bearer", "id_token": token})

    def answer(self, document):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def sign_in(cast, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        settings.OIDC_ISSUER = server.issuer = f"http://127.0.0.1:{server.server_port}"
        settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = "id", "secret"
        threading.Thread(target=server.serve_forever, args=[0.02]).start()

        def as_whom(key=KEY, state=None, **claims):
            client = Client()
            server.asked = dict(parse_qsl(urlsplit(client.get("/accounts/sso/?next=/w/ward/plans/")["Location"]).query))
            server.key, server.claims = key, {"sub": "1", "email": "Buyer@example.org", "email_verified": True} | claims
            page = client.get(
                "/accounts/sso/callback/", {"code": "c", "state": state or server.asked["state"]}, follow=True
            )
            return get_user(client).username, page.request["PATH_INFO"]

        yield as_whom
        server.shutdown()


def test_the_first_sign_in_goes_by_email_and_later_ones_by_the_providers_id(sign_in, client):
    assert "hospital's sign-in" in client.get("/accounts/login/").text
    assert sign_in() == sign_in(email="approver@example.org") == ("buyer", "/w/ward/plans/")
    assert sign_in(sub="2") == ("", "/accounts/login/")
    User.objects.filter(username="buyer").update(is_active=False)
    assert sign_in() == ("", "/accounts/login/")


@pytest.mark.parametrize(
    "fault",
    [
        {"key": OTHER_KEY},
        {"state": "x"},
        {"nonce": "x"},
        {"aud": "x"},
        {"aud": "x", "azp": "id"},
        {"iss": "x"},
        {"exp": 1},
        {"email_verified": False},
        {"email": "nobody@example.org"},
    ],
    ids=lambda fault: "-".join(fault),
)
def test_a_token_that_does_not_hold_signs_nobody_in(sign_in, fault):
    assert (sign_in(**fault), Identity.objects.count()) == (("", "/accounts/login/"), 0)


def test_an_invited_person_gets_an_account_without_a_password(sign_in, workspace, cast):
    invite(workspace, "buyer@other.example.org", "auditor", by=cast.admin)
    assert sign_in(email="buyer@other.example.org") == ("buyer2", "/w/ward/plans/")
    member = workspace.membership_set.get(user__username="buyer2")
    assert (member.role, member.user.has_usable_password(), workspace.invitation_set.count()) == ("auditor", False, 0)


def test_the_second_factor_is_asked_for_all_the_same(sign_in, cast):
    enrol(cast.buyer, secret := pyotp.random_base32(), pyotp.TOTP(secret).now())
    assert sign_in()[1] == "/accounts/code/"


def test_an_invitation_offers_the_providers_sign_in(sign_in, workspace, cast, client):
    invite(workspace, "new@example.org", "buyer", by=cast.admin)
    workspace.invitation_set.update(digest=hashed("secret"))
    assert 'href="/accounts/sso/"' in client.get("/accounts/invitations/secret/").text


def test_an_account_that_the_provider_made_anew_gets_in_once_it_is_unlinked(sign_in, buyer):
    assert (sign_in()[0], sign_in(sub="2")[0]) == ("buyer", "")
    call_command("unlink_sign_on", "buyer")
    assert (buyer.get("/w/ward/").status_code, sign_in(sub="2")[0], sign_in()[0]) == (302, "buyer", "")
    with pytest.raises(BadInput, match="has used single sign-on"):
        call_command("unlink_sign_on", "auditor")
