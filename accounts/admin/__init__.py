"""The admin, one module a subject."""

from accounts.admin import approvals, ledger, payments  # noqa: F401
