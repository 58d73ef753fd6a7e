"""A database link that goes silent in mid-commit, behind a proxy that keeps it open."""
import concurrent.futures

import pytest

from api import refused
from counted import await_trouble, outcomes, readiness, unless_refused
from program import scratch, wait_until
from relay import FIRST_COMMIT, SECOND_COMMIT
from service import serve

HOLDING_LOCKS = """SELECT FROM pg_locks JOIN pg_stat_activity USING (pid)
                   WHERE wait_event = 'ClientRead' AND locktype IN ('advisory', 'transactionid')
                     AND datname = current_database() AND query_start < now() - interval '0.5 seconds'"""
BACKENDS = "SELECT FROM pg_stat_activity WHERE client_port = ANY (%s)"


@pytest.fixture(scope="module")
def near(cluster):
    with scratch() as home, serve(home, cluster.new_database()) as running:
        for name in "vendor", "bystander":
            running.add_user(name, "vend", "--safe-replay", "on", "--units-per-day", 10**6)
        yield running


@pytest.fixture
def far(cluster, near, link, folder):
    url = near.database.replace(f":{cluster.port}/", f":{link.port}/")
    with serve(folder, url, database={"timeout_seconds": 2}) as running:
        yield running
        link.mend()


@pytest.mark.parametrize("commit", [FIRST_COMMIT, SECOND_COMMIT], ids=["first", "second"])
def test_one_silent_connection_holds_up_nobody(near, far, link, commit):
    name = "first" if commit == FIRST_COMMIT else "second"
    vendor, beside = far.thrift("vendor"), far.thrift("bystander")
    others = near.thrift("bystander"), near.thrift("vendor"), beside
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        link.trap(commit, "hold_sync")
        vend = thread.submit(unless_refused, vendor.credit, message_id=name)
        wait_until(link.has_sprung)
        for client in others:
            assert client.credit()
        wait_until(lambda: near.sql(BACKENDS + " AND query_start < now() - interval '0.5 seconds'",
                                    link.held_ports()))
        assert not vend.done() and near.sql(HOLDING_LOCKS) == []
        tokens = vend.result()
    assert bool(tokens) == (commit == SECOND_COMMIT)
    again = near.thrift("vendor").credit(message_id=name)
    assert again == (tokens or again) and outcomes(near, name).count("issued") == 1


def test_a_request_that_arrives_after_its_refusal_spends_nothing(near, far, link):
    client = far.thrift(near.add_user("capped", "vend", "--units-per-day", 100))
    link.trap(FIRST_COMMIT, "hold_request")
    with refused("EService"):
        client.credit(message_id="late")
    wait_until(lambda: near.sql("SELECT FROM results WHERE request NOT IN (SELECT id FROM requests)"))
    held = link.held_ports()
    link.mend()
    wait_until(lambda: not near.sql(BACKENDS, held))  # it has been ended, or has read to the hang-up
    assert outcomes(near, "late") in ([], ["refused"]) and client.credit()


def test_a_node_that_goes_silent_for_good_has_its_request_settled(near, far, link):
    vendor = far.thrift("vendor")
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        link.trap(FIRST_COMMIT, "hold_sync", then_stall=True)
        vend = thread.submit(vendor.credit, message_id="orphan")
        wait_until(link.has_sprung)
        assert near.thrift("vendor", timeout=60).credit(message_id="orphan")
        with refused("EService"):
            vend.result()
    assert sorted(outcomes(near, "orphan")) == ["abandoned", "issued"]
    await_trouble(far, "does not answer")
    link.mend()
    wait_until(lambda: readiness(far)[0] == 200 and unless_refused(vendor.credit))


def test_a_backend_that_is_stuck_in_any_other_statement_is_ended(near, far, link):
    administrator = far.https()
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        # A node that can connect again ends the backend itself.
        link.trap(r"(?s)^B.*units per day: 7", "hold_sync", then_stall=True)
        change = thread.submit(administrator.call, "PATCH", "/v1/users/bystander", {"unitsPerDay": 7})
        wait_until(lambda: link.has_sprung() and near.sql(HOLDING_LOCKS))
        with refused("EService"):
            change.result()
    wait_until(lambda: not near.sql(HOLDING_LOCKS))
    near.await_log("ended a stuck backend")
