"""An import on a real worker ends as an undisturbed one would, whatever happens in the middle."""

import io
from contextlib import contextmanager

import pytest
from django.db import connection, connections
from django.db.models import Count, Sum

from meterbook.celery import app
from metering.importing import uploads
from metering.models import Meter, ReplacedUsage, UsageDay, UsageImport
from tests.metering.files import HEADER, load, rows
from tests.processes import wait_until

DAYS, METERS = 28, ("A", "B", "C")
"""Two channels of one-minute data make each meter a group of its own."""


@contextmanager
def held(meter):
    """Keep an import waiting at this meter."""
    other = connections.create_connection("default")
    with other.cursor() as cursor:
        cursor.execute("BEGIN")
        cursor.execute("SELECT FROM metering_meter WHERE id = %s FOR NO KEY UPDATE", [meter.pk])
    try:
        yield
    finally:
        other.close()


def waiting_backends():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'"
        )
        return [pid for (pid,) in cursor.fetchall()]


def beat(job):
    app.send_task("metering.resume_imports")
    return wait_until(lambda: job.refresh_from_db() or job.status != "loading", what="the import")


def test_an_import_survives_a_second_delivery_a_lost_database_a_killed_worker_and_an_empty_broker(worker, utility):
    meters = [Meter.objects.create(utility=utility, number=number) for number in METERS]
    estimate = HEADER.replace("\n", ",quality\n") + rows("B", "2026-04-01", [9], minutes=1, more=",estimated")
    load(estimate)
    one = rows("@", "2026-04-01", ["0.002"] * 1440 * DAYS, minutes=1, received="0.001")
    content = (HEADER + "".join(one.replace("@", number) for number in METERS) + rows("UNKNOWN")).encode()

    with held(meters[2]):
        with held(meters[1]):
            job = uploads.receive_file(
                utility=utility, name="night.csv", stream=io.BytesIO(content), size=len(content), origin="folder"
            )
            (first,) = wait_until(waiting_backends, what="the import to reach the second meter")
            app.send_task("metering.work_on_import", [job.pk])
            wait_until(lambda: "succeeded" in worker.output, what="the second delivery")
            assert waiting_backends() == [first]
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_terminate_backend(%s, 30000)", [first])
        app.send_task("metering.resume_imports")
        wait_until(lambda: UsageDay.objects.count() == 4 * DAYS and waiting_backends(), what="the third meter")
        worker.kill()
        app.control.purge()
    job.refresh_from_db()
    assert (job.status, job.values_done) == ("loading", 4 * 1440 * DAYS)

    worker.start()
    beat(job)

    assert job.status == "loaded"
    assert (job.report["added"], job.report["replaced"], job.report["meter_count"]) == (6 * 1440 * DAYS - 1, 1, 4)
    assert UsageDay.objects.aggregate(days=Count("pk"), wh=Sum("total_wh")) == {"days": 6 * DAYS, "wh": 9 * 1440 * DAYS}
    assert (ReplacedUsage.objects.count(), job.problems.count(), UsageImport.objects.count()) == (1, 1, 2)


@pytest.mark.django_db(transaction=True)
def test_an_upload_is_kept_while_the_broker_is_down(utility, monkeypatch):
    def down(*args, **options):
        raise ConnectionError

    monkeypatch.setattr(app, "send_task", down)

    uploads.receive_file(utility=utility, name="a.csv", stream=io.BytesIO(b"a"), size=1)

    assert UsageImport.objects.get().status == "checking"
