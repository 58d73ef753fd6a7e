"""A node's start, its log and its parent: poolers, waits, a pipe that nobody reads, and systemd."""
import contextlib
import os
import shutil
import socket
import subprocess

import pytest

from counted import metric, unless_refused
from postgres import OWNER, holding, query
from program import BINARY, ROOT, free_port, run, running, wait_until
from sealing import SealKey, await_seal
from service import ROLES, Service, serve, write_settings

PGBOUNCER = shutil.which("pgbouncer") or ROOT / "build/pgbouncer"  # where scripts/test unpacks it


@contextlib.contextmanager
def pgbouncer(folder, cluster, url, **settings):
    """Gives the URL that leads through it."""
    port = free_port()
    settings |= {"listen_addr": "127.0.0.1", "listen_port": port, "unix_socket_dir": "", "auth_type": "any"}
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={cluster.port} user=stsvend\n[pgbouncer]\n" +
        "".join(f"{name} = {value}\n" for name, value in settings.items()))
    program = shutil.copy(os.environ.get("PGBOUNCER", PGBOUNCER), folder)  # to where its user can reach it

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0
    with subprocess.Popen([program, "-q", folder / "pgbouncer.ini"], **OWNER) as process:
        try:
            wait_until(is_listening)
            yield url.replace(f":{cluster.port}/", f":{port}/")
        finally:
            process.kill()


@pytest.mark.parametrize("settings", [{}, {"server_round_robin": 1, "default_pool_size": 2},
                                      {"default_pool_size": 1}, {"pool_mode": "statement"}], ids=str)
def test_a_transaction_pooler_is_refused_by_name(folder, cluster, database, settings):
    with pgbouncer(folder, cluster, database, **{"pool_mode": "transaction"} | settings) as url:
        if "server_round_robin" in settings:
            with holding(url, "SELECT"), holding(url, "SELECT"):
                pass  # now the pool has both of its backends
        file = write_settings(folder, url)
        for command in "serve", "migrate", "check":
            done = run(command, "--config", file, status=1)
            assert "transaction pooler" in done.stdout + done.stderr
        assert "transaction pooler" in run("user", "list", "--config", file, status=1).stderr
        assert query(database, "SELECT FROM pg_locks WHERE locktype = 'advisory' AND database = "
                               "(SELECT oid FROM pg_database WHERE datname = current_database())") == []
        assert query(database, "SELECT FROM pg_tables WHERE schemaname = 'public'") == []


def test_a_session_pooler_works(folder, cluster, database):
    query(database, f"ALTER DATABASE {database.rpartition('/')[2]} SET synchronous_commit = off")
    key = SealKey(folder)
    with (pgbouncer(folder, cluster, database, pool_mode="session") as url,
          serve(folder, url, seal=key.settings()) as service):
        assert key.verify(url, await_seal(service))["ok"]
        service.sql("ALTER TABLE results ADD mode text DEFAULT current_setting('synchronous_commit')")
        assert service.thrift().credit()
        assert service.sql("SELECT mode FROM results") == [("on",)]


def stops_while_it_waits(folder, settings, words):
    log = folder / "log"
    with running("serve", "--config", settings, log=log, ready=lambda: words in log.read_text()):
        pass
    assert '"stopping"' in log.read_text() and '"serving"' not in log.read_text()


def test_a_wait_for_the_migration_lock_is_logged_and_obeys_sigterm(folder, database):
    with holding(database, "SELECT pg_advisory_lock(7566451, 1)"):
        stops_while_it_waits(folder, write_settings(folder, database), "waiting for the migration lock")


def test_so_does_a_wait_for_a_silent_database(folder):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://stsvend@127.0.0.1:{silent.getsockname()[1]}/x?connect_timeout=0"
        stops_while_it_waits(folder, write_settings(folder, url), '"waiting_for":"the database')


def test_so_does_a_wait_for_a_silent_module(folder, database):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        modules = [{"link": f"tcp://127.0.0.1:{silent.getsockname()[1]}?timeout_ms=600000"}]
        stops_while_it_waits(folder, write_settings(folder, database, modules=modules),
                             '"waiting_for":"the modules')


def test_a_log_that_nobody_reads_costs_lines_and_no_sale(folder, database):
    settings = write_settings(folder, database)
    with subprocess.Popen([BINARY, "serve", "--config", settings], stderr=subprocess.PIPE) as process:
        try:
            assert any(b'"serving"' in line for line in process.stderr)
            service = Service(process, folder / "client.yaml", None, database)
            service.add_user("admin", ROLES)
            assert service.cli_json("bench", "--vends", 10_000, "--seconds", 50)["errors"] == 0
            assert metric(service, "stsvend_log_lines_dropped_total") > 0
            # Now PostgreSQL warns each new connection, and libpq writes that to standard error.
            service.sql(f"ALTER DATABASE {database.rpartition('/')[2]} SET default_text_search_config = gone")
            service.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
                        "WHERE datname = current_database() AND pid <> pg_backend_pid()")
            assert wait_until(lambda: unless_refused(lambda: service.thrift().credit()))
            process.terminate()
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_systemd_hears_of_the_start_the_watchdog_and_the_stop(folder, database):
    unit = (ROOT / "packaging/stsvend.service").read_text()
    assert "\nType=notify\n" in unit and "\nWatchdogSec=" in unit
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(folder / "notify"))
        systemd.settimeout(30)

        def hear(notice):
            while notice not in systemd.recv(4096).decode().splitlines():
                pass
        env = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "1500000"}
        with serve(folder, database, env=env) as service:
            for notice in "READY=1", "WATCHDOG=1", "WATCHDOG=1":
                hear(notice)
            service.process.terminate()
            hear("STOPPING=1")
            assert service.process.wait(30) == 0
