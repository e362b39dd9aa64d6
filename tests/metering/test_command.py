import json

import pytest
from django.core.management import CommandError, call_command

from metering.models import UsageLayout
from tests.metering.files import HEADER, rows, stored


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *words):
        (tmp_path / "usage.csv").write_text(content)
        try:
            call_command("import_usage", tmp_path / "usage.csv", *words)
        except CommandError:
            return 1, *capsys.readouterr()
        return 0, *capsys.readouterr()

    return run


def test_json_gives_each_meters_energy_and_span(home, run):
    status, out, _ = run(HEADER + rows(values=["1.5", 2], received="0.25"), "--format", "json")

    (meter,) = json.loads(out)["meters"]
    assert status == 0 and json.loads(out)["problems"] == []
    assert [meter[name] for name in ("meter", "start", "end", "delivered_kwh", "received_kwh")] == [
        "M-1",
        "2026-03-02T00:00:00-08:00",
        "2026-03-02T02:00:00-08:00",
        "3.500",
        "0.500",
    ]


def test_a_dry_run_of_a_meter_that_is_not_on_record_has_no_problem(db, run):
    status, out, _ = run(HEADER + rows(), "--dry-run", "--format", "json")

    assert (status, json.loads(out)["problems"], json.loads(out)["meters"][0]["on_record"]) == (0, [], False)


def test_different_values_are_refused_until_replace_is_given(home, run):
    run(HEADER + rows(values=[1]))

    status, _, err = run(HEADER + rows(values=[2]))
    assert status == 1 and "--replace" in err
    assert run(HEADER + rows(values=[2]), "--replace", "--dry-run")[0] == 0
    assert stored(home.meter)[0] == 1000
    assert run(HEADER + rows(values=[2]), "--replace")[0] == 0
    assert stored(home.meter)[0] == 2000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--timezone", "Mars/Base"], "not a time zone"),
        (["--utility", "nowhere"], "Those on record are: town"),
        (["--answer", "unit=joules"], "one of: kwh"),
        (["--answer", "colour"], "QUESTION=CHOICE"),
        (["--layout", "none"], "no layout named"),
        (["absent.csv"], "no such file"),
    ],
)
def test_a_bad_option_is_a_problem_in_the_json(home, run, words, cause):
    status, out, _ = run(HEADER + rows(), *words, "--format", "json")

    assert status == 1 and cause in json.loads(out)["problems"][0]["message"]


def test_a_layout_can_be_named(home, run):
    UsageLayout.objects.create(utility=home.utility, name="Logger", signature="other", answers={"unit": "wh"})

    run("start,minutes,delivered\n2026-03-02 00:00,60,7\n", "--meter", "M-1", "--layout", "logger")

    assert stored(home.meter)[0] == 7
