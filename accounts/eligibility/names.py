"""The names that a utility's rate book gives to things that records refer to."""

from typing import NamedTuple

from tariffs.rating.book import Book
from tariffs.rating.terms import ItemCharge


class Names(NamedTuple):
    programs: dict[str, str]
    """Each program's name, with its label."""
    items: dict[str, str]
    """Each item of equipment that some rate charges for, with its label."""
    facts: set[str]
    """Which of residency, dwelling, vehicle and aggregation matter to some rate."""


def names_in(book: Book) -> Names:
    every = [version.terms for version in dict.fromkeys(v for rate in book.rates.values() for v in rate.versions)]
    rules = [rate.rules for rate in book.rates.values()]
    matters = {
        "residency": any(own.residency for own in rules),
        "dwelling": any(getattr(charge, "dwelling", None) for terms in every for charge in terms.charges),
        "vehicle": any(rule.rule == "vehicle-required" for own in rules for rule in own.eligibility),
        "aggregation": any(terms.aggregation for terms in every),
    }
    return Names(
        facts={fact for fact, used in matters.items() if used},
        programs={program.name: program.label for terms in every for program in terms.programs},
        items={c.item: c.label for terms in every for c in terms.charges if isinstance(c, ItemCharge)},
    )
