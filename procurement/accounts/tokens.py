"""API tokens and invitation links. They are long and random, so a plain hash is all that need be stored."""

import hashlib
import secrets

from procurement.accounts.models import ApiToken, User


def hashed(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def new_secret() -> str:
    return secrets.token_hex(32)


def create_token(user: User) -> str:
    # The prefix lets a scanner recognise a token that has leaked.
    secret = f"wardplan_{new_secret()}"
    ApiToken.objects.create(user=user, digest=hashed(secret))
    return secret


def user_of(secret: str) -> User | None:
    return User.objects.filter(is_active=True, apitoken__digest=hashed(secret)).first()
