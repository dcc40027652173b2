from django.apps import AppConfig

from procurement.catalog.signals import lots_entered, opening_stock_entered


class LedgerConfig(AppConfig):
    name = "procurement.ledger"

    def ready(self) -> None:
        from procurement.ledger.opening import count_entered_lots, count_entered_stock

        opening_stock_entered.connect(count_entered_stock)
        lots_entered.connect(count_entered_lots)
