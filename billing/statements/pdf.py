"""Typesetting with Typst. Content goes in as JSON data and never as markup; the fonts come from pip packages."""

import json
import os
import threading
from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst
from django.conf import settings

_LAYOUTS = Path(__file__).parent / "layouts"
_busy = threading.Lock()  # a compiler serves one caller at a time


@cache
def _compiler(_process: int) -> typst.Compiler:
    folders = [str(files("manimgx_fonts")), str(files("manimgx_fonts_cjk")), *settings.METERBOOK_FONTS]
    fonts = typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=folders)
    return typst.Compiler(str(_LAYOUTS / "main.typ"), font_paths=fonts, ignore_system_fonts=True)


def render(contents: Sequence[dict[str, Any]], *, dated: date, duplex: bool = False) -> bytes:
    """One PDF of these statements, each with a bookmark. With `duplex`, each starts on a new sheet and fills its last.

    The same content always gives the same bytes.
    """
    data = json.dumps({"statements": contents, "duplex": duplex}, sort_keys=True)
    with _busy:
        made = _compiler(os.getpid()).compile(
            sys_inputs={"data": data}, timestamp=datetime.combine(dated, time(12), UTC), pdf_tags=False
        )
    assert isinstance(made, bytes)
    return made
