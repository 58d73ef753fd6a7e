"""What growth costs: a busy meter, many connections, a long run, a large ledger."""
import hashlib
import itertools
import re
import resource
import time
from statistics import harmonic_mean, median

from api import drn, open_tls
from ledgers import fill
from rates import bench, durable_service, vends


def megabytes(service, field="VmRSS"):
    with open(f"/proc/{service.process.pid}/status") as status:
        return int(re.search(field + r":\s+(\d+)", status.read())[1]) / 1024


def busy_meter(run, folder):
    with durable_service(folder) as service:
        meters = itertools.count(1)

        def on_busy_meter():
            one_meter = "--meters", 1, "--first-meter", next(meters)
            bench(service, 600, 16, "--vends", 5000, *one_meter)
            return bench(service, 600, 1, "--vends", 2000, *one_meter)["p50_ms"]
        new, busy = run.in_turn(lambda: bench(service, 600, 1, "--vends", 2000)["p50_ms"], on_busy_meter)
        run.report("a new meter, median ms", median(new))
        run.compare("a meter with 5,000 TIDs in a row from now, median ms", busy, new, "times")


def idle_connections(run, folder):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with durable_service(folder) as service:
        alone = vends(service, run.seconds, 64)
        idle = [open_tls(service.settings) for _ in range(5000)]
        beside = vends(service, run.seconds, 64)
        run.report(f"{len(idle):,} idle connections, peak MB", megabytes(service, "VmHWM"))
        run.report("vends a second beside them", beside, f"{beside / alone:.2f} of the rate without")


def memory(run, folder):
    with durable_service(folder) as service:
        for total, more in (100_000, 100_000), (1_000_000, 900_000):
            bench(service, 3600, 64, "--vends", more)
            run.report(f"after {total:,} vends, MB", megabytes(service))
        run.report("peak MB", megabytes(service, "VmHWM"))
        (size, ), = service.sql(
            "SELECT sum(pg_total_relation_size(t)) FROM unnest('{requests,results,used_tids}'::regclass[]) t")
        run.report("bytes in the database for a vend", float(size) / total)


def large_ledger(run, folder):
    with durable_service(folder / "large") as large, durable_service(folder / "empty") as empty:
        fill(large.database, run.ledger_rows, 1_000_000)

        def when_empty():
            empty.sql("TRUNCATE requests, results, used_tids")
            return vends(empty, 600, 64, "--vends", 100_000)

        # No warming up: a page's first change after a checkpoint logs all of it, and that counts.
        small, big = run.in_turn(when_empty, lambda: vends(large, 600, 64, "--vends", 100_000), rounds=10)
        run.report("empty database, vends a second", harmonic_mean(small))
        run.report(f"{run.ledger_rows:,} rows: the next million vends, a second", harmonic_mean(big),
                   f"{harmonic_mean(big) / harmonic_mean(small):.2f} of that")
        run.report("the first tenth of them, after a checkpoint", big[0], f"{big[0] / small[0]:.2f}")

        https, day = large.https(), time.strftime("%Y-%m-%d", time.gmtime(time.time() - 9 * 86400))
        scans = "SELECT sum(seq_tup_read) FROM pg_stat_user_tables WHERE relname IN ('requests', 'results')"
        before = large.sql(scans)
        message_id = hashlib.md5(b"1").hexdigest()
        for search in f"meter={drn(9900000005)}", f"messageId={message_id}", "user=dev", f"until={day}":
            began = time.monotonic()
            assert https.call("GET", f"/v1/ledger?{search}")["entries"]
            run.report(f"ledger search by {search.split('=')[0]}, ms", 1000 * (time.monotonic() - began))
        time.sleep(11)  # PostgreSQL publishes its counts late
        run.report("rows that those searches read without an index",
                   float(large.sql(scans)[0][0] - before[0][0]))
