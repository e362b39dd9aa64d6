from metering.models.meters import Meter, MeterInstallation
from metering.models.usage import RegisterRead, UsageDay

__all__ = ["Meter", "MeterInstallation", "RegisterRead", "UsageDay"]
