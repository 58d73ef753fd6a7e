"""What the history of key changes costs against version 0.2.0: in a sale by number, and in the upgrade."""
import concurrent.futures
import contextlib
import functools
import os
import time
import unittest.mock

import program
from api import drn
from earlier import compare_builds
from ledgers import FIRST_SERIAL, SALES_PER_METER, fill, pan_of
from postgres import Cluster, query
from rates import vends
from service import serve

RATE_METERS = 200_000
ADD_RECORDS = """INSERT INTO meters (pan, sgc, krn, ti, ea, tct, ken, doe, allow_3kct)
                 SELECT unnest(%s::bigint[]), 201457, 1, 1, 11, 2, 255, 0, false"""
CARD = "lpad(pan::text, 18, '0') || '00000211201457{:02}1'"
# The columns of version 0.2.0's table come first in this one's too.
ADD_CHANGES = f"""
    INSERT INTO {{}}
    SELECT pan, key_of(11, 201457, 2, 1), 1, coalesce(id, first_id_at(now())), coalesce(at, now()),
           false, false, {CARD.format(2)}, 'ABCDEF', repeat('s', 40),
           rtrim(repeat(lpad(pan::text, 20, '0') || ' ', 4)), {CARD.format(1)}, 255, 'ABCDEF', false
    FROM meters
    LEFT JOIN (SELECT DISTINCT ON (pan) pan, id, at FROM requests ORDER BY pan, id) AS q USING (pan)"""
# A tenth of those are only in the ledger, as if they were from before their meters had records.
HIDE_CHANGES = """
    WITH hidden AS (DELETE FROM meter_moves WHERE pan / 100 % 10 = 0 RETURNING *)
    UPDATE results r SET (meter, key_change, to_meter, to_ken, to_check_value, rollover) =
                         (h.meter, h.key_change, h.to_meter, h.to_ken, h.to_check_value, h.rollover)
    FROM hidden h WHERE r.request = h.request"""

LOADS = (("no key change", "SELECT", "--by-number"), ("each has one pending", ADD_CHANGES, "--by-number"),
         ("each has one confirmed", "UPDATE {} SET is_confirmed = true", "--by-number"),
         ("JSON with a full meterConfig", "SELECT", "--http"))


@contextlib.contextmanager
def node_of(binary, folder, url):
    with contextlib.ExitStack() as stack:
        with unittest.mock.patch("program.BINARY", binary):
            node = stack.enter_context(serve(folder, url))
        yield node


def add_records(url, count):
    query(url, ADD_RECORDS, [int(pan_of(FIRST_SERIAL + serial)) for serial in range(count)])


def settle(url):
    for statement in "VACUUM ANALYZE", "CHECKPOINT":
        query(url, statement)
    os.sync()


def by_number(run, folder):
    if not run.earlier:
        return print("  This part needs --earlier.")
    with (Cluster(folder / "postgres") as cluster,
          node_of(run.earlier, folder / "a", cluster.new_database()) as earlier,
          node_of(program.BINARY, folder / "b", cluster.new_database()) as this):
        tables = {earlier: "meter_moves", this: "key_changes"}
        for node in tables:
            add_records(node.database, RATE_METERS)
        for name, change, how in LOADS:
            for node, table in tables.items():
                node.sql(change.format(table))
                settle(node.database)
            flags = "--meters", RATE_METERS, how, "--spend-allowance"
            compare_builds(run, name, *(functools.partial(vends, node, 1, 64, *flags) for node in tables))


def slowest_sale(https, is_over):
    slowest = 0
    while not is_over():
        began = time.monotonic()
        https.call("POST", "/v1/tokens/credit", {"drn": drn(FIRST_SERIAL + int(began * 100) % 1000),
                                                 "subclass": 0, "transferAmount": 1})
        slowest = max(slowest, time.monotonic() - began)
        time.sleep(0.02)
    return slowest


def upgrade(run, folder):
    """A node of the earlier build sells throughout. A sale that fails ends the measurement."""
    if not run.earlier:
        return print("  This part needs --earlier.")
    meters = run.ledger_rows // SALES_PER_METER
    with Cluster(folder / "postgres") as cluster, concurrent.futures.ThreadPoolExecutor(1) as threads:
        cluster.set("max_wal_size", "4GB")
        url = cluster.new_database()
        with node_of(run.earlier, folder / "a", url) as earlier:
            earlier.thrift().credit()
        fill(url, run.ledger_rows, meters)
        add_records(url, meters)
        query(url, ADD_CHANGES.format("meter_moves") + ";" + HIDE_CHANGES)
        settle(url)
        with node_of(run.earlier, folder / "a", url) as earlier:
            stages = []
            selling = threads.submit(slowest_sale, earlier.https(), lambda: stages)
            began = time.monotonic()
            try:
                with serve(folder / "b", url) as this:
                    stages.append(time.monotonic() - began)
                    run.report(f"{meters:,} records: the slowest sale in the upgrade, s", selling.result())
                    run.report("from the new node's start until it served, s", stages[0])
                    slowest = slowest_sale(this.https(), lambda: not this.sql("SELECT FROM key_history_gap"))
                    run.report("until the old ledger was in the history, s", time.monotonic() - began)
                    run.report("the slowest sale meanwhile, s", slowest)
                    assert this.sql("SELECT count(*) FROM key_changes") == [(meters,)]
                    began = time.monotonic()
                    this.https().call("GET", "/v1/reports/key-changes?sgc=201457")
                    run.report("key change progress, s", time.monotonic() - began)
            finally:
                stages.append(None)
