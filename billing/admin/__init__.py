"""The admin, one module a subject."""

from billing.admin import record_uploads, reports, statements  # noqa: F401
