from datetime import date

from accounts.models import OpeningBalance
from desk import roles
from meterbook.ui import url_of
from tests import factories
from tests.pages import part_of
from tests.staff import staff


def test_a_change_keeps_who_when_before_and_after(client, tid):
    customer = factories.service(tid, "EV", name="Old Name").account.customer
    client.force_login(staff(roles.CLERK, tid, name="pat"))
    page = client.post(url_of(customer), {"number": customer.number, "name": "New Name", "_continue": "1"}, follow=True)
    changed, added = page.context["record_history"]
    assert (changed.who, changed.verb, changed.fields) == ("pat", "changed", [("Name", "Old Name", "New Name")])
    assert (added.who, added.verb) == ("Import or scheduled job", "added")
    assert f"{changed.at.year}" in part_of(page.text, "history")


def test_a_services_page_has_the_history_of_its_facts_but_life_support_only_for_some(tid, sees):
    service = factories.service(tid, "EV")
    OpeningBalance.objects.create(service=service, bank_wh=1234)
    service.enrollments.create(program="life_support", first_day=date(2026, 1, 1)).delete()
    service.enrollments.create(program="rseap", first_day=date(2026, 1, 1))
    for role, shown in ((roles.CLERK, 2), (roles.AUDITOR, 0)):
        history = part_of(sees(role, service, url_of(service)), "history")
        assert all(words in history for words in ("rseap", "Opening balance added"))
        assert history.count("life_support") == shown
