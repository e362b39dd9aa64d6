"""The guided actions: a form, its effect on billing, and then Save."""

from billing.admin.lifecycle import pages  # noqa: F401
