"""The arithmetic of net metering: pure functions, with no Django.

`year` has the kWh bank, the money balance and their true-ups; `dates` says when a true-up falls; `credits` has what is
paid at once.
"""
