"""Correcting the past. `billing.drafting` proposes a `Correction` when facts change; here it is approved.

To find or approve them all at once, see `billing.runs.rebill_now` and `start_run`.
"""

from billing.corrections.approving import CannotApprove, approve_correction
from billing.corrections.limits import outside_limit

__all__ = ["CannotApprove", "approve_correction", "outside_limit"]
