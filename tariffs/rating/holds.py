"""Why a period cannot be billed."""

from datetime import date

from meterbook.errors import Refusal


class CannotBill(Refusal):
    """`reason` is the hold's code, `detail` what is wrong, and `cure` what a clerk can do about it."""

    reason = "error"

    def __init__(self, detail: str, cure: str) -> None:
        super().__init__(f"{detail} {cure}")
        self.detail = detail
        self.cure = cure


class NoRateVersion(CannotBill):
    reason = "no-rate-version"


class MissingUsage(CannotBill):
    reason = "missing-usage"


class UsageTooCoarse(CannotBill):
    reason = "usage-too-coarse"


class NotEligible(CannotBill):
    reason = "not-eligible"


class MissingPrice(CannotBill):
    reason = "missing-price"

    def __init__(self, name: str, month: date) -> None:
        super().__init__(f"No {name} has been entered for {month:%B %Y}.", "Enter it under published values.")
        self.name = name
        self.month = month
