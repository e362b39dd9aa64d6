"""What a clerk waits for, through Django's whole stack."""

import time
from collections.abc import Mapping, Sequence
from random import Random
from typing import TypeVar

from django.contrib.auth.models import Group, User
from django.test import Client
from django.urls import reverse

from billing.models import Bill
from desk.roles import CLERK
from tariffs.models import Utility

_SAMPLES = 100
_Kind = TypeVar("_Kind")


def clerks_client() -> Client:
    """For a clerk of all three utilities."""
    clerk = User.objects.create_user("clerk", is_staff=True)
    clerk.groups.add(Group.objects.get(name=CLERK))
    clerk.utilities.set(Utility.objects.all())
    client = Client(SERVER_NAME="localhost")
    client.force_login(clerk)
    return client


def page_milliseconds() -> dict[str, float]:
    """The 95th percentile for each kind of page."""
    bills = _sample(_SAMPLES)
    words = [
        word
        for bill in bills[: _SAMPLES // 6]
        for word in (
            bill.account.customer.name,
            bill.account.customer.name.split()[1][:4].lower(),
            f"{bill.account.customer.name[:-2]}x{bill.account.customer.name[-1]}",
            bill.account.number[2:],
            bill.service.address.rsplit(maxsplit=1)[0],
            str(bill.number),
        )
    ]
    bill_list = reverse("admin:billing_bill_changelist")
    lists = ["", "?status=draft", "?status=issued", "?status=issued&p=3", f"?q={bills[0].account.number}"]
    urls = {
        "lookup": [f"{reverse('desk:lookup')}?find={word}" for word in words],
        "an account": [reverse("desk:account", args=[bill.account_id]) for bill in bills],
        "the bill list": [bill_list + query for query in lists] * (_SAMPLES // len(lists)),
        "Today, as it opens": [reverse("admin:index")] * _SAMPLES,
        "Today's slow counts": [f"{reverse('admin:index')}?whole"] * 20,
    }
    times = milliseconds_in_turn(clerks_client(), urls)
    return {page: own[int(0.95 * (len(own) - 1))] for page, own in times.items()}


def milliseconds_in_turn(client: Client, urls: Mapping[_Kind, Sequence[str]]) -> dict[_Kind, list[float]]:
    """Each kind's times, quickest first. The visits are shuffled, so that a slow moment falls on all kinds alike."""
    visits = [(kind, url) for kind, own in urls.items() for url in own]
    Random(1).shuffle(visits)
    for own in urls.values():
        client.get(own[0])
    times: dict[_Kind, list[float]] = {kind: [] for kind in urls}
    for kind, url in visits:
        started = time.perf_counter()
        status = client.get(url).status_code
        times[kind].append(1000 * (time.perf_counter() - started))
        if status not in (200, 302):
            raise SystemExit(f"{url} gave {status}.")
    return {kind: sorted(own) for kind, own in times.items()}


def _sample(count: int) -> list[Bill]:
    ids = Random(1).sample(list(Bill.objects.values_list("pk", flat=True)), count)
    return list(Bill.objects.filter(pk__in=ids).select_related("account__customer", "service"))
