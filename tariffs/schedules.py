"""Changing a schedule's rules. They are not dated, so a change applies at once."""

from django.db import transaction

from meterbook.errors import Refusal
from tariffs.models import Schedule
from tariffs.rating.checks import codes_named, rule_faults
from tariffs.rating.rules import ScheduleRules
from tariffs.versions import ChangedMeanwhile, digest


class RulesRefused(Refusal):
    pass


@transaction.atomic
def change_rules(*, schedule: Schedule, rules: ScheduleRules, seen: str) -> None:
    """`seen` is the `digest` of the rules that the change was made to."""
    schedule = Schedule.objects.select_for_update(no_key=True).get(pk=schedule.pk)
    if digest(schedule.rules) != seen:
        raise ChangedMeanwhile
    others = {other.code: other.parsed_rules for other in schedule.utility.schedules.all()}
    # Faults that were there before must not block mending them one at a time.
    known = rule_faults(schedule.code, others)
    if found := [fault for fault in rule_faults(schedule.code, others | {schedule.code: rules}) if fault not in known]:
        raise RulesRefused("\n".join(found))
    if rules != schedule.parsed_rules:
        schedule.rules = rules.as_data()
        schedule.save(update_fields=["rules"])


def delete_schedule(*, schedule: Schedule) -> None:
    """Delete a schedule that was never used, unless another's rules name it."""
    others = schedule.utility.schedules.exclude(pk=schedule.pk)
    if naming := [other.code for other in others if schedule.code in codes_named(other.parsed_rules)]:
        raise RulesRefused(f"The rules of {', '.join(naming)} name {schedule.code}. Change them first.")
    schedule.delete()
