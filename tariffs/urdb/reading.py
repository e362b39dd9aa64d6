"""Finding a rate record in a JSON file. Numbers are read exactly, and field names in small letters."""

import json
from decimal import Decimal
from typing import Any

from meterbook.errors import Refusal
from meterbook.tables import Source
from tariffs.files import whole_text

Record = dict[str, Any]


class BadRecord(Refusal):
    pass


def read_record(source: Source, *, label: str = "") -> Record:
    """The file's one record, or the one with this label. It may be bare, in a list, or under the API's "items"."""
    found = _decoded(source.name, whole_text(source))
    if isinstance(found, str):
        found = _decoded(source.name, found)
    if isinstance(found, dict):
        found = found.get("items", [found])
    records = [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []
    records = [each for each in records if "label" in each or any("structure" in name for name in each)]
    if not records:
        raise BadRecord(
            f"{source.name}: there is no rate record in it. Fetch it from OpenEI as JSON, with detail=full."
        )
    chosen = [each for each in records if not label or each.get("label") == label]
    if len(chosen) != 1:
        listed = [f"  {each.get('label')}  {each.get('name', '')}" for each in records[:20]]
        trouble = f"no one record has the label {label}" if label else f"it holds {len(records)} records"
        raise BadRecord("\n".join([f"{source.name}: {trouble}. Choose one by its label:", *listed]))
    return chosen[0]


def _decoded(name: str, text: str) -> Any:
    def fields(pairs: list[tuple[str, Any]]) -> Record:
        record: Record = {}
        for key, value in pairs:
            if record.setdefault(key.strip().lower(), value) != value:
                raise BadRecord(f"{name}: {key} is given twice, with different values. Keep one.")
        return {key: value for key, value in record.items() if value is not None and value != ""}

    try:
        return json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=fields)
    except json.JSONDecodeError as error:
        raise BadRecord(
            f"{name}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "Fetch the record from OpenEI as JSON."
        ) from error
    except (RecursionError, ValueError) as error:
        raise BadRecord(f"{name}: this JSON is not a rate record. Fetch the record from OpenEI again.") from error
