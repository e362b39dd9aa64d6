"""Utilities, rate schedules, dated versions and the calculator."""
