"""The `meterbook` command."""

import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

from meterbook import environment
from meterbook.errors import Refusal


def main() -> None:
    """Run a management command. Refusals and unusable settings end in one sentence and exit status 1."""
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "meterbook.settings")
    command = sys.argv[1] if len(sys.argv) > 1 else ""
    if command in ("demo", "runserver"):
        os.environ["METERBOOK_HTTPS"] = "no"
    if command == "demo" and not os.environ.get("METERBOOK_HOME"):
        os.environ["METERBOOK_HOME"] = f"{environment.default_home()}-demo"
    try:
        execute_from_command_line(sys.argv)
    except (Refusal, ImproperlyConfigured) as refusal:
        sys.exit(str(refusal))
    except OperationalError as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(f"The database could not be used: {error}\nCheck DATABASE_URL and that the server is running.")
    except KeyboardInterrupt:
        sys.exit(130)
