"""A large ledger of version 0.1.0: its upgrade, and then what reconciling, searching and pruning cost."""
import pathlib
import time
import types
from statistics import median

from postgres import Cluster, query
from program import ROOT, wait_until
from service import serve

FILL = (pathlib.Path(__file__).parent / "fill_released_ledger.sql").read_text()
IS_TALLIED = "SELECT FROM tally WHERE next_id > first_id_at(now() - interval '9 minutes')"
DAY = 86400


def released_ledger(cluster, rows):
    url = cluster.new_database()
    for migration in sorted((ROOT / "db/migrations").glob("*.sql"))[:7]:
        query(url, migration.read_text())
    query(url, """INSERT INTO migrations SELECT generate_series(1, 7);
                  INSERT INTO users (name, password_hash, roles)
                  VALUES ('till', '', '{}'), ('web', '', '{}')""")
    for statement in FILL.replace(":rows", str(rows)), "VACUUM ANALYZE", "CHECKPOINT":
        query(url, statement)
    return url


def seconds_of(call, *arguments):
    began = time.monotonic()
    call(*arguments)
    return time.monotonic() - began


def iso(days_ago):
    return time.strftime("%FT%TZ", time.gmtime(time.time() - days_ago * DAY))


def measure(folder, cluster, rows):
    url, found = released_ledger(cluster, rows), types.SimpleNamespace(ms={})
    began = time.monotonic()
    with serve(folder, url) as node:
        client = node.thrift()
        client.credit()
        found.first_sale, found.slowest_sale = time.monotonic() - began, 0
        while not node.sql("SELECT WHERE to_regclass('requests_user_id_id_idx') IS NULL"):
            found.slowest_sale = max(found.slowest_sale, seconds_of(client.credit))
            time.sleep(0.05)
        found.indexed = time.monotonic() - began
        wait_until(lambda: time.sleep(0.5) or node.sql(IS_TALLIED), 60 + rows / 5000)
        found.tallied = time.monotonic() - began

        https = node.https()
        period = next(each for each in https.call("POST", "/v1/reconciliations")["periods"] if each["used"])
        assert (period["charged"], period["discrepancy"]) == (rows - 1, 0), period
        hour = f"from={iso(1.5)}&until={iso(1.5 - 1 / 24)}"
        for name, call in {"reconcile": ("POST", "/v1/reconciliations"),
                           "search an hour": ("GET", f"/v1/ledger?{hour}"),
                           "search an hour of one user": ("GET", f"/v1/ledger?{hour}&user=till"),
                           "search by user": ("GET", "/v1/ledger?user=till")}.items():
            found.ms[name] = 1000 * median(seconds_of(https.call, *call) for _ in range(9))

    (last,), = query(url, "SELECT at FROM requests ORDER BY id OFFSET 100000 LIMIT 1")
    with serve(folder, url, retention={"ledger_days": 1}) as node:
        oldest = "SELECT at FROM requests ORDER BY id LIMIT 1"
        took = seconds_of(wait_until, lambda: node.sql(oldest)[0][0] >= last, 600)
        found.ms["prune 100,000 rows"] = 1000 * took
    return found


def upgrade(run, folder):
    with Cluster(folder / "postgres") as cluster:
        cluster.set("max_wal_size", "4GB")
        small, large = (measure(folder / str(rows), cluster, rows)
                        for rows in (run.ledger_rows // 10, run.ledger_rows))
    run.report(f"{run.ledger_rows:,} rows: from a node's start to its first sale, s", large.first_sale)
    run.report("the slowest sale while indexes were built, s", large.slowest_sale)
    run.report("until the indexes were built, s", large.indexed)
    run.report("until the old charges were tallied, s", large.tallied)
    for name, ms in large.ms.items():
        run.report(f"{name}, ms", ms, f"{ms / small.ms[name]:.2f} times that at a tenth of the size")
