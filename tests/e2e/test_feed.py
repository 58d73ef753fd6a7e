"""The feed: each sale, void and change to a record once, in order, on any node."""
import concurrent.futures
import json
import re

import pytest

from api import refused
from books import Reader, await_positions, entry_of, void
from program import run, running, wait_until
from rehearsal import SGC
from relay import SECOND_COMMIT
from sealing import back_up, restore
from service import serve
from two_people import as_user
from utility import STEADY, open_utility


@pytest.fixture
def utility(folder, database):
    with open_utility(folder, database) as running_utility:
        yield running_utility


def ids(fed):
    return [entry["messageId"] for entry in fed if entry["type"] == "sale"]


def test_it_tells_each_change_in_order_and_no_token(utility):
    service, reader = utility.service, Reader(limit=2)
    assert reader.catch_up(service, utility.https) == [] and reader.cursor
    number = utility.new_meter()
    sale = utility.sell(number, 255, reference="pay 1")
    with refused("EParamRange"):
        utility.sell(number, -1)
    void(utility.https, entry_of(utility.https, sale))
    utility.call("PUT", f"/v1/meters/{number}/block", {"reason": "Stolen"})
    utility.call("DELETE", f"/v1/meters/{number}")

    fed = reader.catch_up(service, utility.https)
    kinds = [entry.get("change", entry["type"]) for entry in fed]
    assert kinds[0] == "added" and sorted(kinds[1:3]) == ["changed", "sale"]
    assert kinds[3:] == ["void", "changed", "deleted"]
    sold, voided = fed[kinds.index("sale")], fed[3]
    assert sold.items() >= {"drn": number, "amount": "25.5", "reference": "pay 1", "purpose": "sale"}.items()
    assert sold["newConfig"]["toKrn"] == 2 and sold["tid"] == sale["tokens"][-1]["tid"]
    assert (voided["sale"], voided["amount"]) == (sold["id"], "25.5") and "still works" in voided["warning"]
    assert fed[4]["blockReason"] == "Stolen"
    assert not re.search(r"\d{20}", json.dumps(fed))
    assert reader.read(utility.https) == []
    for at, entry in enumerate(fed):
        assert Reader(entry["cursor"]).read(utility.https) == fed[at + 1:]


def test_a_sale_that_was_pending_comes_after_those_that_overtook_it(folder, cluster, database, link):
    behind = database.replace(str(cluster.port), str(link.port))
    with (serve(folder / "a", behind, admin_url=database) as slow, serve(folder / "b", database) as quick,
          concurrent.futures.ThreadPoolExecutor() as pool):
        reader, client = Reader(), slow.thrift()
        link.trap(SECOND_COMMIT, "hold_request")
        pending = pool.submit(client.credit, message_id="first")
        wait_until(link.has_sprung)
        quick.thrift().credit(message_id="second")
        assert ids(reader.catch_up(quick)) == ["second"]
        link.mend()
        pending.result()
        assert ids(reader.catch_up(slow)) == ["first"]
        assert Reader().read(quick.https()) == reader.entries


def test_readers_on_two_nodes_get_each_sale_of_a_load_once(folder, database):
    with (serve(folder / "a", database) as a, serve(folder / "b", database) as b,
          concurrent.futures.ThreadPoolExecutor() as pool):
        load = "bench", "--vends", 1500, "--seconds", 600, "--connections", 8
        loads = [pool.submit(node.cli, *load) for node in (a, b)]
        reader, nodes = Reader(limit=97), [a.https(), b.https()]
        while not all(each.done() for each in loads):
            nodes.reverse()
            reader.read(nodes[0])
        reader.catch_up(a)
        issued = [each for each, in a.sql("SELECT id::text FROM ledger WHERE outcome = 'issued'")]
        assert len(issued) >= 3000 and sorted(entry["id"] for entry in reader.entries) == sorted(issued)
        assert Reader().read(nodes[0]) == reader.entries  # in pages that are large enough to be read ahead


