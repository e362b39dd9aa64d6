"""Who may take a schedule, and what a clerk must attest, charge or review. These do not change a bill's prices."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from tariffs.rating.parts import Clause, Name, Part, Size

Residency = Literal["permanent", "non_permanent"]
Technology = Literal["solar", "wind", "storage"]
Months = Annotated[int, Field(ge=1, le=120)]


class _Rule(Part):
    clause: Clause


class PlainRule(_Rule):
    """A rule that needs no parameters. `residency-mismatch` reads the schedule's `residency`."""

    rule: Literal[
        "one-permanent-location", "residency-mismatch", "agreement-required", "no-self-generation", "no-new-lights"
    ]


class NemClosed(_Rule):
    """Closed to agreements signed from `closed_from`, unless approved before then and signed by `grace_signed_by`."""

    rule: Literal["nem-closed"]
    closed_from: date
    grace_signed_by: date | None = None
    grace_residency: Residency | None = None


class NoReturn(_Rule):
    rule: Literal["no-return-to-nem"]
    after: tuple[str, ...]


class CapacityLimit(_Rule):
    """An agreement's facilities, together, must be under `below_kw`, or at most `up_to_kw`."""

    rule: Literal["capacity-limit"]
    below_kw: Size | None = None
    up_to_kw: Size | None = None


class TechnologyRule(_Rule):
    """An agreement, if there is one, needs a facility of one of these kinds."""

    rule: Literal["technology-not-eligible"]
    any_of: tuple[Technology, ...]


class ChangeTooSoon(_Rule):
    """Limits leaving this schedule (for one of `to`, or for any).

    The months run from the last change of rate, from the start of the time on this rate, or from the last move of the
    same kind: from a schedule with such a rule to one of its `to`.
    """

    rule: Literal["rate-change-too-soon"]
    months: Months
    since: Literal["last_change", "joining", "last_such_move"]
    to: tuple[str, ...] = ()
    mutual_agreement_lifts: bool = False


class LoadLimit(_Rule):
    rule: Literal["connected-load-limit"]
    item: Name
    up_to: Size


class VehicleRequired(_Rule):
    rule: Literal["vehicle-required"]
    any_of: tuple[Name, ...]


class VoltageRule(_Rule):
    """A program needs service at more than `above_kv`."""

    rule: Literal["voltage-too-low"]
    program: Name
    above_kv: Size


Rule = Annotated[
    PlainRule
    | NemClosed
    | NoReturn
    | CapacityLimit
    | TechnologyRule
    | ChangeTooSoon
    | LoadLimit
    | VehicleRequired
    | VoltageRule,
    Field(discriminator="rule"),
]


class Attestation(Part):
    """A condition that only a person can see: of the rate itself, or of a program, an agreement or an aggregation."""

    text: Clause
    clause: Clause
    when: Literal["rate", "program", "agreement", "aggregation"] = "rate"
    program: Name | None = None


class Fee(Part):
    """A one-time charge, at the utility's published value of this name."""

    name: Name
    label: Clause
    clause: Clause
    when: Literal["joining", "leaving", "on_request"]


class DemandReview(Part):
    """Raise a review when at least `needed` of the last `periods` billed peaks meet every bound given.

    It proposes another schedule (`move_to`), or that a service in `end_program` leave it. One for a `new_service` is
    tried once, on its first periods.
    """

    clause: Clause
    periods: Months
    needed: Months
    at_least_kw: Size | None = None
    above_kw: Size | None = None
    below_kw: Size | None = None
    up_to_kw: Size | None = None
    move_to: str | None = None
    end_program: Name | None = None
    new_service: bool = False

    def met_by(self, peak_kw: Decimal) -> bool:
        return (
            (self.at_least_kw is None or peak_kw >= self.at_least_kw)
            and (self.above_kw is None or peak_kw > self.above_kw)
            and (self.below_kw is None or peak_kw < self.below_kw)
            and (self.up_to_kw is None or peak_kw <= self.up_to_kw)
        )


class ScheduleRules(Part):
    customer_class: Literal["residential", "commercial", "other"] = "other"
    residency: Residency | None = None
    residency_twin: str | None = None
    """The code that bills the days on which the customer has the other residency."""
    nets: bool = True
    """False for a code that shares its prices with a net-metering code but gives no credit itself."""
    temporary: bool = False
    may_bill_in_advance: bool = False
    eligibility: tuple[Rule, ...] = ()
    attestations: tuple[Attestation, ...] = ()
    fees: tuple[Fee, ...] = ()
    demand_reviews: tuple[DemandReview, ...] = ()
