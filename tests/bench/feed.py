"""How fast the feed is read at each place in a large ledger, and what an import of sales takes."""
import contextlib
import http.client
import json
import pathlib
import ssl
import time

from api import drn
from ledgers import FIRST_SERIAL, SALES_PER_METER, filled_node
from postgres import Cluster
from program import BINARY, wait_until
from seal import timed
from service import serve

ENTRIES_PER_MEASURE = 100_000
CURSOR = "SELECT format('1.%%s.%%s', last, to_hex(tag)) FROM positions WHERE last > %s ORDER BY last LIMIT 1"
IMPORTED = "SELECT count(*), pg_total_relation_size('imported_sales') FROM imported_sales"
KEY = "--sgc 201457 --krn 1 --ti 1 --ea 11".split()


def entries_a_second(node, cursor):
    """For one reader on one connection, which parses each page before it asks for the next."""
    settings, count = node.settings, 0
    signed_in = {"Authorization": f"Bearer {node.https().access_token}"}
    context = ssl.create_default_context(cafile=settings["ca_file"])
    with contextlib.closing(http.client.HTTPSConnection(settings["host"], settings["http_port"],
                                                        context=context)) as connection:
        began = time.monotonic()
        while count < ENTRIES_PER_MEASURE:
            connection.request("GET", f"/v1/feed?after={cursor}", headers=signed_in)
            page = json.load(connection.getresponse())
            assert page["entries"]
            count, cursor = count + len(page["entries"]), page["next"]
        return count / (time.monotonic() - began)


def feed(run, folder):
    with Cluster(folder / "postgres") as cluster:
        cluster.set("max_wal_size", "4GB")
        with filled_node(folder / "node", cluster, run.ledger_rows) as node:
            wait_until(lambda: time.sleep(1) or not node.sql("SELECT FROM placeable LIMIT 1"), 3600)
            places = {"start": 0, "middle": run.ledger_rows // 2,
                      "end": run.ledger_rows - 2 * ENTRIES_PER_MEASURE}
            cursors = [node.sql(CURSOR, place)[0][0] for place in places.values()]
            rates = run.in_turn(*(lambda cursor=cursor: entries_a_second(node, cursor) for cursor in cursors))
            for place, rate in zip(places, rates):
                run.compare(f"entries a second at the {place} of {run.ledger_rows:,}", rate, rates[0],
                            "of the start")
                run.report("  at the least", min(rate), f"and {max(rate):,.0f} at the most")


def peak_megabytes(process):
    status = pathlib.Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def importing(run, folder):
    """Each row has a token and its TID, so no module is asked."""
    with Cluster(folder / "postgres") as cluster:
        cluster.set("max_wal_size", "4GB")
        for rows in run.ledger_rows // 10, run.ledger_rows:
            numbers = [drn(FIRST_SERIAL + serial) for serial in range(rows // SALES_PER_METER)]
            with open(folder / "old.csv", "w") as file:
                file.write("meter,token,tid,kwh\n")
                for row in range(rows):
                    token, tid = row * 7_919_000_003, 6_000_000 + row // 50
                    file.write(f"{numbers[row % len(numbers)]},{token:020},{tid},25\n")
            with serve(folder / "node", cluster.new_database()) as node:
                seconds, megabytes = timed(BINARY, "ledger", "import", folder / "old.csv", *KEY,
                                           "--client", node.client_file)
                (count, size), = node.sql(IMPORTED)
                assert count == rows
                run.report(f"{rows:,} rows: imported a second", rows / seconds)
                run.report("  peak MB of the command", megabytes)
                run.report("  peak MB of the node", peak_megabytes(node.process))
                run.report("  bytes a row, without its TID", size / rows)
