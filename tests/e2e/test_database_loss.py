"""A node whose database goes away, loses its answers, or is set up to lose commits."""
import concurrent.futures

import pytest

from api import drn, meter, refused
from counted import outcomes, unless_refused
from postgres import Cluster, holding, query
from program import scratch, wait_until
from relay import FIRST_COMMIT, SECOND_COMMIT, Relay
from service import serve

WAITING_CLAIMS = "SELECT FROM pg_stat_activity WHERE wait_event = 'relation' AND query ~ '^CALL record_req'"


@pytest.fixture(scope="module")
def own_cluster():
    with scratch() as home, Cluster(home / "postgres") as running:
        yield running


@pytest.fixture(scope="module")
def link(own_cluster):
    with Relay(own_cluster.port) as relay:
        yield relay


@pytest.fixture(scope="module")
def node(own_cluster, link):
    url = own_cluster.url().replace(f":{own_cluster.port}/", f":{link.port}/")
    with scratch() as home, serve(home, url, database={"timeout_seconds": 3}) as running:
        running.database = own_cluster.url()
        yield running


@pytest.fixture
def client(node, link):
    signed_in = wait_until(lambda: unless_refused(node.thrift))
    wait_until(lambda: unless_refused(signed_in.credit))
    yield signed_in
    link.mend()


def test_a_node_refuses_while_the_database_is_down_and_then_goes_on(own_cluster, node, client):
    before, monitor = client.credit(message_id="before"), node.https()
    own_cluster.crash()
    try:
        for _ in range(50):  # which would take minutes if each waited for its time-out
            with refused("EService", "database"):
                client.credit()
        with refused("EService", "database"):
            client.fetchTokenResult("before")
        wait_until(lambda: monitor.send("GET", "/readyz")[0] == 503)
        assert monitor.send("GET", "/healthz")[0] == 200
    finally:
        own_cluster.start()
    assert wait_until(lambda: unless_refused(client.credit))[-1].tid > before[-1].tid
    assert wait_until(lambda: unless_refused(lambda: client.fetchTokenResult("before"))) == before
    wait_until(lambda: monitor.send("GET", "/readyz")[0] == 200)


def test_a_request_whose_first_commit_is_unknown_is_refused_and_settled(node, link, client):
    link.trap(FIRST_COMMIT, "lose_reply")
    with refused("EService"):
        client.credit(message_id="first")
    wait_until(lambda: outcomes(node, "first") == ["refused"])
    with refused("ECacheMiss"):
        client.fetchTokenResult("first")


@pytest.mark.parametrize("action", ["lose_request", "lose_reply"])
def test_tokens_whose_commit_is_unknown_are_saved_again(node, link, client, action):
    link.trap(SECOND_COMMIT, action)
    tokens = client.credit(message_id=action)
    assert link.has_sprung()
    assert client.fetchTokenResult(action) == tokens and outcomes(node, action) == ["issued"]


@pytest.mark.parametrize("action", ["hold_request", "hold_reply"])
def test_after_a_long_loss_a_fetch_tells_whether_the_tokens_were_saved(node, link, client, action):
    link.trap(SECOND_COMMIT, action)
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        vend = thread.submit(client.credit, message_id=action)
        wait_until(link.has_sprung)
        link.cut()
        with refused("EService", "call fetchTokenResult"):
            vend.result()
    link.mend()

    def fetch():
        return client.fetchTokenResult(action)
    if action == "hold_reply":
        assert wait_until(lambda: unless_refused(fetch)) and outcomes(node, action) == ["issued"]
        return
    wait_until(lambda: outcomes(node, action) in (["withheld"], ["abandoned"]))
    wait_until(lambda: unless_refused(client.credit))
    with refused("ECacheMiss"):
        fetch()


def test_a_claim_that_waits_in_vain_costs_no_other_request_its_tokens(node, link, client):
    other = node.thrift()
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        link.trap(FIRST_COMMIT, "hold_reply")
        paid = threads.submit(client.credit, message_id="paid")
        wait_until(link.has_sprung)
        with holding(node.database, "LOCK TABLE used_tids"):
            blocked = threads.submit(other.credit, message_id="blocked")
            wait_until(lambda: node.sql(WAITING_CLAIMS))
            link.mend()
            assert paid.result()
        assert blocked.result()


@pytest.mark.parametrize("setting", ["fsync", "full_page_writes", "synchronous_commit"])
def test_a_setting_that_can_lose_a_commit_raises_an_alert(own_cluster, node, client, setting):
    wait_until(lambda: "EAlert.Durability" not in client.alerts())
    own_cluster.set(setting, "off")
    try:
        wait_until(lambda: f"{setting} = off" in client.alerts().get("EAlert.Durability", ""))
        wait_until(lambda: f"{setting} = off" in node.log.read_text())
    finally:
        own_cluster.set(setting, "on")


def test_a_standby_that_is_not_synchronous_raises_an_alert(own_cluster, folder, client):
    with Cluster(folder / "standby", standby_of=own_cluster):
        wait_until(lambda: "synchronous_standby_names" in client.alerts().get("EAlert.Durability", ""))


def test_commits_are_synchronous_whatever_the_database_prefers(folder, database):
    query(database, f"ALTER DATABASE {database.rpartition('/')[2]} SET synchronous_commit = off")
    with serve(folder, database) as service:
        service.sql("ALTER TABLE results ADD mode text DEFAULT current_setting('synchronous_commit')")
        service.thrift().credit()
        assert service.sql("SELECT mode FROM results") == [("on",)]


def test_a_request_that_the_database_rejects_costs_no_other_its_tokens(folder, database):
    with serve(folder, database) as service, concurrent.futures.ThreadPoolExecutor(8) as threads:
        service.sql("ALTER TABLE requests ADD CHECK (message_id <> 'bad')")

        def vend(serial):
            client, config, name = service.thrift(), meter(drn=drn(serial)), "good" if serial else "bad"
            return [unless_refused(lambda: client.credit(config, message_id=name)) for _ in range(50)]
        bad, *good = threads.map(vend, range(8))
        issued = sum(tokens is not None for sales in good for tokens in sales)
        assert not any(bad)
        assert service.sql("SELECT outcome, count(*) FROM ledger GROUP BY 1") == [("issued", issued)]
