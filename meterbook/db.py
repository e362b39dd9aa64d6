"""What the apps ask of PostgreSQL: invariants with readable messages, and bulk writes."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

import pgtrigger
from django.conf import settings
from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import BigIntegerRangeField, DateRangeField, RangeOperators
from django.db import connection, models, transaction
from django.db.models import F, Func, Q, Value
from django.db.models.expressions import RawSQL

from meterbook.periods import Period

_Model = TypeVar("_Model", bound=models.Model)


class Dated(models.Model):
    """A fact that holds from one day through another, or until further notice."""

    first_day = models.DateField()
    last_day = models.DateField(null=True, blank=True, help_text="Leave blank while it goes on.")

    class Meta:
        abstract = True

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)


def in_force_on(day: date, path: str = "") -> Q:
    """The `Dated` rows that hold a day. For a related row, `path` is such as "service__"."""
    goes_on = Q(**{f"{path}last_day": None}) | Q(**{f"{path}last_day__gte": day})
    return Q(goes_on, **{f"{path}first_day__lte": day})


def days_in_order(name: str, first: str = "first_day", last: str = "last_day") -> models.CheckConstraint:
    return models.CheckConstraint(
        name=name,
        condition=Q(**{f"{last}__isnull": True}) | Q(**{f"{last}__gte": F(first)}),
        violation_error_message="The last day cannot come before the first day.",
    )


def never_overlap(
    name: str, owner: str, message: str, *, first: str = "first_day", condition: Q | None = None
) -> ExclusionConstraint:
    """No two rows of one owner share a day. The owner's id is compared as a range, which needs no btree_gist."""
    same_owner = Func(F(owner), F(owner), Value("[]"), function="int8range", output_field=BigIntegerRangeField())
    # Dates out of order are left to `days_in_order`, which has the better message.
    days = Func(
        Func(F(first), F("last_day"), function="LEAST", output_field=models.DateField()),
        F("last_day"),
        Value("[]"),
        function="daterange",
        output_field=DateRangeField(),
    )
    return ExclusionConstraint(
        name=name,
        expressions=[(same_owner, RangeOperators.OVERLAPS), (days, RangeOperators.OVERLAPS)],
        condition=condition,
        violation_error_message=message,
    )


def refuse(message: str) -> str:
    """A PL/pgSQL statement that raises what Django sees as an IntegrityError."""
    quoted = message.replace("'", "''")
    return f"RAISE EXCEPTION '{quoted}' USING ERRCODE = 'integrity_constraint_violation';"


def append_only(message: str) -> pgtrigger.Trigger:
    return pgtrigger.Trigger(
        name="append_only", when=pgtrigger.Before, operation=pgtrigger.Update | pgtrigger.Delete, func=refuse(message)
    )


def never_emptied(message: str) -> pgtrigger.Trigger:
    """TRUNCATE fires no row trigger. A scratch database sets `meterbook.scratch` to be allowed it."""
    return pgtrigger.Trigger(
        name="never_emptied",
        level=pgtrigger.Statement,
        when=pgtrigger.Before,
        operation=pgtrigger.Truncate,
        func=f"""
            IF current_setting('meterbook.scratch', true) IS DISTINCT FROM 'on' THEN {refuse(message)}
            END IF;
            RETURN NULL;
        """,
    )


@contextmanager
def snapshot() -> Iterator[None]:
    """Read one moment's state, even while a run goes on. Inside another transaction, that one's view holds."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield


def as_array(values: Iterable[int] | Iterable[date]) -> str:
    """A parameter for `%s::bigint[]` or `%s::date[]`. The driver takes ten times as long over a list."""
    every = list(values)
    written = cache(str) if every and isinstance(every[0], date) else str  # days are slow to write, and mostly repeat
    return "{" + ",".join(map(written, every)) + "}"


def plan_by_index() -> None:
    """For the rest of a transaction, read no table whole where an index would do.

    A run outgrows its tables' statistics, and a connection keeps the plans of its triggers and foreign keys. One that
    was made while a table was small would read all of it for every row that is added.
    """
    with connection.cursor() as cursor:
        # Before PostgreSQL 18, a scan that cannot be avoided looks so costly that its query would be compiled.
        cursor.execute("SELECT set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)")


def among(ids: Iterable[int]) -> RawSQL:
    """For `__in`: many ids as one array, which Django builds far more quickly than a list of parameters."""
    return RawSQL("SELECT unnest(%s::bigint[])", [as_array(ids)])


def among_texts(texts: Iterable[str]) -> RawSQL:
    """As `among`, for such things as account numbers."""
    return RawSQL("SELECT unnest(%s::text[])", [list(texts)])


def reserve_ids(model: type[models.Model], count: int) -> list[int]:
    """Take primary keys ahead of a COPY, so that child rows can name their parents."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT array(SELECT nextval(s) FROM CAST(pg_get_serial_sequence(%s, 'id') AS regclass) s, "
            "generate_series(1, %s))",
            [model._meta.db_table, count],
        )
        return list(cursor.fetchone()[0])


def copy_rows(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert rows in one COPY statement. Only database defaults apply to the columns left out."""
    quote = connection.ops.quote_name
    statement = f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, columns))}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def copy_new(model: type[_Model], instances: Sequence[_Model]) -> None:
    """As `bulk_create`, at a third of the cost. Each field must hold what is to be stored, such as a relation's id."""
    if not instances:
        return
    for instance, pk in zip(instances, reserve_ids(model, len(instances)), strict=True):
        instance.pk, instance._state.adding, instance._state.db = pk, False, connection.alias
    fields: list[Any] = list(model._meta.concrete_fields)
    values = [map(attrgetter(field.attname), instances) for field in fields]
    values = [map(json.dumps, v) if isinstance(f, models.JSONField) else v for f, v in zip(fields, values, strict=True)]
    copy_rows(model, [field.column for field in fields], zip(*values, strict=True))


def describe_database() -> str:
    """Which database this is, for a person. It never has the password."""
    if settings.METERBOOK_EMBEDDED_POSTGRES:
        return f"the embedded database in {settings.METERBOOK_HOME}"
    connection.ensure_connection()
    info = connection.connection.info
    return f"the database {info.dbname} on {info.host}, port {info.port}, as {info.user}"
