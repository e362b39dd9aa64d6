"""The one source of today's date."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from django.conf import settings


def today(timezone: str | None = None) -> date:
    """Today in a utility's time zone, unless METERBOOK_TODAY says otherwise."""
    pretended: date | None = settings.METERBOOK_TODAY
    return pretended or datetime.now(ZoneInfo(timezone or settings.TIME_ZONE)).date()
