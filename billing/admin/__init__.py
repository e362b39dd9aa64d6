"""The admin, one module a subject."""

from billing.admin import record_uploads  # noqa: F401
