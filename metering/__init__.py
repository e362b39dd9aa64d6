"""Meters, stored usage, file readers and estimation."""
