"""Which of the utility's own GL accounts an entry goes to."""

from dataclasses import dataclass

from accounts.models import GLAccount
from tariffs.models import Utility


@dataclass(frozen=True)
class GLChart:
    _accounts: dict[tuple[str, str], GLAccount]

    @classmethod
    def of(cls, utility: Utility) -> "GLChart":
        return cls({(account.category, account.detail.lower()): account for account in utility.gl_accounts.all()})

    def account(self, category: str, detail: str) -> GLAccount | None:
        """The account for this very surcharge, fee or method, or else the one for its whole kind."""
        return self._accounts.get((category, detail.lower())) or self._accounts.get((category, ""))
