"""Private instances of the system's own PostgreSQL and Redis, as a utility would run them, on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
from redis import Redis

from tests.processes import required, wait_until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def system_postgres():
    """Yield the URL of an empty database, owned by a role with a password and no special rights."""
    initdb = required(max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None), "Debian's postgresql")
    user = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}
    port, password = free_port(), secrets.token_hex(8)
    with tempfile.TemporaryDirectory(prefix="meterbook-pg-") as folder:
        if user:
            shutil.chown(folder, "nobody")

        def run(program, *words):
            subprocess.run([initdb.with_name(program), "-D", "data", *words], cwd=folder, check=True, **user)

        run("initdb", "-U", "postgres", "-E", "UTF8", "--locale=C.UTF-8", "--auth-host=scram-sha-256", "--no-sync")
        run("pg_ctl", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        try:
            with psycopg.connect(host=folder, port=port, user="postgres", autocommit=True) as database:
                database.execute(f"CREATE ROLE billing LOGIN PASSWORD '{password}'")
                database.execute("CREATE DATABASE billing OWNER billing")
            yield f"postgresql://billing:{password}@127.0.0.1:{port}/billing"
        finally:
            run("pg_ctl", "--mode=immediate", "stop")


@contextmanager
def system_redis():
    """Yield the URL of a server with a password."""
    program = required(shutil.which("redis-server"), "Debian's redis-server")
    port, password = free_port(), secrets.token_hex(8)
    command = [program, "--bind", "127.0.0.1", "--port", str(port), "--requirepass", password, "--save", ""]
    url = f"redis://:{password}@127.0.0.1:{port}/3"

    def listens():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until(listens, what="Redis")
            assert Redis.from_url(url).ping()
            yield url
        finally:
            server.terminate()
