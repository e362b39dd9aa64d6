from datetime import date
from typing import Any

from accounts.models import Account
from desk.models import Note


def add_note(*, account: Account, text: str, medical: bool = False, by: Any, today: date) -> Note:
    return Note.objects.create(account=account, text=text, medical=medical, written_by=by, written_on=today)
