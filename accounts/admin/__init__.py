"""The admin, one module a subject."""

from accounts.admin import approvals, customers, generation, ledger, payments, services  # noqa: F401
