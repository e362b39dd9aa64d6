"""Whether the parts of an installation are up. Workers and beat say so by a key in Redis that soon expires."""

from contextlib import suppress
from functools import cache

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from redis import Redis, RedisError

from meterbook.embedded import EmbeddedRedis, ServerFailed

_SILENCE_SECONDS = 30


def announce(part: str) -> None:
    """Record that a "worker" or "beat" is alive. Without a broker nothing is recorded, which says enough."""
    with suppress(RedisError):
        _redis().set(_key(part), 1, ex=_SILENCE_SECONDS)


def is_alive(part: str) -> bool:
    """Whether any "worker" or "beat" was heard from in the last half minute."""
    try:
        return bool(_redis().exists(_key(part)))
    except RedisError:
        return False


def readiness() -> dict[str, bool]:
    """Each part that billing needs, and whether it is ready."""
    applied = _applied_migrations()
    return {
        "database": applied is not None,
        "migrations": applied is not None and known_migrations() <= applied,
        "broker": _broker_answers(),
        "worker": is_alive("worker"),
        "beat": is_alive("beat"),
    }


@cache
def known_migrations() -> frozenset[tuple[str, str]]:
    """The (app, name) of each migration in this release."""
    return frozenset(MigrationLoader(None, replace_migrations=False).graph.nodes)


def _applied_migrations() -> set[tuple[str, str]] | None:
    try:
        return set(MigrationRecorder(connection).applied_migrations())
    except (DatabaseError, ServerFailed):
        return None


def _broker_answers() -> bool:
    try:
        return bool(_redis().ping())
    except RedisError:
        return False


def _key(part: str) -> str:
    return f"{settings.CELERY_TASK_DEFAULT_QUEUE}:alive:{part}"


def _redis() -> Redis:
    embedded = settings.METERBOOK_EMBEDDED_REDIS
    return _client(EmbeddedRedis(settings.METERBOOK_HOME).url if embedded else settings.CELERY_BROKER_URL)


@cache
def _client(url: str) -> Redis:
    url = url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=")
    return Redis.from_url(url, socket_timeout=2, socket_connect_timeout=2, retry=None)
