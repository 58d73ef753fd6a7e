"""A real PostgreSQL cluster on loopback, which tests may stop, crash and copy."""
import contextlib
import glob
import itertools
import os
import pathlib
import shutil
import subprocess

import psycopg2

from program import free_port, wait_until

PROGRAMS = pathlib.Path(max(glob.glob("/usr/lib/postgresql/*/bin/initdb"))).parent
OWNER = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
NUMBERS = itertools.count()


def query(url, sql, *values):
    """Runs a statement by itself, and returns any rows."""
    with contextlib.closing(psycopg2.connect(url)) as connection:
        connection.autocommit = True
        with connection.cursor() as cursor:
            cursor.execute(sql, values or None)
            return cursor.fetchall() if cursor.description is not None else None


@contextlib.contextmanager
def holding(url, sql):
    """Keeps a statement's locks until the block ends."""
    with contextlib.closing(psycopg2.connect(url)) as connection:
        connection.cursor().execute(sql)
        yield


class Cluster:
    def __init__(self, home, standby_of=None, env=None):
        self.env = os.environ | (env or {})
        self.home = home
        self.data = home / "data"
        self.port = free_port()
        home.mkdir(mode=0o700)
        if OWNER:
            shutil.chown(home, **OWNER)
        if standby_of:
            self.tool("pg_basebackup", "-D", self.data, "-R", "-N", "-c", "fast", "-d", standby_of.url())
        else:
            self.tool("initdb", "-ND", self.data, "-U", "stsvend", "-A", "trust", "-E", "UTF8", "--locale=C")
        self.start()

    def tool(self, name, *words, check=True, env=None):
        done = subprocess.run([PROGRAMS / name, *map(str, words)], cwd="/", capture_output=True, text=True,
                              timeout=600, env=env, **OWNER)
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done.stdout

    def start(self):
        options = f"-p {self.port} --listen_addresses=127.0.0.1 --unix_socket_directories="
        self.tool("pg_ctl", "start", "-D", self.data, "-l", self.home / "log", "-t", 600, "-o", options,
                  env=self.env)

    def crash(self):
        """Stops without a checkpoint, so that the next start recovers from the write-ahead log."""
        self.tool("pg_ctl", "stop", "-D", self.data, "-m", "immediate", check=False)

    def promote(self):
        self.tool("pg_ctl", "promote", "-D", self.data)

    def wait_for_standby(self):
        """From now on no commit returns before a standby has it."""
        self.set("synchronous_standby_names", "*")
        wait_until(lambda: query(self.url(), "SELECT FROM pg_stat_replication WHERE sync_state = 'sync'"))

    def set(self, name, value):
        query(self.url(), f"ALTER SYSTEM SET {name} = %s", value)
        query(self.url(), "SELECT pg_reload_conf()")

    @contextlib.contextmanager
    def setting(self, name, value):
        """Holds until the block ends."""
        (before,), = query(self.url(), f"SHOW {name}")
        self.set(name, value)
        try:
            yield
        finally:
            self.set(name, before)

    def url(self, database="postgres"):
        return f"postgresql://stsvend@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"test_{next(NUMBERS)}"
        query(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)

    def drop_database(self, url):
        query(self.url(), f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()
