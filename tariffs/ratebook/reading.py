"""A rate book's file format."""

import re
from datetime import date
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import ValidationError

from meterbook.errors import Refusal
from tariffs.rating.checks import faults
from tariffs.rating.parts import Part
from tariffs.rating.rules import ScheduleRules
from tariffs.rating.terms import Terms

BUNDLED = tuple(sorted((Path(__file__).parent.parent / "books").glob("*.yaml")))


class BadRateBook(Refusal):
    pass


class UtilityEntry(Part):
    code: str
    name: str
    timezone: str


class VersionEntry(Part):
    first_day: date
    source: str
    terms: Terms


class ScheduleEntry(Part):
    code: str
    name: str
    priced_as: str | None = None
    rules: ScheduleRules = ScheduleRules()
    versions: tuple[VersionEntry, ...] = ()


class RateBook(Part):
    format: Literal[1]
    utility: UtilityEntry
    definitions: Any = None
    schedules: tuple[ScheduleEntry, ...]


class _ExactLoader(yaml.CSafeLoader):
    """Leaves 0.1976, 01 and 16:00 as text, where YAML would make a float, an octal and a number of minutes."""


def _number(_: Any, node: yaml.ScalarNode) -> int | str:
    return int(node.value) if re.fullmatch(r"-?(0|[1-9]\d*)", node.value) else str(node.value)


_ExactLoader.add_constructor("tag:yaml.org,2002:float", _number)
_ExactLoader.add_constructor("tag:yaml.org,2002:int", _number)


def read_rate_book(path: Path) -> RateBook:
    try:
        book = RateBook.model_validate(yaml.load(path.read_bytes(), _ExactLoader))
    except (OSError, yaml.YAMLError, ValidationError) as error:
        raise BadRateBook(f"{path}: {error}") from error
    for schedule in book.schedules:
        for version in schedule.versions:
            if found := faults(version.terms):
                raise BadRateBook(f"{path}: {schedule.code} from {version.first_day}: {' '.join(found)}")
    return book
