"""The driver's own cursor, for the binary transfers that bulk usage needs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from django.db import connection


def int_array(numbers: Iterable[int]) -> str:
    """An array parameter, to be cast in the query. The driver is slow to pack a long list."""
    return "{" + ",".join(map(str, numbers)) + "}"


@contextmanager
def binary_cursor() -> Iterator[psycopg.Cursor[Any]]:
    connection.ensure_connection()
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        cursor.format = psycopg.pq.Format.BINARY
        yield cursor
