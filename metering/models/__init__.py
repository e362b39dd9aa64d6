from metering.models.imports import ReplacedUsage, UsageFilePart, UsageImport, UsageLayout, UsageProblem
from metering.models.meters import Meter, MeterInstallation
from metering.models.usage import RegisterRead, UsageDay

__all__ = [
    "Meter",
    "MeterInstallation",
    "RegisterRead",
    "ReplacedUsage",
    "UsageDay",
    "UsageFilePart",
    "UsageImport",
    "UsageLayout",
    "UsageProblem",
]
