"""A database that answers and yet cannot take a vend."""
import concurrent.futures
import contextlib
import signal

import pytest

from api import refused
from counted import (await_sale, await_trouble, counted_node, metric, outcomes, readiness, sell,
                     unless_refused)
from postgres import Cluster, holding, query
from program import run, scratch, wait_until
from rehearsal import Kmc, Module
from service import serve

QUICK = {"timeout_seconds": 1}
BACKENDS = "SELECT count(*) FROM pg_stat_activity WHERE application_name LIKE 'stsvend %'"


@pytest.fixture(scope="module")
def cluster():
    with scratch() as home, Cluster(home / "postgres") as running:
        yield running


@pytest.fixture
def node(folder, database):
    with counted_node(folder, database, database=QUICK) as service:
        yield service


def transactions_left(node):
    return metric(node, "stsvend_module_transactions_left")


def check(folder):
    return run("check", "--config", folder / "serve.yaml", status=1).stdout


def test_a_read_only_database(folder, cluster, node):
    client = node.thrift()
    with cluster.setting("default_transaction_read_only", "on"):
        await_trouble(node, "read-only")
        with refused("EService", "read-only"):
            sell(client)
        assert "read-only" in check(folder)
    await_sale(node, client)
    wait_until(lambda: '"selling again"' in node.log.read_text())
    assert '"cannot sell"' in node.log.read_text()


def failing(table, error):
    return (f"""CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE {error}; END';
                CREATE TRIGGER fail BEFORE INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION fail()""",
            "DROP FUNCTION fail CASCADE")


@pytest.mark.parametrize("fault, mend, words", [
    (*failing("results", "disk_full"), "disk is full"),
    (*failing("results", "io_error"), "cannot commit"),
    (*failing("used_tids", "disk_full"), "disk is full"),
    ("ALTER TABLE results ADD CONSTRAINT fail CHECK (token IS NULL OR token = repeat('0', 120))",
     "ALTER TABLE results DROP CONSTRAINT fail", None)], ids=["full", "broken", "tids", "tokens"])
def test_a_table_that_cannot_be_written_costs_one_transaction_at_most(folder, node, fault, mend, words):
    client, before = node.thrift(), transactions_left(node)
    node.sql(fault)
    for _ in range(20 if words else 1):
        assert unless_refused(sell, client) is None
    if words:
        await_trouble(node, words)
        assert words in client.alerts()["EAlert.CannotSell"] and words in check(folder)
    assert before - transactions_left(node) <= 1
    node.sql(mend)
    await_sale(node, client)
    wait_until(lambda: not node.sql("SELECT FROM ledger WHERE outcome IS NULL"))
    assert "balanced" in node.cli("reconcile")


def test_requests_that_wait_for_a_slow_module_are_called_off(folder, database):
    with (Module(folder, "module", "--baud", 9600, timeout_ms=30_000) as module,
          concurrent.futures.ThreadPoolExecutor(30) as threads,
          serve(folder, database, modules=[{"link": module.link}]) as node):
        Kmc(folder).add_key().load(node, module)
        clients, before = [node.thrift() for _ in range(30)], transactions_left(node)
        module.freeze()  # so that they still wait when the fault comes
        sales = [threads.submit(unless_refused, sell, client, n) for n, client in enumerate(clients)]
        wait_until(lambda: node.sql("SELECT count(*) FROM requests") == [(30,)])
        fault, mend = failing("results", "io_error")
        node.sql(fault)
        module.process.send_signal(signal.SIGCONT)
        issued = sum(sale.result() is not None for sale in sales)
        assert issued < 20 and before - transactions_left(node) <= issued + 3
        node.sql(mend)
        await_sale(node, clients[0])
        assert "balanced" in node.cli("reconcile")


def test_a_commit_that_is_cancelled_as_it_ends_is_settled(node):
    node.sql("""CREATE FUNCTION cancel() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN PERFORM pg_cancel_backend(pg_backend_pid()); RETURN NULL; END';
                CREATE CONSTRAINT TRIGGER cancel AFTER INSERT ON requests INITIALLY DEFERRED
                FOR EACH ROW WHEN (NEW.message_id = 'cancelled') EXECUTE FUNCTION cancel()""")
    with refused("EService"):
        sell(node.thrift(), message_id="cancelled")
    wait_until(lambda: node.sql("SELECT outcome FROM results") == [("refused",)], 10)


@pytest.mark.parametrize("table", ["results", "misses"])
def test_an_idle_node_notices_too(node, table):
    with holding(node.database, f"LOCK TABLE {table}"):
        await_trouble(node, "database")
    await_sale(node, node.thrift())


def test_while_the_standby_is_away_no_token_leaves_and_backends_stay_few(folder, cluster, node):
    with Cluster(folder / "standby", standby_of=cluster) as standby, contextlib.ExitStack() as undo:
        cluster.wait_for_standby()
        undo.callback(cluster.set, "synchronous_standby_names", "")
        clients = [node.thrift() for _ in range(8)]
        sell(clients[0])
        standby.crash()

        def try_everything(client):
            for _ in range(3):
                assert unless_refused(sell, client, message_id="away") is None
                assert unless_refused(node.thrift) is None
        with concurrent.futures.ThreadPoolExecutor(len(clients)) as threads:
            tries = [threads.submit(try_everything, client) for client in clients]
            most = 0
            while concurrent.futures.wait(tries, timeout=0.1).not_done:
                most = max(most, node.sql(BACKENDS)[0][0])
        assert [each.result() for each in tries] and most <= 16 + 2  # two may be on their way out
        await_trouble(node, "standby")
        assert "standby" in check(folder)
        standby.start()
        await_sale(node, clients[0])
        wait_until(lambda: set(outcomes(node, "away")) <= {"refused", "abandoned"})


def test_a_node_sells_fetches_and_reports_on_three_connections(folder, cluster):
    query(cluster.url(), "CREATE ROLE frugal LOGIN")
    query(cluster.url(), "CREATE DATABASE frugal OWNER frugal")
    url = cluster.url("frugal").replace("stsvend@", "frugal@")
    with counted_node(folder, url):
        pass
    query(cluster.url(), "ALTER ROLE frugal CONNECTION LIMIT 3")
    assert "may open 3" in run("check", "--config", folder / "serve.yaml").stdout
    with (counted_node(folder, url, admin_url=cluster.url("frugal")) as node,
          concurrent.futures.ThreadPoolExecutor(8) as threads):
        def work(serial):
            client = node.thrift()
            for sale in range(10):
                token = sell(client, serial, message_id=f"{serial} {sale}")
                assert client.fetchTokenResult(f"{serial} {sale}")[-1] == token
                assert node.https().call("GET", "/v1/ledger?limit=1")["entries"]
        list(threads.map(work, range(8)))
        assert readiness(node) == (200, "ready")
