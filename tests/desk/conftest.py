from datetime import date

import pytest

from billing.runs import run_now
from meterbook.ui import url_of
from tests import factories
from tests.staff import staff


@pytest.fixture
def in_march(settings):
    settings.METERBOOK_TODAY = date(2026, 3, 10)


@pytest.fixture
def sees(client):
    """What a role reads at an address."""

    def sees(role, service, url="", **query):
        client.force_login(staff(role, service.utility))
        response = client.get(url or url_of(service.account), query)
        assert response.status_code == 200
        return response.text

    return sees


@pytest.fixture
def home(db, in_march):
    """On Healdsburg's D-1: $17.07, then 10.8 kWh a day at $0.1702 and the rest at $0.3035.

    January's 372 kWh come to $17.07 + $56.98 + $11.29 = $85.34.
    February's 672 come to $17.07 + $51.47 + $112.17 = $180.71.
    """
    service = factories.service(factories.utility("healdsburg"), "D-1", name="Made-up Caller")
    factories.usage(service.meter, "2026-01-01", "2026-01-31", delivered=500, minutes=60)
    factories.usage(service.meter, "2026-02-01", "2026-02-28", delivered=1000, minutes=60)
    return service


@pytest.fixture
def solar_home(db, in_march):
    """On Truckee Donner's kWh bank, with a net export of 12 kWh a day billed through February."""
    service = factories.service(factories.utility("tdpud"), "P10N")
    factories.agreement(service)
    factories.usage(service.meter, "2026-01-01", "2026-02-28", delivered=500, received=1000, minutes=60)
    run_now(utility=service.utility, through=date(2026, 2, 28), approve=True)
    return service
