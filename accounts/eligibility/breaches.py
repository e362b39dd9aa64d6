"""A broken rule, and the refusal that carries it."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from meterbook.errors import Refusal


class Breach(NamedTuple):
    """A rule that a service breaks on a day. `message` is a plain sentence with the facts that broke it."""

    rule: str
    clause: str
    day: date
    message: str
    until: date | None = None
    """The first day on which waiting alone cures it."""

    def __str__(self) -> str:
        return f"{self.message} (Rule {self.rule}: {self.clause}.)"


class NotEligible(Refusal):
    """A change that the tariff forbids. `breaches` has every reason, and `rule` the code of the first."""

    def __init__(self, breaches: Iterable[Breach]) -> None:
        self.breaches = tuple(breaches)
        self.rule = self.breaches[0].rule
        super().__init__(self.breaches)

    def __str__(self) -> str:
        return " ".join(map(str, self.breaches))


class BadChange(Refusal):
    """A change that makes no sense, whatever the tariff says."""


def words(name: str) -> str:
    return name.replace("plug_in", "plug-in").replace("_", " ")


def either(names: Iterable[str]) -> str:
    return " or ".join(map(words, names))
