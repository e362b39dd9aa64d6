from datetime import date

import pytest
from django.db import IntegrityError, transaction

from desk import roles
from desk.models import Note
from meterbook.ui import url_of
from tests import factories
from tests.staff import staff


@pytest.fixture(autouse=True)
def _today(settings):
    settings.METERBOOK_TODAY = date(2026, 3, 10)


@pytest.fixture
def tid(db):
    return factories.utility("tid")


@pytest.fixture
def sees(client):
    """What a role reads at an address."""

    def sees(role, service, url="", **query):
        client.force_login(staff(role, service.utility))
        response = client.get(url or url_of(service.account), query)
        assert response.status_code == 200
        return " ".join(response.text.split())

    return sees


def test_a_lookup_with_one_match_opens_the_account_and_one_with_more_lists_them(client, tid):
    first, second = (factories.service(tid, "EV", name=name) for name in ("Zoë <b>Peña</b>", "Al Pena"))
    client.force_login(staff(roles.CUSTOMER_SERVICE, tid))
    assert client.get("/admin/lookup/", {"find": "zoe"}).url == url_of(first.account)
    for page in ("/admin/lookup/", "/admin/lookup/suggestions/"):
        listed = client.get(page, {"find": "PENA"}).text
        assert url_of(second.account) in listed
        assert "Zoë &lt;b&gt;Peña" in listed
    assert "No account matches" in client.get("/admin/lookup/", {"find": "nobody"}).text


def test_the_rate_shown_is_the_one_that_residency_gives(db, sees):
    service = factories.service(factories.utility("tdpud"), "P10")
    service.residencies.create(first_day=date(2026, 3, 1), status="non_permanent")
    factories.change_rate(service, "2026-04-01", "S12T")
    facts = sees(roles.CUSTOMER_SERVICE, service).split('id="service-facts"')[1].split("</section>")[0]
    assert all(words in facts for words in ("S10", "Non-permanent", "S12T from Apr 1, 2026", service.meter.number))


def test_a_lapsed_certificate_is_shown_until_it_is_renewed(db, sees):
    service = factories.service(factories.utility("healdsburg"), "D-1")
    service.enrollments.create(program="low_income", first_day=date(2025, 3, 1))
    assert "Lapsed</span><small>Through Feb 28, 2026" in sees(roles.CUSTOMER_SERVICE, service)
    service.enrollments.create(program="low_income", first_day=date(2026, 3, 5))
    page = sees(roles.CUSTOMER_SERVICE, service)
    assert "Through Mar 4, 2027" in page
    assert "Lapsed" not in page


def test_customer_service_writes_a_note_that_can_never_change(client, tid):
    page = url_of(factories.service(tid, "EV").account)
    client.force_login(staff(roles.CUSTOMER_SERVICE, tid, name="pat"))
    assert "This field is required" in client.post(page, {"text": "  "}).text
    written = client.post(page, {"text": "Will pay <Friday>"}, follow=True)
    assert [(e.day, e.detail) for e in written.context["events"][:1]] == [(date(2026, 3, 10), "pat")]
    assert "Will pay &lt;Friday&gt;" in written.text
    with pytest.raises(IntegrityError), transaction.atomic():
        Note.objects.update(text="Never said so")
    client.force_login(staff(roles.AUDITOR, tid))
    assert client.post(page, {"text": "Mine"}).status_code == 403


def test_life_support_and_medical_notes_are_only_for_those_who_need_them(client, tid, sees):
    service = factories.service(tid, "EV")
    service.enrollments.create(program="life_support", first_day=date(2026, 1, 1))
    client.force_login(staff(roles.CUSTOMER_SERVICE, tid))
    client.post(url_of(service.account), {"text": "Has an oxygen machine", "medical": "on"})
    for url in ("", f"{url_of(service.account)}timeline/"):
        for words in ("the life support program", "oxygen"):
            assert words in sees(roles.CLERK, service, url)
            assert words not in sees(roles.CUSTOMER_SERVICE, service, url)


def test_a_service_of_another_account_cannot_be_shown_under_this_one(client, tid):
    mine, other = factories.service(tid, "EV"), factories.service(tid, "EV")
    client.force_login(staff(roles.CLERK, tid))
    assert [client.get(url_of(mine.account), {"service": pk}).status_code for pk in (other.pk, "x")] == [404, 404]
