from typing import Any

from django.conf import settings
from django.db.backends.postgresql import base

from meterbook.embedded.postgres import EmbeddedPostgres


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        EmbeddedPostgres(settings.METERBOOK_HOME).use()
        return super().get_new_connection(conn_params)
