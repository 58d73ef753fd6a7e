"""Sign-ins, and reads that show tokens, in the audit trail."""
import json

import pytest

from api import Https, Thrift, drn, meter, refused
from counted import counted_node, sell
from program import scratch, wait_until
from rehearsal import SGC
from service import PASSWORD, serve


@pytest.fixture(scope="module")
def node(cluster):
    with scratch() as home, counted_node(home, cluster.new_database()) as running:
        yield running


def trail(service, query):
    """The oldest first."""
    entries = service.https().call("GET", f"/v1/audit?{query}")["entries"]
    return [(entry["action"], entry["subject"], entry["detail"]) for entry in entries[::-1]]


def test_a_sign_in_is_recorded_with_its_address_and_shown_on_request(node):
    user = node.add_user("roamer")
    node.thrift(user, source="127.0.0.7")
    node.https(user)
    assert trail(node, f"kind=sign-in&user={user}") == [("signed in", "127.0.0.7", ""),
                                                        ("signed in", "127.0.0.1", "")]
    assert trail(node, f"user={user}") == [] and len(trail(node, f"user={user}&kind=all")) == 2
    assert "signed in" not in [action for action, _, _ in trail(node, "")]


def test_a_failed_sign_in_is_recorded_but_not_a_name_that_may_be_a_password(node):
    user = node.add_user("fumbler")
    for name in user, "hunter2-secret":
        with refused("ESignin.Authentication"):
            Thrift(node.settings, source="127.0.0.8").sign_in(name, "not the password")

    def failures():
        return node.sql("SELECT actor, split_part(detail, ';', 1) FROM audit "
                        "WHERE action = 'sign-in failed' AND subject = '127.0.0.8'")
    wait_until(lambda: len(failures()) == 2)
    assert set(failures()) == {(user, "wrong password"), ("(unknown)", "no such user")}


def test_sign_ins_for_each_vend_are_counted_in_a_few_entries(folder, database):
    with serve(folder, database) as service:
        user = service.add_user("till")
        for _ in range(40):
            service.thrift(user).credit()
    details = [each for each, in service.sql("SELECT detail FROM audit WHERE actor = 'till' ORDER BY id")]
    assert details[0] == "" and len(details) <= 3
    assert sum(int(detail.replace("once,", "1").split()[1]) for detail in details[1:]) == 39


def test_every_read_that_shows_a_token_is_recorded_without_it(node):
    user = node.add_user("reader", "vend,audit", "--safe-replay", "on")
    thrift, https = node.thrift(user), node.https(user)
    token = sell(thrift, 3, message_id="sale").tokenDec
    assert trail(node, f"user={user}") == []
    reads = [lambda: thrift.fetchTokenResult("sale"),
             lambda: thrift.credit(meter(drn=drn(3), sgc=SGC), message_id="sale"),
             *(lambda path=path: https.send("GET", path)[2].replace("-", "")
               for path in ("/v1/tokens?messageId=sale", f"/v1/ledger?meter={drn(3)}", "/v1/ledger.csv"))]
    for count, read in enumerate(reads, 1):
        assert token in str(read())
        entries = trail(node, f"user={user}&kind=read")
        assert len(entries) == count and entries[-1][2].endswith("from 127.0.0.1")
    assert trail(node, f"user={user}") == entries and trail(node, f"user={user}&kind=change") == []
    assert token not in json.dumps(entries) + node.flush_log()

    node.sql("ALTER TABLE audit ADD CONSTRAINT closed CHECK (false) NOT VALID")
    try:
        for read in reads[:2]:
            with refused("EService"):
                read()
        assert all("EService" in answer and token not in answer for answer in (read() for read in reads[2:]))
        assert sell(thrift, 4)
    finally:
        node.sql("ALTER TABLE audit DROP CONSTRAINT closed")


def test_the_command_filters_and_pages(node):
    clerk = Https(node.settings).sign_in(node.add_user("clerk", "admin"), PASSWORD)
    for limit in range(5):
        clerk.call("PATCH", "/v1/users/clerk", {"unitsPerDay": limit})
    newest = node.cli_json("audit", "--user", "clerk", "--limit", 2)
    older = node.cli_json("audit", "--user", "clerk", "--before", newest[-1]["id"], "--from", "2020-01-01")
    assert [entry["detail"] for entry in newest + older] == [f"units per day: {n}" for n in (4, 3, 2, 1, 0)]
    assert "keys loaded" in node.cli("audit") and "127.0.0.1" in node.cli("audit", "--kind", "sign-in")
    assert "No entry matches" in node.cli("audit", "--until", "2020-01-01")
    assert "any of change, read, sign-in" in node.cli("audit", "--kind", "login", status=1)
    assert "from" in node.cli("audit", "--from", "yesterday", status=1)
    assert node.https().call("GET", "/v1/audit?user=%27%20OR%20true")["entries"] == []
    with refused("EParamRange", "user"):
        node.https().call("GET", "/v1/audit?user=a%00b")
