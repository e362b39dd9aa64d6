from tariffs.admin import schedules, surcharges, utilities, values, versions

__all__ = ["schedules", "surcharges", "utilities", "values", "versions"]
