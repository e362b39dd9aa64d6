"""The calculator: pure functions on frozen values, with no Django.

`terms` and `rules` describe a tariff, `measure` turns usage into quantities, and `price` and `adjust` turn those into
lines.
"""
