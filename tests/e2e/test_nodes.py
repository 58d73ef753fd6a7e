"""What one node says and does about a request that is under way on another."""
import concurrent.futures
import time

import pytest
from thrift.transport.TTransport import TTransportException

from api import METER, Https, Thrift, is_closed, refused
from counted import outcomes
from postgres import holding
from program import run, scratch, wait_until
from relay import FIRST_COMMIT, SECOND_COMMIT
from service import serve

# A node trusts what it has read of an access token for a second.
SESSION_MEMORY_SECONDS = 1


@pytest.fixture(scope="module")
def near(cluster):
    """A node with nothing wrong."""
    with scratch() as home, serve(home, cluster.new_database()) as running:
        yield running


@pytest.fixture
def far(cluster, near, link, folder):
    """A node that reaches the database through `link`."""
    url = near.database.replace(f":{cluster.port}/", f":{link.port}/")
    with serve(folder, url, database={"timeout_seconds": 20}) as running:
        yield running
        link.mend()


@pytest.fixture
def later(far, link):
    """Starts a call on another thread."""
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        yield threads.submit
        link.mend()


def hold_vend(far, link, later, commit, message_id):
    client = far.thrift()
    link.trap(commit, "hold_request")
    vend = later(client.credit, message_id=message_id)
    wait_until(link.has_sprung)
    return vend


def start_waiting_fetch(near, later, message_id):
    """Returns once the fetch has found the request open, and has looked at it again."""
    def has_looked_twice():
        looks.update(near.sql("""SELECT query_start FROM pg_stat_activity WHERE datname = current_database()
                                 AND query LIKE 'CALL settle($1, $1,%%' AND query_start > %s""", began))
        return len(looks) > 1

    looks, began = set(), near.sql("SELECT now()")[0][0]
    fetch = later(near.thrift().fetchTokenResult, message_id)
    wait_until(has_looked_twice)
    return fetch


def await_old_miss(near, message_id):
    """Older than the margin within which it would rule out even a request that arrived after it."""
    old = "SELECT FROM misses WHERE message_id = %s AND at < now() - interval '0.1 s'"
    wait_until(lambda: near.sql(old, message_id))


def test_a_fetch_waits_for_a_request_in_flight_on_another_node(near, far, link, later):
    vend = hold_vend(far, link, later, SECOND_COMMIT, "in flight")
    fetch = start_waiting_fetch(near, later, "in flight")
    assert not vend.done() and not fetch.done()
    link.mend()
    assert fetch.result() == vend.result()


def test_a_miss_rules_out_a_request_that_is_on_its_way_to_the_database(near, far, link, later):
    vend = hold_vend(far, link, later, FIRST_COMMIT, "on its way")
    with refused("ECacheMiss"):
        near.thrift().fetchTokenResult("on its way")
    await_old_miss(near, "on its way")
    link.mend()
    with refused("EService", "has already said"):
        vend.result()
    assert outcomes(near, "on its way") == ["refused"]
    assert far.thrift().credit(message_id="on its way")


@pytest.mark.parametrize("api", ["thrift", "https"])
def test_a_miss_rules_out_a_request_whose_access_token_is_being_checked(near, far, link, later, api):
    client, name = near.thrift(), f"checked over {api}"
    link.trap(r"(?s)^B.*[0-9A-Fa-f]{64}", "hold_request")
    if api == "thrift":
        vend = later(Thrift(far.settings, client.access_token).credit, message_id=name)
    else:
        body = {"messageId": name, "meterConfig": METER, "subclass": 0, "transferAmount": 1}
        vend = later(Https(far.settings, client.access_token).call, "POST", "/v1/tokens/credit", body)
    wait_until(link.has_sprung)
    with refused("ECacheMiss"):
        client.fetchTokenResult(name)
    await_old_miss(near, name)
    link.mend()
    with refused("EService", "has already said"):
        vend.result()
    assert near.sql("SELECT minute FROM requests WHERE message_id = %s", name) == [(None,)]


def test_a_fetch_finds_a_request_that_was_recorded_while_it_wrote_its_miss(near, far, later):
    fetcher = far.thrift()
    with holding(near.database, "LOCK TABLE misses IN SHARE MODE"):
        fetch = later(fetcher.fetchTokenResult, "meanwhile")
        waiting = "SELECT FROM pg_locks WHERE NOT granted AND relation = 'misses'::regclass"
        wait_until(lambda: near.sql(waiting))
        tokens = near.thrift().credit(message_id="meanwhile")
    assert fetch.result() == tokens


def test_a_fetch_settles_a_dead_nodes_request(near, far, link, later):
    vend = hold_vend(far, link, later, SECOND_COMMIT, "orphan")
    fetch = start_waiting_fetch(near, later, "orphan")
    far.process.kill()
    far.process.wait()
    link.cut()
    with refused("ECacheMiss"):
        fetch.result()
    with pytest.raises(TTransportException):
        vend.result()
    assert outcomes(near, "orphan") == ["abandoned"]


def test_a_dead_nodes_request_is_settled_unasked_and_refunded(near, far, link, later, folder):
    user = near.add_user("capped", "vend", "--units-per-day", 100)
    link.trap(SECOND_COMMIT, "hold_request")
    later(far.thrift(user).credit, message_id="unasked")
    wait_until(link.has_sprung)
    client = near.thrift(user)
    with refused("EAuthentication.Permission", "a day"):
        client.credit()
    far.process.kill()
    far.process.wait()
    link.cut()
    with serve(folder / "successor", near.database):
        wait_until(lambda: outcomes(near, "unasked") == ["abandoned"])
    assert client.credit()
    with refused("EAuthentication.Permission", "a day"):
        client.credit(amount=1)


def test_a_node_that_was_taken_for_dead_withholds_its_tokens(near, far, link, later):
    vend = hold_vend(far, link, later, SECOND_COMMIT, "cut off")
    link.cut()
    with refused("ECacheMiss"):
        near.thrift().fetchTokenResult("cut off")
    link.mend()
    with refused("EService", "given up"):
        vend.result()
    assert near.sql("SELECT outcome, token FROM ledger WHERE message_id = 'cut off'") == [("abandoned", None)]


@pytest.mark.parametrize("commit", [FIRST_COMMIT, SECOND_COMMIT], ids=["first", "second"])
def test_sigterm_finishes_the_requests_in_flight(near, far, link, later, commit):
    idle = far.thrift()
    vend = hold_vend(far, link, later, commit, "last")
    far.process.terminate()
    assert is_closed(idle.socket) and far.process.poll() is None
    link.mend()
    assert vend.result() == near.thrift().fetchTokenResult("last")
    assert far.process.wait(30) == 0


@pytest.mark.parametrize("change", ["disable", "password"])
def test_a_change_to_a_user_takes_effect_on_every_node(near, far, change):
    user = near.add_user(f"leaver-{change}")
    first = near.thrift(user)
    clients = first, Thrift(far.settings, first.access_token), far.thrift(user)
    assert all(client.credit() for client in clients)
    run("user", change, user, "--database", near.database, stdin="another password")
    time.sleep(SESSION_MEMORY_SECONDS + 0.1)  # the promised bound, which a poll would not check
    for client in clients:
        with refused("EAuthentication.Token"):
            client.credit()
    for node in near, far:
        with refused("ESignin.Permission" if change == "disable" else "ESignin.Authentication"):
            node.thrift(user)
