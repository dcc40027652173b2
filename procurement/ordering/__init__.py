"""Purchase orders, receipts, stock counts, and the start of the next period."""
