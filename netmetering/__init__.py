"""Netting, banks, true-ups and aggregation."""
