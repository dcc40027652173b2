from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "procurement.accounts"

    def ready(self) -> None:
        from procurement.accounts import sign_ins  # noqa: F401
