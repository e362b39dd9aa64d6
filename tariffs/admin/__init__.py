from tariffs.admin import surcharges, utilities, values

__all__ = ["surcharges", "utilities", "values"]
