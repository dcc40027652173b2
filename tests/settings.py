from procurement.config.settings import *  # noqa: F403

# The real hasher is slow on purpose. Tests of `wardplan serve` use it.
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise every test client would index the static files again.
WHITENOISE_AUTOREFRESH = True
