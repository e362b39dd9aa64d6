"""The measurements. Each scene has a process and an empty database of its own, and gives (measure, figure) rows."""

import io
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path

from django.conf import settings
from django.core.management import call_command

from bench import decade, money, pages, runs, timing, town, usage_files
from bench.timing import Took, median, settle
from meterbook.periods import DAY, Period
from metering.models import Meter, RegisterRead, UsageDay

Rows = Iterator[tuple[str, float]]
_TRIES = range(3)
_Writer = Callable[[Path, Sequence[str], Period], int]


def _meters() -> list[str]:
    return list(Meter.objects.order_by("pk").values_list("number", flat=True))


def _step(name: str, took: Took) -> Rows:
    yield f"{name}, seconds", took.seconds
    yield f"{name}, the database's % of the CPU time", took.database_percent
    if took.megabytes:
        yield f"{name}, peak MB", took.megabytes


def calculator() -> Rows:
    from bench.calculator import measure  # only this scene needs PySAM

    speed = sorted((measure() for _ in _TRIES), key=lambda each: each.pysam)[1]
    yield "Calculator, bills a second on one core", speed.ours
    yield "PySAM, bills a second on one core", speed.pysam
    yield "Calculator ÷ PySAM", speed.ours / speed.pysam


def utility(count: int) -> Rows:
    """A whole month, from the conversion to the daily run."""
    for measure, figure in _whole_month(count):
        yield f"{count:,} services: {measure}", figure


def _whole_month(count: int) -> Rows:
    month = town.month(1)
    settings.METERBOOK_TODAY = month.end
    yield from _step("import_records", town.build(count))
    yield from _step("the month's nightly files", _nightly_files(month))
    with runs.workers(1):
        yield "drafting on one worker, bills a second", count / runs.draft(month.last_day).seconds
    with runs.workers(2) as workers:
        drafting = median(runs.draft(month.last_day) for _ in _TRIES)
        yield from _step("drafting", drafting)
        yield "drafting, bills a second", count / drafting.seconds
        yield from _step("issuing", runs.issue(month.end))
        yield "a worker's peak MB", max(timing.peak_megabytes(worker.pid) for worker in workers)
        yield from _step("making statements", money.make_statements())
        yield from _step("printing statements", money.print_statements())
    rows, paying = money.pay_nine_in_ten()
    yield from _step("import_payments", paying)
    yield "import_payments, rows a second", rows / paying.seconds
    late_on = money.adopt_a_policy()
    first = money.collect(late_on)  # it looks at every account, as any run does after a change of policy
    yield from _step("collect", first)
    yield "collect on one core ÷ drafting on two", first.seconds / drafting.seconds
    yield "the next day's collect, seconds", money.collect(late_on + DAY).seconds
    settle()
    for page, milliseconds in pages.page_milliseconds().items():
        yield f"{page}, 95th percentile in ms", milliseconds


def _nightly_files(month: Period) -> Took:
    """The last three nights go through `import_usage`, and their median is scaled to the month."""
    stored = Period(month.start, month.end - len(_TRIES) * DAY)
    town.add_usage(stored)
    settle()
    meters, path, nights = _meters(), settings.METERBOOK_HOME / "night.csv", []
    for day in Period(stored.end, month.end).dates():
        usage_files.by_meter(path, meters, Period(day, day + DAY))
        nights.append(timing.command("import_usage", path))
    town.forget_changes()
    return median(nights).times(month.days)


def usage_import() -> Rows:
    """A month of each format, in this process. Each try has meters of its own."""
    formats: list[tuple[str, _Writer, int]] = [
        ("Plain CSV in order of meter", usage_files.by_meter, 1000),
        ("Plain CSV in order of time", usage_files.by_time, 1000),
        ("CMEP", usage_files.cmep, 300),
        ("Green Button", usage_files.green_button, 100),
        ("Register reads", usage_files.register_reads, 2000),
    ]
    settings.METERBOOK_TODAY = town.month(len(formats)).end
    town.build(7000)
    rates = []
    for number, (name, write, count) in enumerate(formats, 1):
        groups = [_meters()[turn * count : (turn + 1) * count] for turn in _TRIES]
        took = median(_one_value(write, meters, town.month(number)) for meters in groups)
        rates.append(1 / took.seconds)
        yield f"{name}, rows or values a second", rates[-1]
        yield f"{name}, the database's % of the CPU time", took.database_percent
        if number > 1:
            yield f"{name}, % of the rate in order of meter", 100 * rates[-1] / rates[0]


def _one_value(write: _Writer, meters: Sequence[str], days: Period) -> Took:
    """What each row or value of a file takes."""
    path = settings.METERBOOK_HOME / "usage"
    count = write(path, meters, days)
    took = timing.timed(lambda: call_command("import_usage", path, stdout=io.StringIO(), stderr=io.StringIO()))
    table = RegisterRead if write is usage_files.register_reads else UsageDay
    if table.objects.filter(meter__number__in=meters, day=days.last_day).values("meter").distinct().count() < len(
        meters
    ):
        raise SystemExit("Not every meter was loaded, so the figures would flatter.")
    return took.times(1 / count)


def history(count: int) -> Rows:
    """The first month and the 13th are both March. Then a study prices the year again."""
    settings.METERBOOK_TODAY = town.month(13).end
    town.build(count)
    drafting, issuing = {}, {}
    with runs.workers(2):
        for number in range(1, 14):
            month = town.month(number)
            town.add_usage(month)
            drafting[number] = median(runs.draft(month.last_day) for _ in (_TRIES if number in (1, 13) else [0]))
            issuing[number] = runs.issue(month.end)
        yield "13th month ÷ first: drafting", drafting[13].seconds / drafting[1].seconds
        yield "13th month ÷ first: issuing", issuing[13].seconds / issuing[1].seconds
        yield "Stored usage, bytes a meter a month", town.usage_bytes() / Meter.objects.count() / 13
    yield from _study(month.end)


def study(count: int) -> Rows:
    """Only the study, of a year that was billed in one run."""
    year = Period(town.FIRST_DAY, town.month(12).end)
    settings.METERBOOK_TODAY = year.end
    town.build(count)
    town.add_usage(year)
    with runs.workers(2):
        runs.bill(year.last_day)
    yield from _study(year.end)


def _study(today: date) -> Rows:
    with runs.workers(2) as workers:
        services, took = runs.study(today)
        peak = max(timing.peak_megabytes(worker.pid) for worker in workers)
    yield from _step(f"An impact study of a year for {services:,} services", took._replace(megabytes=peak))


def ten_years() -> Rows:
    """The same work for accounts of three ages."""
    for work, by_months in decade.milliseconds_by_age().items():
        for months, milliseconds in by_months.items():
            yield f"{work}, ms for an account in its month {months}", milliseconds
