import json
from argparse import ArgumentParser
from collections import Counter
from pathlib import Path
from typing import Any

from django.db.models import Q
from tqdm import tqdm

from meterbook.commands import MeterbookCommand
from meterbook.errors import Refusal
from meterbook.money import number
from meterbook.tables import Source
from metering.importing import set_aside
from metering.importing.files import OnProblem, import_files
from metering.importing.loader import Options
from metering.importing.report import Report, meter_as_json, problem_as_json
from metering.models import UsageImport, UsageLayout, UsageProblem
from metering.readers.questions import check_answer
from metering.readers.records import Kind, Problem
from metering.readers.zone_names import check_zone
from metering.validation.intervals import MeterSummary
from metering.validation.zones import format_time
from tariffs.models import Utility

_MOST_LINES = 50


class ImportRefused(Refusal):
    pass


class Command(MeterbookCommand):
    help = "Loads meter data, recognizing each file's format. Loading a file again changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("files", nargs="+", type=Path, metavar="FILE")
        add("--meter", default="", metavar="ID", help="The meter of a one-meter file.")
        add("--utility", default="", metavar="ID", help="Look only among this utility's meters.")
        add("--timezone", default="", metavar="ZONE", help="For times that carry none. By default, the utility's.")
        add("--replace", action="store_true", help="Replace stored values that differ. The old ones are kept.")
        add("--dry-run", action="store_true", help="Check and report, and store nothing.")
        add("--format", choices=("text", "json"), default="text")
        add("--layout", default="", metavar="NAME", help="Use the answers that a clerk saved under this name.")
        add("--answer", action="append", default=[], metavar="QUESTION=CHOICE", help="Settle what a file leaves open.")
        add("--save-layout", default="", metavar="NAME", help="Remember the answers for files with the same columns.")
        add(
            "--on-problem",
            choices=[str(choice) for choice in OnProblem],
            default=OnProblem.USUAL,
            help="Set bad rows and unknown meters aside, or refuse the file. The usual is to set them aside if another "
            "meter in the file is sound.",
        )

    def handle(self, *args: Any, **given: Any) -> None:
        try:
            options, sources = _options(given), [Source.from_path(path) for path in given["files"]]
        except Refusal as refusal:
            reports = [Report(refused=True)]
            reports[0].add([Problem(Kind.REFUSED, str(refusal))])
        else:
            with tqdm(unit=" values", unit_scale=True, disable=None, leave=False, delay=1) as bar:
                reports = import_files(
                    sources=sources,
                    options=options,
                    dry_run=given["dry_run"],
                    on_problem=OnProblem(given["on_problem"]),
                    on_read=lambda count: bar.update(count - bar.n),
                    layout_name=given["save_layout"].strip(),
                )
        if given["dry_run"]:
            for report in reports:
                report.drop(Kind.UNKNOWN_METER)  # the list of meters says which are not on record
        refused = any(report.refused for report in reports)
        if given["format"] == "json":
            self.stdout.write(json.dumps(_as_json(reports, stored=not (refused or given["dry_run"]))))
        else:
            self.stdout.write("".join(_line(meter) for report in reports for meter in report.meters), ending="")
        for report in reports:
            self._tell(report, stored=not (refused or given["dry_run"]), refused=refused)
        if refused:
            raise ImportRefused("Refused: nothing was loaded.")
        self._tell_of_set_aside(reports, stored=not given["dry_run"])

    def _tell(self, report: Report, *, stored: bool, refused: bool) -> None:
        shown = [*report.warnings[:_MOST_LINES], *report.errors[:_MOST_LINES]]
        for problem in shown:
            self.say(f"{'Note' if problem.kind.is_warning else 'Problem'}: {problem.message}")
        if more := report.counts.total() - len(shown):
            self.say(f"And {more:,} more. --format json lists up to 1,000 of each kind.")
        if not refused:
            counts = f"{report.added:,} values new, {report.replaced:,} replaced, {report.unchanged:,} already stored"
            self.say(f"{report.file}: {counts}.{'' if stored else ' A dry run stores nothing.'}")

    def _tell_of_set_aside(self, reports: list[Report], *, stored: bool) -> None:
        """The last lines say what was not loaded, and what earlier files have left waiting."""
        if now := _set_aside(reports):
            where = " It waits under Usage problems in the admin, and no bill will use it." if stored else ""
            self.say(f"{'Set aside, and NOT loaded' if stored else 'Would be set aside'}: {now}.{where}")
        ours = UsageImport.objects.filter(pk__in=[report.import_id for report in reports if report.import_id])
        earlier = UsageProblem.objects.filter(Q(utility__in=ours.values("utility")) | Q(utility=None))
        if stored and (left := set_aside.waiting(earlier.exclude(usage_import__in=ours))):
            self.say(f"Still set aside from earlier files: {left}.")


def _line(meter: MeterSummary) -> str:
    parts = [f"{format_time(meter.start)} to {format_time(meter.end)}"]
    if meter.intervals:
        parts += [f"{number(meter.delivered_kwh)} kWh delivered", f"{number(meter.received_kwh)} kWh received"]
    if meter.kvarh is not None:
        parts.append(f"{number(meter.kvarh)} kvarh")
    if meter.reads:
        parts.append(f"{meter.reads:,} read{'s' * (meter.reads > 1)}")
    if not meter.on_record:
        parts.append("not on record")
    return f"{meter.meter or '(no meter named)'}: {', '.join(parts)}\n"


def _set_aside(reports: list[Report]) -> set_aside.SetAside:
    counts = sum((report.counts for report in reports), Counter[Kind]())
    meters = {meter for report in reports for meter in report.faulty_meters}
    return set_aside.SetAside({kind: count for kind, count in counts.items() if not kind.is_warning}, len(meters))


def _options(given: dict[str, Any]) -> Options:
    utility = Utility.objects.filter(code=given["utility"]).first() if given["utility"] else None
    if given["utility"] and not utility:
        codes = ", ".join(Utility.objects.values_list("code", flat=True))
        raise ImportRefused(f"There is no utility '{given['utility']}'. Those on record are: {codes or 'none'}.")
    answers = {}
    if given["layout"]:
        layouts = (utility.usage_layouts if utility else UsageLayout.objects).filter(name__iexact=given["layout"])
        if len(layouts) != 1:
            cause = "Several utilities have a" if layouts else "There is no"
            raise ImportRefused(f"{cause} layout named '{given['layout']}'. Check the name and --utility.")
        answers = layouts[0].answers
    return Options(
        utility=utility,
        meter=given["meter"].strip(),
        timezone=given["timezone"] and check_zone(given["timezone"]),
        replace=given["replace"],
        answers=answers | dict(map(check_answer, given["answer"])),
        how_to_name_meter="Name it with --meter.",
        how_to_replace="If the file is right, load it with --replace.",
    )


def _as_json(reports: list[Report], *, stored: bool) -> dict[str, Any]:
    return {
        "meters": [meter_as_json(meter) | {"file": report.file} for report in reports for meter in report.meters],
        "problems": [problem_as_json(problem) for report in reports for problem in report.problems],
        "stored": stored,
        "set_aside": 0 if any(one.refused for one in reports) else sum(one.error_count for one in reports),
        **{name: sum(getattr(report, name) for report in reports) for name in ("added", "replaced", "unchanged")},
    }
