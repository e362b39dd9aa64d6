from billing.runs import create_run, planning
from tests import factories as made


def test_batches_taper_so_that_the_workers_finish_together(tdpud, monkeypatch):
    monkeypatch.setattr(planning, "BATCH_MONTHS", 6)
    monkeypatch.setattr(planning, "_NOT_WORTH_SHARING", 3)
    ids = [made.service(tdpud, "P10", meter=None).pk for _ in range(16)]
    run = create_run(utility=tdpud, through=made.day("2026-01-31"), today=made.day("2026-02-01"))
    batches = list(run.batches.order_by("pk"))
    assert [batch.size for batch in batches] == [6, 5, 2, 3]
    assert [pk for batch in batches for pk in batch.service_ids] == ids
