"""Reading the admin's pages."""

from django.db import connection
from django.test.utils import CaptureQueriesContext
from lxml import html


def part_of(page, element_id):
    """The words inside one element."""
    return " ".join(" ".join(html.fromstring(page).get_element_by_id(element_id).itertext()).split())


def queries_for(client, url, *, warm=True):
    if warm:
        client.get(url)  # The first visit fills caches.
    with CaptureQueriesContext(connection) as queries:
        assert client.get(url).status_code == 200, url
    return len(queries)
