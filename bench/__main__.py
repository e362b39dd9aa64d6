import argparse
import json
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_USUAL_SCENES = ("calculator", "utility", "usage_import", "history", "ten_years")
_PYSAM = "PySAM, bills a second on one core"


def _play(scene: str, *arguments: int) -> None:
    import django

    django.setup()
    from bench import scenes

    for row in getattr(scenes, scene)(*arguments):
        print(json.dumps(row), flush=True)


def _in_a_new_home(scene: str, *arguments: int) -> Iterator[tuple[str, float]]:
    """Always on the embedded servers, so that the benchmark cannot touch a real database."""
    with tempfile.TemporaryDirectory(prefix="meterbook-bench-") as folder:
        Path(folder).chmod(0o755)  # under root, PostgreSQL runs as another user
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("METERBOOK_", "DATABASE_URL", "REDIS_URL"))}
        own = {"DJANGO_SETTINGS_MODULE": "meterbook.settings", "METERBOOK_HTTPS": "no"}
        program = f"from bench.__main__ import _play; _play({scene!r}, *{arguments!r})"
        env = kept | own | {"METERBOOK_HOME": f"{folder}/home"}
        with subprocess.Popen([sys.executable, "-c", program], env=env, stdout=subprocess.PIPE) as process:
            yield from map(json.loads, process.stdout or ())
    if process.returncode:
        sys.exit(process.returncode)


def _ratios(figures: dict[str, float], counts: list[int]) -> Iterator[tuple[str, float]]:
    """Those that set one scene against another."""
    rates = {count: rate for count in counts if (rate := figures.get(f"{count:,} services: drafting, bills a second"))}
    for count, rate in rates.items():
        if _PYSAM in figures:
            yield f"{count:,} services: drafting ÷ PySAM", rate / figures[_PYSAM]
        if 10 * count in rates:
            yield f"Drafting {10 * count:,} services ÷ {count:,}, in time", 10 * rate / rates[10 * count]


def _show(measure: str, figure: float) -> None:
    print(f"| {measure} | {figure:,.{0 if figure >= 100 else 2}f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description="Measure speed and memory. Linux only.")
    parser.add_argument("--only", nargs="+", choices=(*_USUAL_SCENES, "study"), default=_USUAL_SCENES)
    parser.add_argument("--services", nargs="+", type=int, default=[10_000, 100_000], metavar="N")
    parser.add_argument("--history-services", type=int, default=10_000, metavar="N")
    parser.add_argument("--study-services", type=int, default=100_000, metavar="N")
    options = parser.parse_args()
    print(f"{multiprocessing.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Measure | Figure |\n|---|---:|", flush=True)
    figures = {}
    sizes = {"utility": options.services, "history": [options.history_services], "study": [options.study_services]}
    for scene in options.only:
        for arguments in [[count] for count in sizes[scene]] if scene in sizes else [[]]:
            for measure, figure in _in_a_new_home(scene, *arguments):
                figures[measure] = figure
                _show(measure, figure)
    for measure, figure in _ratios(figures, options.services):
        _show(measure, figure)


if __name__ == "__main__":
    main()
