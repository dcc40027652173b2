"""The append-only record of what happened, and its hash chain. The `audit` app shows and verifies it."""
