"""API tokens and invitation links. They are long and random, so a plain hash is all that need be stored."""

import hashlib
import secrets
from datetime import timedelta

from django.utils import timezone

from procurement.accounts.models import ApiToken, User


def hashed(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def new_secret() -> str:
    return secrets.token_hex(32)


def create_token(user: User, name: str = "", lifetime: timedelta | None = None, *, read_only: bool = False) -> str:
    # The prefix lets a scanner recognise a token that has leaked.
    secret, expires_at = f"wardplan_{new_secret()}", None if lifetime is None else timezone.now() + lifetime
    ApiToken.objects.create(user=user, digest=hashed(secret), name=name, expires_at=expires_at, read_only=read_only)
    return secret


def live_token(secret: str) -> ApiToken | None:
    tokens = ApiToken.objects.filter(user__is_active=True, digest=hashed(secret)).select_related("user")
    return tokens.exclude(expires_at__lte=timezone.now()).first()
