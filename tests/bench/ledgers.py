"""Large ledgers, for the parts that measure what size costs."""
import contextlib
import pathlib

from api import drn
from postgres import Cluster, query
from service import serve

FILL = (pathlib.Path(__file__).parent / "fill_ledger.sql").read_text()
FIRST_SERIAL = 9_900_000_000
SALES_PER_METER = 10


def pan_of(serial):
    # The Luhn sum of a whole DRN shifts by one place, and the prefix adds 21 to it.
    number = drn(serial)
    total = 21 + sum(int("0246813579"[int(digit)]) for digit in number[::2]) + sum(map(int, number[1::2]))
    return f"600727{number}{-total % 10}"


def fill(url, rows, meters):
    """Needs a sale in the ledger. The meters are drn(FIRST_SERIAL) and those after it."""
    pans = ",".join(pan_of(FIRST_SERIAL + serial) for serial in range(meters))
    script = FILL.replace(":rows", str(rows)).replace(":meters", str(meters)).replace(":pans", f"{{{pans}}}")
    for statement in script, "VACUUM ANALYZE", "CHECKPOINT":
        query(url, statement)


@contextlib.contextmanager
def filled_node(folder, cluster, rows):
    """`stsvend serve` with the test keys, on a ledger of so many sales."""
    url = cluster.new_database()
    with serve(folder, url) as node:
        node.thrift().credit()
    fill(url, rows, rows // SALES_PER_METER)
    with serve(folder, url) as node:
        yield node


@contextlib.contextmanager
def small_and_large(run, folder):
    """Two nodes on one cluster. The first has a tenth of the other's sales and meters."""
    with Cluster(folder / "postgres") as cluster:
        cluster.set("max_wal_size", "4GB")
        with (filled_node(folder / "small", cluster, run.ledger_rows // 10) as small,
              filled_node(folder / "large", cluster, run.ledger_rows) as large):
            yield small, large
