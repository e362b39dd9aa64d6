import pytest
from django.test import Client

from desk import roles
from tests import factories as made
from tests.review.town import TODAY
from tests.staff import staff


@pytest.fixture(autouse=True)
def _today(settings):
    settings.METERBOOK_TODAY = TODAY


@pytest.fixture
def tdpud(db):
    return made.utility("tdpud")


@pytest.fixture
def signed_in():
    def signed_in(role, *utilities):
        client = Client()
        client.user = staff(role, *utilities)
        client.force_login(client.user, "django.contrib.auth.backends.ModelBackend")
        return client

    return signed_in


@pytest.fixture
def clerk(signed_in, tdpud):
    return signed_in(roles.CLERK, tdpud)


@pytest.fixture
def supervisor(signed_in, tdpud):
    return signed_in(roles.SUPERVISOR, tdpud)
