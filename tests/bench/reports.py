"""What a month's report costs, on a large ledger and on a tenth of it."""
import json
import time

from ledgers import small_and_large
from rates import bench

MONTH_MINUTES = 28 * 1440
SWEEP_LAG_MINUTES = 3
REPORTS = {"by vendor": "last=3&by=month&split=user",
           "by day, vendor and group": "last=31",
           "the same in Asia/Kathmandu": "last=31&timeZone=Asia/Kathmandu"}


def timed(node, path, sales):
    https = node.https()

    def measure():
        began = time.monotonic()
        text = https.send("GET", path)[2]
        took = time.monotonic() - began
        assert sum(total["count"] for total in json.loads(text)["totals"]) == sales
        return 1000 * took
    return measure


def compare_reports(run, small, large):
    sales = {}
    for node, rows in (small, run.ledger_rows // 10), (large, run.ledger_rows):
        # What a report must read from the ledger itself, at this month's pace.
        bench(node, 600, 4, "--vends", max(1, rows * SWEEP_LAG_MINUTES // MONTH_MINUTES))
        (sales[node],), = node.sql("SELECT count(*) FROM results WHERE outcome = 'issued'")
    for name, terms in REPORTS.items():
        measures = [timed(node, f"/v1/reports/sales?{terms}", sales[node]) for node in sales]
        tenth, whole = run.in_turn(*measures, rounds=15)
        run.compare(f"{run.ledger_rows:,} sales, {name}, ms", whole, tenth, "times that at a tenth")


def months_report(run, folder):
    with small_and_large(run, folder) as nodes:
        compare_reports(run, *nodes)
