"""Running the product's own processes from a test."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def wait_until(condition, *, seconds=60, what="the condition"):
    """Return the condition's first true value, or fail."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}"
        time.sleep(0.05)
    return value


def required(found, what):
    """Return what was found. Without it the test is skipped, except in CI, where it fails."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This test needs {what}, which is not installed.")
    return found


def get(port, path, headers=None):
    """One request on loopback, following no redirect. None while nothing listens."""
    with suppress(ConnectionError), closing(HTTPConnection("127.0.0.1", port, timeout=60)) as client:
        client.request("GET", path, headers=headers or {})
        reply = client.getresponse()
        reply.text = reply.read().decode()
        return reply


def installation_env(home, **more):
    """The environment of a separate installation on embedded servers."""
    ours = ("METERBOOK_", "DATABASE_URL", "REDIS_URL", "DJANGO_SETTINGS_MODULE")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return env | {"METERBOOK_HOME": str(home)} | more


def manage(*words, env, exits=0):
    """Run a command as a user would, and check its exit status and that it shows no traceback."""
    done = subprocess.run(
        [sys.executable, ROOT / "manage.py", *map(str, words)], env=env, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == exits, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def running(*words, env, log):
    """Keep a command running, then ask it to stop as a service manager would."""
    with log.open("w") as output:
        process = subprocess.Popen([sys.executable, ROOT / "manage.py", *words], env=env, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.terminate()
        process.wait(timeout=120)
        print(log.read_text())


class Worker:
    """A real Celery worker. `start` it again after `kill` to test recovery."""

    def __init__(self, *, env, log, concurrency=2):
        self.env, self.log, self.concurrency = env, log, concurrency
        self.process = None

    def start(self):
        command = [sys.executable, "manage.py", "worker", f"--processes={self.concurrency}"]
        env = self.env | {"METERBOOK_LOG_LEVEL": "info"}
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, env=env, cwd=ROOT, stdout=log, stderr=log, start_new_session=True)
        wait_until(lambda: " ready." in self.output or self.process.poll() is not None, seconds=120, what="the worker")
        assert self.process.poll() is None, self.output
        return self

    @property
    def output(self):
        return self.log.read_text()

    def kill(self):
        """End the worker and its pool at once, as a power cut would."""
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None
