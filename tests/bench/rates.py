"""Vends against pings and against pgbench, on the cluster of `stsvend dev`."""
import contextlib
import json
import re
import subprocess
import types

from postgres import PROGRAMS
from program import BINARY
from rehearsal import SGC, Kmc
from service import dev

BASELINE_TABLES = """
    CREATE TABLE baseline_tids (pan bigint, minute integer, PRIMARY KEY (pan, minute));
    CREATE TABLE baseline_ledger (message_id bigint, body text);
    CREATE INDEX ON baseline_ledger (message_id)"""
BASELINE_VEND = r"""
\set pan random(1, 1000000)
\set minute random(1, 16000000)
\set message random(1, 1000000000000000)
WITH tid AS (INSERT INTO baseline_tids VALUES (:pan, :minute) ON CONFLICT DO NOTHING)
INSERT INTO baseline_ledger VALUES (:message, repeat('x', 200));
"""


@contextlib.contextmanager
def durable_service(folder, *flags):
    with dev(folder, *flags) as service:
        assert service.sql("SELECT current_setting('fsync'), current_setting('synchronous_commit')") == [
            ("on", "on")
        ]
        service.sql(BASELINE_TABLES)
        yield service


def bench(service, seconds, connections, *flags):
    words = BINARY, "bench", "--client", service.client_file, "--json"
    flags += "--seconds", seconds, "--connections", connections
    result = json.loads(subprocess.run(list(map(str, words + flags)), capture_output=True, check=True).stdout)
    assert result["errors"] == 0, result
    return result


def vends(service, *arguments):
    return bench(service, *arguments)["vends_per_second"]


def pings(service, *arguments):
    return bench(service, *arguments, "--ping")["pings_per_second"]


def pgbench(service, seconds, clients):
    """Commits a second."""
    words = "-n", "-M", "prepared", "-f", "-", "-c", clients, "-j", min(clients,
                                                                        2), "-T", seconds, service.database
    done = subprocess.run([PROGRAMS / "pgbench", *map(str, words)], input=BASELINE_VEND, capture_output=True,
                          text=True, check=True)
    return float(re.search(r"tps = ([\d.]+)", done.stdout)[1])


def throughput(run, folder):
    with durable_service(folder) as service:
        kmc, built_in = Kmc(folder).add_key(), types.SimpleNamespace(folder=folder / "dev/emulator")
        kmc.load(service, built_in)
        service.cli("licence", "load", "-", stdin=kmc.licence(built_in, 100_000_000))
        clients = max((8, 16, 32, 64), key=lambda count: pgbench(service, max(run.seconds // 2, 1), count))
        baseline, test_key, counted_key, ceiling = run.medians(
            lambda: pgbench(service, run.seconds, clients), lambda: vends(service, run.seconds, 64),
            lambda: vends(service, run.seconds, 64, "--sgc", SGC, "--spend-allowance"),
            lambda: pings(service, run.seconds, 64))
        run.report(f"pgbench at its best, {clients} clients, commits a second", baseline)
        run.report("64 connections, test key, vends a second", test_key,
                   f"{test_key / baseline:.2f} times pgbench")
        run.report("64 connections, counted key, vends a second", counted_key,
                   f"{counted_key / baseline:.2f} times")
        run.report("64 connections, pings a second", ceiling)


def latency(run, folder):
    with durable_service(folder) as service:
        commit, ping, vend = run.medians(lambda: 1000 / pgbench(service, run.seconds, 1),
                                         lambda: bench(service, run.seconds, 1, "--ping")["p50_ms"],
                                         lambda: bench(service, run.seconds, 1)["p50_ms"])
        run.report("pgbench, one client, mean ms", commit)
        run.report("one connection, ping, median ms", ping)
        run.report("one connection, vend, median ms", vend,
                   f"{vend / (ping + 2 * commit):.2f} times a ping and two commits")


def reconnect(run, folder):
    with durable_service(folder) as service:
        ping, vend = run.medians(lambda: pings(service, run.seconds, 16, "--reconnect"),
                                 lambda: vends(service, run.seconds, 16, "--reconnect"))
        run.report("16 clients: connect and ping, a second", ping)
        run.report("16 clients: connect, sign in and vend, a second", vend, f"{vend / ping:.2f} of that")
