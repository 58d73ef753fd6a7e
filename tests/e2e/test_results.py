"""fetchTokenResult and safe replay, on two nodes."""
import concurrent.futures
import uuid

import pytest

from api import METER, Thrift, meter, refused
from program import scratch
from service import dev


@pytest.fixture(scope="module")
def other_node(service):
    with scratch() as home, dev(home, database=service.database) as running:
        yield running


@pytest.fixture(scope="module")
def replayer(service):
    return service.add_user("replayer", "vend", "--safe-replay", "on")


def test_a_message_id_issues_anew_and_fetches_the_latest(client):
    first, second = client.credit(message_id="same"), client.credit(message_id="same")
    assert first != second
    with refused("EParamRange"):
        client.credit(amount=-1, message_id="same")
    assert client.fetchTokenResult("same") == second


@pytest.mark.parametrize("message_id", ["", "'); DROP TABLE users; --", '{"a\\",NULL}', "NULL", "naïve\n☃"])
def test_a_message_id_is_only_text(client, message_id):
    tokens = client.credit(message_id=message_id)
    assert client.fetchTokenResult(message_id) == tokens


def test_a_user_never_sees_anothers_result(service, client):
    client.credit(message_id="mine")
    with refused("ECacheMiss"):
        service.thrift(service.add_user("neighbour")).fetchTokenResult("mine")


def test_sign_ins_tids_and_results_hold_on_every_node(client, other_node):
    elsewhere = Thrift(other_node.settings, client.access_token)
    here = client.credit(time="2026-03-02T12:00:00", message_id="here")
    assert elsewhere.credit(time="2026-03-02T12:00:00")[0].tid == here[0].tid + 1
    assert elsewhere.fetchTokenResult("here") == here


def test_a_request_sent_after_a_miss_is_served(client):
    with refused("ECacheMiss"):
        client.fetchTokenResult("again")
    assert client.credit(message_id="again") == client.fetchTokenResult("again")


def test_safe_replay_returns_the_same_tokens_and_refuses_other_arguments(service, replayer):
    client = service.thrift(replayer)
    tokens = client.credit(meter(sgc=123457), message_id="sale")
    assert client.issueCreditToken(meter(sgc=123457), 0, 100, 12345, 0, message_id="sale") == tokens
    with refused("EParamRange", "other arguments", "transferAmount=100"):
        client.credit(meter(sgc=123457), amount=101, message_id="sale")
    assert client.fetchTokenResult("sale") == tokens
    assert service.sql("SELECT outcome FROM ledger WHERE message_id = 'sale' ORDER BY id") == [
        ("issued",), ("refused",)]


def test_a_refused_request_may_be_mended_under_its_message_id(service, replayer):
    client = service.thrift(replayer)
    with refused("EKeystore.NotFound"):
        client.credit(meter(sgc=555555), message_id="typo")
    assert client.credit(message_id="typo") == client.credit(message_id="typo")


def test_racing_replays_on_two_nodes_issue_once(service, other_node, replayer):
    clients = [node.thrift(replayer) for node in (service, other_node) for _ in range(4)]
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as threads:
        for _ in range(25):
            sale = str(uuid.uuid4())
            results = list(threads.map(lambda client: client.credit(message_id=sale), clients))
            assert results == [results[0]] * len(clients)
            assert service.sql("SELECT count(*) FROM requests WHERE message_id = %s", sale) == [(1,)]


def test_an_idempotency_key_gives_safe_replay_to_any_user(service, client):
    def sell(amount):
        body = {"meterConfig": METER, "subclass": 0, "transferAmount": amount}
        return service.https().call("POST", "/v1/tokens/credit", body, {"Idempotency-Key": "web-1"})
    first = sell(50)
    assert sell(50) == first
    assert client.fetchTokenResult("web-1")[0].tokenDec == first["tokens"][0]["tokenDec"]
    with refused("EParamRange", "other arguments"):
        sell(51)
