"""Logs that say what failed and where, and nothing about a customer."""

import copy
import logging
import re
import traceback
from collections.abc import Iterator, Mapping
from types import TracebackType

_QUERY = re.compile(r"(?<=[\w/])\?[^\s\"']+")
_EMAIL = re.compile(r"(?<![\w.+-])[\w.+-]+@[\w-]+(\.[\w-]+)*\.[A-Za-z]{2,}\b")
_TASK_DATA = ("exc", "return_value", "args", "kwargs", "traceback")  # keys of Celery's own records


class PrivateFormatter(logging.Formatter):
    """Leaves out query strings, email addresses, tasks' values and the text of exceptions, which can quote any row."""

    def format(self, record: logging.LogRecord) -> str:
        record = copy.copy(record)
        record.exc_text = None
        if isinstance(record.args, Mapping):
            record.args = {key: "…" if key in _TASK_DATA else _private(value) for key, value in record.args.items()}
        elif record.args:
            record.args = tuple(map(_private, record.args))
        message = _EMAIL.sub("(address)", _QUERY.sub("?…", record.getMessage()))
        record.msg, record.args = message, None
        return super().format(record)

    def formatException(
        self, ei: tuple[type[BaseException], BaseException, TracebackType | None] | tuple[None, None, None]
    ) -> str:
        return "\nCaused by:\n".join(
            "".join(["Traceback (most recent call last):\n", *traceback.format_tb(error.__traceback__), _name(error)])
            for error in _chain(ei[1])
        )


def _private(value: object) -> object:
    return _name(value) if isinstance(value, BaseException) else value


def _name(error: BaseException) -> str:
    """An exception's class, with what can safely be said of a database's or the system's error."""
    details = (
        getattr(error, "sqlstate", None),
        getattr(getattr(error, "diag", None), "constraint_name", None),
        error.strerror if isinstance(error, OSError) else None,
    )
    return " ".join(filter(None, [f"{type(error).__module__}.{type(error).__qualname__}", *details]))


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
