from django.db import models

from tariffs.models import Utility


class DemoTown(models.Model):
    """Marks a utility's customers as the demo's made-up ones, and says how far the demo has got with them."""

    UTILITY_PATH = "utility"

    utility = models.OneToOneField(Utility, models.PROTECT, primary_key=True, related_name="+")
    made_on = models.DateField()
    metered_until = models.DateField(help_text="The first day that its meters have not reported.")
    ready = models.BooleanField(default=False, help_text="Whether its history has been billed.")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Demo town of {self.utility}"
