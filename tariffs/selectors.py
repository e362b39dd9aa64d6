"""Finding a utility."""

from meterbook.errors import Refusal
from tariffs.models import Utility


class UnknownUtility(Refusal):
    pass


def utility_by_code(code: str) -> Utility:
    known = {utility.code: utility for utility in Utility.objects.all()}
    if utility := known.get(code) or known.get(code.strip().lower()):
        return utility
    raise UnknownUtility(
        f"There is no utility {code}. Use one on record ({', '.join(known) or 'none yet'}), "
        "or add it in the admin or with load_tariffs."
    )
