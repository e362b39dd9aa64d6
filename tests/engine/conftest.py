import pytest

from tests import factories


@pytest.fixture
def tdpud(db):
    return factories.utility("tdpud")


@pytest.fixture
def tid(db):
    return factories.utility("tid")


@pytest.fixture
def healdsburg(db):
    return factories.utility("healdsburg")
