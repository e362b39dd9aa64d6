from metering.admin import imports, installations, layouts, meters, problems

__all__ = ["imports", "installations", "layouts", "meters", "problems"]
