from accounts.models.customers import Account, Customer, ServiceAgreement
from accounts.models.facts import (
    AggregationGroup,
    AggregationMembership,
    Dwelling,
    Enrollment,
    Equipment,
    OpeningBalance,
    RateAssignment,
    Residency,
    Vehicle,
)
from accounts.models.generation import EnvironmentalCertificate, Facility, Interconnection
from accounts.models.ledger import Category, LedgerEntry, LedgerTransaction

__all__ = [
    "Account",
    "AggregationGroup",
    "AggregationMembership",
    "Category",
    "Customer",
    "Dwelling",
    "Enrollment",
    "EnvironmentalCertificate",
    "Equipment",
    "Facility",
    "Interconnection",
    "LedgerEntry",
    "LedgerTransaction",
    "OpeningBalance",
    "RateAssignment",
    "Residency",
    "ServiceAgreement",
    "Vehicle",
]
