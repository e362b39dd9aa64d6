"""Putting a rate book into the tables, as approved versions."""

from django.db import transaction
from django.utils import timezone

from tariffs.models import RateVersion, Schedule, Utility
from tariffs.ratebook.reading import RateBook


@transaction.atomic
def load_rate_book(*, book: RateBook) -> Utility:
    """Add what the tables lack, and leave what they have."""
    utility, _ = Utility.objects.get_or_create(code=book.utility.code, defaults=book.utility.model_dump())
    schedules: dict[str, Schedule] = {}
    for entry in sorted(book.schedules, key=lambda entry: entry.priced_as is not None):
        schedules[entry.code], _ = utility.schedules.get_or_create(
            code=entry.code,
            defaults={
                "name": entry.name,
                "rules": entry.rules.as_data(),
                "priced_as": schedules[entry.priced_as] if entry.priced_as else None,
            },
        )
        for version in entry.versions:
            schedules[entry.code].versions.get_or_create(
                first_day=version.first_day,
                status=RateVersion.Status.APPROVED,
                defaults={"source": version.source, "terms": version.terms.as_data(), "approved_at": timezone.now()},
            )
    return utility
