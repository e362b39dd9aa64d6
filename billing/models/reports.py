from tariffs.models import Utility


class Report(Utility):
    """A utility, as the subject of reports. It gives them a place in the admin and a permission of their own."""

    class Meta:
        proxy = True
        default_permissions = ("view",)
