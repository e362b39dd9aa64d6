"""The admin, one module a subject."""

from billing.admin import (  # noqa: F401
    bills,
    corrections,
    holds,
    lifecycle,
    record_uploads,
    reports,
    reviews,
    runs,
    statements,
    true_ups,
)
