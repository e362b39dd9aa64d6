"""Customers, accounts, services, eligibility and the ledger."""
