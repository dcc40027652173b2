from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed

from procurement.accounts.models import User
from procurement.accounts.tokens import user_of
from procurement.trail.context import name_actor


class BearerAuthentication(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, None]:
        if (user := user_of(key)) is None:
            raise AuthenticationFailed("This token is unknown, or has been ended.")
        name_actor(user)
        return user, None
