import logging
import sys

import pytest
from django.db import IntegrityError

from meterbook.logs import PrivateFormatter

NAME = "Rosalind Okafor"


def line(message, *args, error=None):
    return PrivateFormatter().format(logging.LogRecord("test", logging.ERROR, __file__, 1, message, args, error))


def test_a_database_error_keeps_its_place_and_constraint_but_not_the_row(django_user_model):
    django_user_model.objects.create(username=NAME)
    try:
        django_user_model.objects.create(username=NAME)
    except IntegrityError as error:
        assert NAME in str(error)
        logged = line("Failed: %s", error, error=sys.exc_info())
    assert NAME not in logged
    assert "test_logs.py" in logged
    assert "UniqueViolation 23505 auth_user_username_key" in logged


@pytest.mark.parametrize(
    ("message", "args", "logged"),
    [
        ("Error handling %s", ["/admin/lookup/?q=Rosalind+Okafor"], "Error handling /admin/lookup/?…"),
        ("Mail to %s bounced", ["r.okafor+bills@example.org"], "Mail to (address) bounced"),
        ("Task %(name)s raised %(exc)s", [{"name": "billing.draft", "exc": NAME}], "Task billing.draft raised …"),
        ("Is 100% of run 7 done? No.", [], "Is 100% of run 7 done? No."),
    ],
)
def test_searches_addresses_and_task_values_are_left_out(message, args, logged):
    assert line(message, *args) == logged
