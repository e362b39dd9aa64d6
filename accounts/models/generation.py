"""A customer's own generation: the agreement, its facilities and what they earn apart from energy."""

import pghistory
from django.db import models
from django.db.models import Q

from accounts.models.customers import ServiceAgreement
from accounts.models.facts import Attested
from meterbook.db import days_in_order, never_overlap
from tariffs.changes import logs_changes


@pghistory.track()
class Interconnection(Attested):
    """An interconnection agreement. It belongs to one customer's service; its dates give its stage."""

    UTILITY_PATH = "service__utility"

    class TrueUp(models.TextChoices):
        STANDARD = "standard", "The rate's standard true-up"
        ANNIVERSARY = "anniversary", "On the anniversary"

    class Settlement(models.TextChoices):
        ANNUAL = "annual"
        MONTHLY = "monthly"

    class Election(models.TextChoices):
        BILL_CREDIT = "bill_credit", "Bill credit"
        CHECK = "check", "Check"

    service = models.ForeignKey(ServiceAgreement, models.PROTECT, related_name="interconnections")
    applied_on = models.DateField(null=True, blank=True)
    approved_on = models.DateField(null=True, blank=True)
    signed_on = models.DateField(null=True, blank=True)
    interconnected_on = models.DateField(null=True, blank=True)
    last_day = models.DateField(null=True, blank=True)
    true_up = models.CharField("true-up", max_length=12, choices=TrueUp, default=TrueUp.STANDARD)
    settlement = models.CharField(max_length=8, choices=Settlement, default=Settlement.ANNUAL)
    surplus_election = models.CharField(max_length=12, choices=Election, default=Election.BILL_CREDIT)

    class Meta:
        verbose_name = "interconnection agreement"
        ordering = ("service_id", "interconnected_on")
        constraints = (
            days_in_order("interconnection_days_in_order", first="interconnected_on"),
            never_overlap(
                "one_interconnection_at_a_time",
                "service",
                "A service has one interconnection agreement at a time. Add a facility to the one in force.",
                first="interconnected_on",
                condition=Q(interconnected_on__isnull=False),
            ),
        )
        triggers = logs_changes(
            "service",
            "r.service_id",
            "The interconnection agreement changed",
            first_day="r.interconnected_on",
            watch="r.approved_on, r.signed_on, r.true_up, r.settlement",
            ends=True,
        )

    def __str__(self) -> str:
        return f"Interconnection of {self.service.number}"

    @property
    def stage(self) -> str:
        reached = (
            ("ended", self.last_day),
            ("interconnected", self.interconnected_on),
            ("signed", self.signed_on),
            ("approved", self.approved_on),
        )
        return next((stage for stage, day in reached if day), "applied")


@pghistory.track()
class Facility(models.Model):
    UTILITY_PATH = "interconnection__service__utility"

    class Technology(models.TextChoices):
        SOLAR = "solar"
        WIND = "wind"
        STORAGE = "storage"

    interconnection = models.ForeignKey(Interconnection, models.PROTECT, related_name="facilities")
    technology = models.CharField(max_length=8, choices=Technology)
    capacity_kw = models.DecimalField(
        "capacity (kW)", max_digits=12, decimal_places=3, help_text="CEC-AC rating for solar; nameplate AC otherwise."
    )
    first_day = models.DateField(null=True, blank=True, help_text="For an expansion. Blank is from interconnection.")
    last_day = models.DateField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "facilities"
        constraints = (
            days_in_order("facility_days_in_order"),
            models.CheckConstraint(
                name="facility_has_capacity",
                condition=Q(capacity_kw__gt=0),
                violation_error_message="The capacity must be above zero.",
            ),
        )
        triggers = logs_changes(
            "service",
            "(SELECT service_id FROM accounts_interconnection i WHERE i.id = r.interconnection_id)",
            "A generating facility changed",
            first_day="coalesce(r.first_day, '1900-01-01')",
        )

    def __str__(self) -> str:
        return f"{self.get_technology_display()}, {self.capacity_kw.normalize():f} kW"


@pghistory.track()
class EnvironmentalCertificate(models.Model):
    """Certified kWh of one quarter. The bill that holds `certified_on` credits them, or else the closing bill."""

    UTILITY_PATH = "service__utility"

    service = models.ForeignKey(ServiceAgreement, models.PROTECT, related_name="certificates")
    quarter = models.DateField("quarter of delivery", help_text="The quarter's first day.")
    certified_kwh = models.DecimalField("certified kWh", max_digits=14, decimal_places=3)
    certified_on = models.DateField()
    reference = models.CharField(max_length=100, blank=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=("service", "quarter", "reference"),
                name="certificate_once",
                violation_error_message="This certificate is already on record. Give another its own reference.",
            ),
            models.CheckConstraint(
                name="certificate_quarter",
                condition=Q(quarter__day=1, quarter__month__in=(1, 4, 7, 10)),
                violation_error_message="Give the quarter by its first day: January, April, July or October 1.",
            ),
            models.CheckConstraint(
                name="certificate_has_energy",
                condition=Q(certified_kwh__gt=0),
                violation_error_message="The certified kWh must be above zero.",
            ),
        )
        triggers = logs_changes(
            "service",
            "r.service_id",
            "Environmental attributes were certified",
            first_day="least(r.certified_on, (SELECT last_day FROM accounts_serviceagreement WHERE id = r.service_id))",
        )

    def __str__(self) -> str:
        return f"Certificate for the quarter from {self.quarter:%B %Y}"
