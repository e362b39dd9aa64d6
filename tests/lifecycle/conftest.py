import pytest

from tests import factories


@pytest.fixture
def clock(settings):
    """Move the clock: `today = clock("2026-03-05")`."""

    def move(day):
        settings.METERBOOK_TODAY = factories.day(day)
        return settings.METERBOOK_TODAY

    return move
