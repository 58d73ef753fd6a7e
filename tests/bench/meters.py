"""What meter records cost: importing them, selling by them, and the help desk's questions."""
import contextlib
import functools
import json
import os
import random
import subprocess
import time
import types
from statistics import median

from api import drn
from ledgers import FIRST_SERIAL, SALES_PER_METER, small_and_large
from postgres import Cluster
from program import BINARY
from rates import vends
from reports import compare_reports
from scale import megabytes
from service import serve

TEST_SGC = 201457
QUESTIONS = 40
MILLION = 1_000_000


def import_records(node, file, count):
    """Returns the seconds, and the command's peak MB."""
    with file.open("w") as rows:
        rows.writelines(f"{drn(FIRST_SERIAL + serial)}\n" for serial in range(count))
    began = time.monotonic()
    words = (BINARY, "meters", "import", file, "--client", node.client_file, "--json", f"--sgc={TEST_SGC}",
             "--krn=1", "--ti=1", "--ea=11")
    peak = 0
    with subprocess.Popen(words, stdout=subprocess.PIPE) as command:
        while command.poll() is None:
            with contextlib.suppress(TypeError):  # it has just ended
                peak = megabytes(types.SimpleNamespace(process=command), "VmHWM")
            time.sleep(0.1)
        assert json.load(command.stdout)["added"] == count
    return time.monotonic() - began, peak


def questions_of(node, meters):
    """For each kind of question, a measure: the median ms, each time for other meters."""
    https, draw = node.https(), random.Random(meters)

    def diagnose(number, token, finding):
        assert https.call("POST", "/v1/tokens/diagnose",
                          {"drn": number, "tokenDec": token})["finding"] == finding

    def page(number, _):
        assert https.call("GET", f"/v1/meters/{number}")
        assert https.call("GET", f"/v1/meters/{number}/history")["entries"]

    def timed(question):
        def measure():
            took = []
            for _ in range(QUESTIONS):
                number = drn(FIRST_SERIAL + 5 * draw.randrange(1, meters // 5))  # in TEST_SGC
                (token,), = node.sql("""SELECT token FROM requests q JOIN results ON request = q.id
                                        WHERE pan BETWEEN %s AND %s LIMIT 1""",
                                     int(f"600727{number}0"), int(f"600727{number}9"))
                began = time.monotonic()
                question(number, token)
                took.append(1000 * (time.monotonic() - began))
            return median(took)
        return measure

    return {"a meter's page": timed(page),
            "diagnosis: sold": timed(lambda number, token: diagnose(number, token, "sold")),
            "diagnosis: other-meter": timed(lambda _,
                                            token: diagnose(drn(FIRST_SERIAL), token, "other-meter")),
            "diagnosis: mistyped": timed(lambda number, token: diagnose(number, token[1:], "mistyped")),
            "diagnosis: unknown": timed(lambda number, _: diagnose(number, "1" * 20, "unknown"))}


def compare_sales(run, node, meters):
    def rate(*how):
        return functools.partial(vends, node, run.seconds, 64, "--meters", meters, *how)
    in_full, by_number = run.in_turn(rate("--http"), rate("--by-number", "--spend-allowance"))
    run.report("JSON API with a full meterConfig, vends a second", median(in_full))
    run.compare("by number, vends a second", by_number, in_full, "of that")


def meter_records(run, folder):
    """The month's report is measured here too, since filling the ledgers takes long."""
    meters = run.ledger_rows // SALES_PER_METER
    with small_and_large(run, folder) as (small, large):
        sizes = {small: meters // 10, large: meters}
        (_, few), (seconds, many) = (import_records(node, folder / "list.csv", sizes[node]) for node in sizes)
        run.report(f"import of {meters:,} records, a second", meters / seconds)
        run.compare("the command's peak MB", [many], [few], "times that for a tenth")
        run.compare("the node's peak MB", [megabytes(large, "VmHWM")], [megabytes(small, "VmHWM")],
                    "times that for a tenth")
        for node in sizes:
            node.sql("VACUUM ANALYZE meters")
        os.sync()
        at_a_tenth, at_whole = (questions_of(node, sizes[node]) for node in sizes)
        for name in at_whole:
            tenth, whole = run.in_turn(at_a_tenth[name], at_whole[name])
            run.compare(f"{name}, ms", whole, tenth, "times that at a tenth")
        compare_reports(run, small, large)
        began = time.monotonic()
        large.https().call("GET", f"/v1/reports/key-changes?sgc={TEST_SGC}")
        run.report("key change progress, s", time.monotonic() - began)
        compare_sales(run, large, meters)


def selling(run, folder):
    """With a million records, by number against in full."""
    with Cluster(folder / "postgres") as cluster, serve(folder / "this", cluster.new_database()) as this:
        import_records(this, folder / "list.csv", MILLION)
        for statement in "VACUUM ANALYZE", "CHECKPOINT":
            this.sql(statement)
        compare_sales(run, this, MILLION)
