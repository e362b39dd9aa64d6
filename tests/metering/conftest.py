import pytest

from tests import factories


@pytest.fixture
def tdpud(db):
    return factories.utility("tdpud")


@pytest.fixture
def home(tdpud):
    """A service whose interval meter is M-1."""
    return factories.service(tdpud, "P10", number="1")


@pytest.fixture
def shop(tdpud):
    """A service whose meter, M-2, is a register of five dials with a multiplier of 40."""
    return factories.service(tdpud, "15", number="2", meter="register", dials=5, multiplier=40)
