"""Keeping services' drafts, holds and proposed corrections in step with their facts."""

from billing.drafting.updating import Tally, refresh

__all__ = ["Tally", "refresh"]
