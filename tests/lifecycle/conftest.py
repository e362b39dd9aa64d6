import pytest

from tests import factories


@pytest.fixture
def clock(settings):
    """Move the clock: `today = clock("2026-03-05")`."""

    def move(day):
        settings.METERBOOK_TODAY = factories.day(day)
        return settings.METERBOOK_TODAY

    return move


@pytest.fixture
def tdpud(db):
    return factories.utility("tdpud")


@pytest.fixture
def tid(db):
    return factories.utility("tid")


@pytest.fixture
def healdsburg(db):
    return factories.utility("healdsburg")
