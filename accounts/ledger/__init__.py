"""The ledger: posting, payments, adjustments and refunds."""
