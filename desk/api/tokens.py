"""Making, finding, counting and revoking API tokens."""

import hashlib
import secrets

from django.db import connection
from django.utils import timezone

from desk.api.models import ApiToken
from meterbook import clock


def issue_token(*, token: ApiToken) -> str:
    """Save a new token and give its secret, which cannot be had again."""
    secret = f"mb_{secrets.token_urlsafe(32)}"
    token.starts_with, token.digest = secret[:9], _digest(secret)
    token.save()
    return secret


def revoke_token(*, token: ApiToken) -> None:
    ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now())


def state_of(token: ApiToken) -> str:
    """One of: active, revoked, expired, or "user inactive"."""
    if token.revoked_at:
        return "revoked"
    if token.last_day and token.last_day < clock.today():
        return "expired"
    return "active" if token.user.is_active else "user inactive"


def token_for(secret: str) -> ApiToken | None:
    token = ApiToken.objects.select_related("user").filter(digest=_digest(secret)).first()
    return token if token and state_of(token) == "active" else None


def count_request(token: ApiToken) -> int | None:
    """Count one more, and give the seconds to wait if it is over the limit. The count is shared by all web workers."""
    now = timezone.now()
    with connection.cursor() as cursor:
        cursor.execute(
            "UPDATE desk_apitoken SET last_used_at = greatest(last_used_at, %s), "
            "requests_this_minute = CASE WHEN last_used_at >= %s THEN requests_this_minute + 1 ELSE 1 END "
            "WHERE id = %s RETURNING requests_this_minute",
            [now, now.replace(second=0, microsecond=0), token.pk],
        )
        (count,) = cursor.fetchone()
    return 60 - now.second if count > token.requests_a_minute else None


def _digest(secret: str) -> str:
    """A plain hash will do: the secret is 256 random bits, not a password."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
