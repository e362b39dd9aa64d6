"""The one calculator: from a service's facts and meter data to its bills and true-ups. It imports no Django.

A bill run, a rebill, a what-if and a rate study all call `draft`.
"""

from billing.engine.documents import DraftBill, DraftTrueUp, Held, Outcome
from billing.engine.inputs import Horizon, PastBill, PastTrueUp, ServiceInputs
from billing.engine.walk import draft

__all__ = ["DraftBill", "DraftTrueUp", "Held", "Horizon", "Outcome", "PastBill", "PastTrueUp", "ServiceInputs", "draft"]
