from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Now

from accounts.models import ServiceAgreement
from tariffs.models import RateVersion, Schedule, Utility


class ImpactStudy(models.Model):
    """A year of issued bills, priced again under some draft versions. Its progress is that of its batches."""

    UTILITY_PATH = "utility"

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="+")
    title = models.CharField(max_length=200)
    first_month = models.DateField()
    last_month = models.DateField()
    started_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+")
    started_at = models.DateTimeField(db_default=Now())

    class Meta:
        ordering = ("-id",)
        verbose_name_plural = "impact studies"

    def __str__(self) -> str:
        return self.title


class StudiedVersion(models.Model):
    """A draft's terms as they were when the study began, and the approved version that they are compared with."""

    UTILITY_PATH = "study__utility"

    study = models.ForeignKey(ImpactStudy, models.CASCADE, related_name="versions")
    schedule = models.ForeignKey(Schedule, models.PROTECT, related_name="+")
    draft = models.ForeignKey(RateVersion, models.SET_NULL, null=True, blank=True, related_name="studied")
    baseline = models.ForeignKey(RateVersion, models.PROTECT, related_name="+")
    terms = models.JSONField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.schedule)


class StudyBatch(models.Model):
    """Some services of one cycle, priced in one transaction."""

    UTILITY_PATH = "study__utility"

    study = models.ForeignKey(ImpactStudy, models.CASCADE, related_name="batches")
    service_ids = ArrayField(models.BigIntegerField())
    size = models.PositiveIntegerField()
    since = models.DateField(help_text="A day of the first bill to price.")
    last_month = models.DateField()
    by_rate = models.JSONField(default=dict, help_text="For each rate code, the sums in `studies.impact.pricing.Sums`.")
    done_at = models.DateTimeField(null=True, blank=True)
    error = models.CharField(max_length=300, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Batch {self.pk}"


class ServiceImpact(models.Model):
    """One service's year. One that could not be priced has a `problem`, and no figures under either version."""

    UTILITY_PATH = "study__utility"

    study = models.ForeignKey(ImpactStudy, models.CASCADE, related_name="services", db_index=False)
    service = models.ForeignKey(ServiceAgreement, models.CASCADE, related_name="+")
    rate = models.CharField(max_length=30)
    bills = models.PositiveSmallIntegerField()
    same_bills = models.PositiveSmallIntegerField(help_text="How many come out as issued under the draft.")
    delivered_wh = models.BigIntegerField()
    generates = models.BooleanField(help_text="It has an agreement, or shares an aggregation's generation.")
    discounts = ArrayField(models.CharField(max_length=100), default=list)
    billed = models.DecimalField(max_digits=14, decimal_places=2)
    current = models.DecimalField(max_digits=14, decimal_places=2, null=True)
    proposed = models.DecimalField(max_digits=14, decimal_places=2, null=True)
    problem = models.TextField(blank=True)

    class Meta:
        default_permissions = ()
        constraints = (models.UniqueConstraint(fields=("study", "service"), name="service_studied_once"),)

    def __str__(self) -> str:
        return str(self.service)
