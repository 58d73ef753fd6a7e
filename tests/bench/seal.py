"""What sealing costs a vend, and how fast a sealed ledger verifies."""
import contextlib
import json
import os
import pathlib
import subprocess
import time
from statistics import median

from ledgers import SALES_PER_METER, fill
from postgres import PROGRAMS, Cluster
from program import BINARY, wait_until
from rates import bench
from sealing import SealKey, await_seal, stored_checkpoint
from service import serve

SEAL_BYTES = "SELECT pg_total_relation_size('seal_batches') + pg_total_relation_size('seal_head')"
ALL_BYTES = "SELECT sum(pg_total_relation_size(relid))::bigint FROM pg_stat_user_tables"
CAUGHT_UP = """SELECT FROM seal_head WHERE progress LIKE '%\ncomplete %'
               AND NOT EXISTS (SELECT FROM requests WHERE id >= (SELECT next_id FROM sales_cursor)
                                                      AND at < now() - interval '1 day')"""
PLAIN_COPY = "COPY (SELECT * FROM requests q JOIN results r ON r.request = q.id) TO STDOUT"


def processor_seconds(service):
    """So far, of the node and each of its backends."""
    backends = service.sql("SELECT pid FROM pg_stat_activity WHERE datname = current_database()")
    spent = {}
    for pid, in [(service.process.pid,), *backends]:
        with contextlib.suppress(OSError):
            fields = pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            spent[pid] = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return spent


def sealing(run, folder):
    """With `every_seconds: 1`, which costs the most."""
    def sell(service):
        before = processor_seconds(service)
        result = bench(service, 3 * run.seconds, 64)
        if service is sealed:
            await_seal(service)
        spent = sum(seconds - before.get(pid, 0) for pid, seconds in processor_seconds(service).items())
        return result["vends_per_second"], 1e6 * spent / result["vends"]

    with (Cluster(folder / "postgres") as cluster, serve(folder / "plain", cluster.new_database()) as plain,
          serve(folder / "sealed", cluster.new_database(), seal=SealKey(folder).settings()) as sealed):
        (rates, costs), (sealed_rates, sealed_costs) = (
            zip(*results) for results in run.in_turn(lambda: sell(plain), lambda: sell(sealed)))
        run.report("without a seal, vends a second", median(rates))
        run.compare("with one", sealed_rates, rates, "of that")
        run.report("without a seal, processor µs a vend in the node and database", median(costs))
        run.compare("with one", sealed_costs, costs, "times that")
        (size,), (vends,) = sealed.sql(SEAL_BYTES)[0], sealed.sql("SELECT count(*) FROM requests")[0]
        run.report("bytes of the seal for a vend", size / vends, f"of {vends:,} vends")
        run.report("bytes of all tables and indexes for a vend, with its seal",
                   sealed.sql(ALL_BYTES)[0][0] / vends)


def timed(*words, stdin="", stdout=subprocess.DEVNULL):
    """Returns a command's seconds and its peak MB."""
    began, peak = time.monotonic(), 0
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=stdout, stderr=subprocess.DEVNULL) as process:
        process.stdin.write(stdin.encode())
        process.stdin.close()
        while process.poll() is None:
            status = pathlib.Path(f"/proc/{process.pid}/status").read_text()
            peak = max([peak, *map(int, status.partition("VmHWM:")[2].split()[:1])])
            time.sleep(0.05)
    assert process.returncode == 0, words
    return time.monotonic() - began, peak / 1024


def verifying(run, folder):
    key = SealKey(folder)
    with Cluster(folder / "postgres") as cluster:
        cluster.set("max_wal_size", "4GB")
        for rows in run.ledger_rows // 10, run.ledger_rows:
            url = cluster.new_database()
            with serve(folder / "node", url) as node:
                node.thrift().credit()
            fill(url, rows, min(rows // SALES_PER_METER, 100_000))
            began = time.monotonic()
            with serve(folder / "node", url, seal=key.settings()) as node:
                wait_until(lambda: time.sleep(1) or node.sql(CAUGHT_UP), 7200)
            run.report(f"{rows:,} old sales: seconds to seal and total them", time.monotonic() - began)
            with open(folder / "verdict", "w") as verdict:
                words = "ledger", "verify", "--database", url, "--checkpoint", "-", "--key", key.verifier
                checkpoint = stored_checkpoint(url)
                seconds, megabytes = timed(BINARY, *words, "--json", stdin=checkpoint, stdout=verdict)
            assert json.loads((folder / "verdict").read_text())["checked"] > rows
            copying, _ = timed(PROGRAMS / "psql", url, "-c", PLAIN_COPY)
            run.report("verified a second", rows / seconds, f"{copying / seconds:.2f} of the speed of COPY")
            run.report("peak MB", megabytes)
