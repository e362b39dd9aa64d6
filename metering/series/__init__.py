"""A service's stored meter data, made into the usage of a billing period. It imports no Django.

`metering.series_loading` reads it from the database.
"""

from metering.series.data import Installed, MeterData, MeterSummary, Read, ReadPair
from metering.series.registers import closing_read_day
from metering.series.usage import Metered, metered_usage

__all__ = ["Installed", "MeterData", "MeterSummary", "Metered", "Read", "ReadPair", "closing_read_day", "metered_usage"]