def test_the_role_report_reads_its_own_groups_and_nothing_else(utility):
    own, other = utility.new_meter(STEADY), utility.new_meter(SGC)
    for number in own, other:
        utility.sell(number)
    warehouse = utility.new_user("report", "--supply-groups", STEADY)
    assert {entry["drn"] for entry in Reader().catch_up(utility.service, warehouse)} == {own}
    assert [row["sgc"] for row in warehouse.call("GET", "/v1/reports/sales")["rows"]] == [STEADY]
    for path in "/v1/ledger", f"/v1/meters/{own}", "/v1/audit", "/v1/users":
        with refused("EAuthentication.Permission"):
            warehouse.call("GET", path)


def test_a_cursor_that_was_pruned_says_so_and_where_to_go_on(folder, database):
    with serve(folder, database) as service:
        client, early, late = service.thrift(), Reader(), Reader()
        client.credit(message_id="read")
        early.catch_up(service)
        client.credit(message_id="missed")
        late.catch_up(service)
        service.sql("UPDATE positions SET at = at - interval '3 days'")
        client.credit(message_id="kept")
        await_positions(service)
    with serve(folder, database, retention={"ledger_days": 1}) as service:
        wait_until(lambda: service.sql("SELECT FROM positions WHERE ids = '{}'"))
        https = service.https()
        status, _, text = https.send("GET", f"/v1/feed?after={early.cursor}")
        assert (status, json.loads(text)["eCode"]) == (410, "EFeed.Pruned")
        resumption = re.search(r"give (\S+)\.$", json.loads(text)["eMsgEn"])[1]
        for reader in late, Reader(resumption), Reader():
            assert ids(reader.read(https)) == ["kept"]
        for odd in "7", "1.-1.0", "2.1.1", "1.1.zz":
            with refused("EParamRange", "after"):
                Reader(odd).read(https)


def test_a_cursor_that_a_restore_lost_says_so_even_when_its_position_is_used_again(folder, cluster, database):
    def follow(name, *words, **options):
        service.cli("feed", "--out", folder / name, *words, **options)
        return ids(map(json.loads, (folder / name).read_text().splitlines()))

    with serve(folder, database) as service:
        service.thrift().credit(message_id="saved")
        reader = Reader()
        reader.catch_up(service)
        safe, dump = reader.cursor, back_up(database, folder / "dump")
        service.thrift().credit(message_id="lost")
        reader.catch_up(service)
        assert follow("old.jsonl") == ["saved", "lost"]
    with serve(folder, restore(dump, cluster.new_database())) as service:
        with refused("EFeed.Lost", "restore"):
            reader.read(service.https())
        for number in range(9):
            service.thrift().credit(message_id=str(number))
        with refused("EFeed.Lost", "restore"):
            reader.catch_up(service)
        assert ids(Reader(safe).read(service.https())) == list("012345678")
        assert follow("old.jsonl", status=1) == ["saved", "lost"]
        assert follow("new.jsonl", "--continue", folder / "old.jsonl") == list("012345678")


def test_the_command_follows_it_across_a_crash_and_a_restart_of_the_node(folder, database):
    def saved():
        return ids(map(json.loads, out.read_text().split("\n")[:-1])) if out.exists() else []

    out = folder / "feed.jsonl"
    with serve(folder, database) as service:
        ports = {name: service.settings[name] for name in ("port", "http_port")}
        warehouse = as_user(service, service.add_user("warehouse", "report"))
        service.thrift().credit(message_id="a")
        await_positions(service)
        assert ids(map(json.loads, warehouse.cli("feed").splitlines())) == ["a"]
        warehouse.cli("feed", "--out", out)
        assert "already has" in warehouse.cli("feed", "--out", out, "--after", "1.0.0", status=1)
    with open(out, "a") as file:
        file.write('{"cursor":"1.9')
    words = "feed", "--out", out, "--client", warehouse.client_file
    with running(*words, "--follow", log=folder / "feed.log",
                 ready=lambda: "Waiting" in (folder / "feed.log").read_text()) as follower:
        for name in "bc":
            with serve(folder, database, listen=ports) as service:
                service.thrift().credit(message_id=name)
                wait_until(lambda: saved()[-1] == name)
        assert "Another" in run(*words, status=1).stderr
        follower.kill()
        follower.wait()
    assert saved() == ["a", "b", "c"]
