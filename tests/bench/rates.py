"""Vends against pings and against pgbench, on one cluster."""
import contextlib
import json
import re
import subprocess
import time
from statistics import median

from delay import delayed
from postgres import PROGRAMS, Cluster
from program import BINARY, scratch
from rehearsal import SGC, Kmc, built_in_module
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
def durable_service(folder, *flags, database=None):
    with dev(folder, *flags, database=database) as service:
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


def run_pgbench(service, seconds, clients, *flags):
    flags += "-n", "-M", "prepared", "-f", "-", "-c", clients, "-j", min(clients, 2), "-T", seconds
    return subprocess.run([PROGRAMS / "pgbench", *map(str, flags), service.database], input=BASELINE_VEND,
                          capture_output=True, text=True, check=True).stdout


def commits(service, seconds, clients):
    return float(re.search(r"tps = ([\d.]+)", run_pgbench(service, seconds, clients))[1])


def median_commit_ms(service, seconds):
    with scratch(on_disk=True) as logs:
        run_pgbench(service, seconds, 1, "--log", "--log-prefix", logs / "commits")
        (log,) = logs.iterdir()
        return median(int(line.split()[2]) for line in log.read_text().splitlines()) / 1000


def compare_rates(run, folder, database=None):
    with durable_service(folder, database=database) as service:
        kmc, built_in = Kmc(folder).add_key(), built_in_module(folder)
        kmc.load(service, built_in)
        service.cli("licence", "load", "-", stdin=kmc.licence(built_in, 100_000_000))

        def best_of_pgbench():
            return max(commits(service, run.seconds, clients) for clients in (8, 16, 32, 64))

        def counted(connections=64):
            return vends(service, run.seconds, connections, "--sgc", SGC, "--spend-allowance")

        def guarded():
            service.sql("UPDATE users SET safe_replay = true, units_per_day = 1e15")
            time.sleep(1)  # for as long as a node remembers a user
            rate = counted()
            service.sql("UPDATE users SET safe_replay = false, units_per_day = NULL")
            time.sleep(1)
            return rate

        baseline, *rates, ceiling = run.in_turn(best_of_pgbench, counted, guarded, lambda: counted(1024),
                                                lambda: pings(service, run.seconds, 64))
        run.report("pgbench at its best client count, commits a second", median(baseline))
        names = "64 connections", "the same with safe replay and a daily limit", "1,024 connections"
        for name, rate in zip(names, rates):
            run.compare(f"{name}, vends a second", rate, baseline, "times pgbench")
        run.report("64 connections, pings a second", median(ceiling))


def throughput(run, folder):
    """On a cluster with PostgreSQL's default settings, over TCP."""
    with Cluster(folder / "postgres") as cluster:
        compare_rates(run, folder, cluster.url())


def distant_database(run, folder):
    """The same with a millisecond added to each round trip, for pgbench too."""
    with Cluster(folder / "postgres") as cluster, delayed(cluster.port) as port:
        compare_rates(run, folder, cluster.url().replace(f":{cluster.port}/", f":{port}/"))


def latency(run, folder):
    with durable_service(folder) as service:
        commit, ping, vend = run.in_turn(lambda: median_commit_ms(service, 1),
                                         lambda: bench(service, 1, 1, "--ping")["p50_ms"],
                                         lambda: bench(service, 1, 1)["p50_ms"],
                                         rounds=run.rounds * run.seconds)
        run.report("pgbench, one client, median ms", median(commit))
        run.report("one connection, ping, median ms", median(ping))
        run.compare("one connection, vend, median ms", vend, [p + 2 * c for p, c in zip(ping, commit)],
                    "times a ping and two commits")


def reconnect(run, folder):
    with durable_service(folder) as service:
        ping, vend = run.in_turn(lambda: pings(service, run.seconds, 16, "--reconnect"),
                                 lambda: vends(service, run.seconds, 16, "--reconnect"))
        run.report("16 clients: connect and ping, a second", median(ping))
        run.compare("16 clients: connect, sign in and vend, a second", vend, ping, "of that")
