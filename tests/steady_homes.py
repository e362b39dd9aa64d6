"""Made-up Healdsburg homes with a steady load, whose bills can be worked by hand.

At 100 Wh a quarter-hour on D-1, all in tier 1, with the $17.07 customer charge:
January is 297.6 kWh × $0.1702 = $50.65, so $67.72. February is 268.8 kWh × $0.1702 = $45.75, so $62.82.
"""

from datetime import timedelta

from billing.runs import rebill_now, run_now
from tests import factories


def home(utility, *, through="2026-02-28", delivered=100, received=None, rate="D-1", **fields):
    service = factories.service(utility, rate, **fields)
    factories.usage(service.meter, "2026-01-01", through, delivered=delivered, received=received)
    return service


def bill(settings, utility, through, *, approve=True):
    """Move the clock to the next day, and run the bills."""
    settings.METERBOOK_TODAY = factories.day(through) + timedelta(days=1)
    run_now(utility=utility, through=factories.day(through), approve=approve)


def rebill(settings, utility, on):
    settings.METERBOOK_TODAY = factories.day(on)
    rebill_now(utility=utility, approve=True)
