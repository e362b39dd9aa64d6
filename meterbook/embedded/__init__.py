"""PostgreSQL and Redis servers that live in METERBOOK_HOME and run only while a command uses them."""

from meterbook.embedded.postgres import EmbeddedPostgres
from meterbook.embedded.redis import EmbeddedRedis
from meterbook.embedded.server import ServerFailed

__all__ = ["EmbeddedPostgres", "EmbeddedRedis", "ServerFailed"]
