"""The admin, one module a subject."""

from billing.admin import (  # noqa: F401
    bills,
    corrections,
    holds,
    record_uploads,
    reports,
    runs,
    statements,
    true_ups,
)
