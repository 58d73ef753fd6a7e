"""What the ledger stores of a call, and what its readers make of it."""
import concurrent.futures
import csv
import random
import re
import time

from api import MANUAL, ApiException, code_of, drn, meter, refused, to
from counted import counted_node, sell, total_issued
from program import wait_until
from service import serve

IS_TALLIED = "SELECT next_id > (SELECT max(id::text)::uuid FROM requests) FROM tally"
AGE_THE_LEDGER = """
    UPDATE counter_readings SET at = at - '2 h'::interval, asked_at = asked_at - '2 h'::interval;
    CREATE TEMP TABLE moved AS
    SELECT id, (left(first_id_at(at - '2 h'::interval)::text, 14) || right(id::text, -14))::uuid AS new
    FROM requests;
    UPDATE results SET request = new, at = at - '2 h'::interval FROM moved WHERE request = id;
    UPDATE requests q SET id = new, at = at - '2 h'::interval FROM moved WHERE q.id = moved.id;
    UPDATE sweep SET next_id = first_id_at('epoch');
    UPDATE tally SET next_id = first_id_at('epoch')"""


def test_a_sale_is_in_typed_columns(service, client):
    client.credit(meter(drn=drn(7), ti=3, **MANUAL), amount=12.5, subclass=1, message_id="typed")
    assert service.sql("SELECT arguments FROM requests WHERE message_id = 'typed'") == [(None,)]
    assert service.sql("""SELECT operation, host(address), pan / 10 % 1e11, sgc, krn, ti, ea, subclass, amount
                          FROM sales WHERE message_id = 'typed'""") == [
        ("issueCreditToken", "127.0.0.1", int(drn(7)), 201457, 1, 3, 11, 1, 12.5)]


def test_any_call_is_replayed_and_shown_as_it_was_made(service):
    """A replay compares the line that the stored columns give with the one that the new call gives."""
    client = service.thrift(service.add_user("replayer", "vend,engineer", "--safe-replay", "on"))
    draw, issued = random.Random(62055), 0
    for number in range(300):
        config = meter(drn=draw.choice([drn(number), "0100000000008", "600727000000000009"]),
                       ea=draw.choice([7, 11]), tct=draw.choice([1, 2]), ti=draw.choice([0, 1, 99]),
                       doe=draw.choice(["0000", "0000", "9912"]), allowKrnUpdate=draw.random() < 0.5,
                       allowKenUpdate=draw.random() < 0.5, allow3Kct=draw.random() < 0.5,
                       newConfig=draw.choice([None, None, None, to(201457, 1, 2)]))
        amount = draw.choice([0.0, -0.0, 1, 0.1, 1e-7, 0.00012, -3.5, 1e15, 1e16, 1e22, draw.random() * 1e6])
        arguments = config, draw.choice([0, 1, 4]), amount, 1772452800, draw.choice([0, 1, 4, 5])
        call = draw.choice([client.issueCreditToken, client.issueCreditToken, client.issueMseToken])
        try:
            tokens = call(*arguments, message_id=str(number))
        except ApiException:
            continue
        issued += 1
        assert call(*arguments, message_id=str(number)) == tokens
    assert issued > 150
    assert service.sql("SELECT count(*) > 30 FROM requests WHERE arguments IS NULL") == [(True,)]


def test_numbers_too_large_for_their_columns_are_refused_and_recorded(service):
    body = {"messageId": "huge", "subclass": 2**40, "transferAmount": 1,
            "meterConfig": {"drn": drn(1), "ea": 11, "tct": 2, "sgc": 2**40, "krn": 1, "ti": 1, "ken": 255}}
    assert code_of(service.https().call, "POST", "/v1/tokens/credit", body) == "EParamRange"
    assert f"sgc={2**40} " in service.sql("SELECT arguments FROM ledger WHERE message_id = 'huge'")[0][0]


def test_a_daily_limit_holds_exactly_across_batches_and_nodes(folder, database):
    with (serve(folder / "a", database) as a, serve(folder / "b", database) as b,
          concurrent.futures.ThreadPoolExecutor(16) as threads):
        a.add_user("capped", "vend", "--units-per-day", 1000)

        def spend(number):
            client, amounts = (a, b)[number % 2].thrift("capped"), [60, 35, 7, 7, 1] + [1] * 20
            return sum(each for each in amounts if not code_of(client.credit, meter(drn=drn(number)), each))
        assert sum(threads.map(spend, range(16))) == 1000
        assert a.sql("SELECT sum(amount) FROM spending") == [(1000,)]


def test_a_free_tid_is_found_in_any_pattern_of_used_ones(service, client):
    draw, used = random.Random(62055), set()
    midnight = 1772409600 // 60
    for _ in range(200):
        wanted, is_fixed = midnight + draw.randrange(-40, 120), draw.random() < 0.1
        expected = wanted
        while not is_fixed and (expected in used or expected % 1440 == 1):
            expected += 1
        timing = (wanted - 725846400 // 60, 2) if is_fixed else (wanted * 60, 1)
        assert client.issueCreditToken(meter(), 0, 1, *timing)[-1].tid == expected - 1388534400 // 60
        used.add(expected)


def test_reconciling_reads_the_tally_and_not_the_old_ledger(folder, database):
    def report(node):
        return [{name: value for name, value in period.items() if name not in ("from", "until")} |
                {"unknownOutcomes": [each["messageId"] for each in period["unknownOutcomes"]]}
                for period in node.cli_json("reconcile")["periods"]]

    with counted_node(folder, database) as node:
        client = node.thrift()
        for number in range(30):
            sell(client, number, message_id=str(number))
            if number % 7 == 0:
                report(node)
        node.sql("""UPDATE results SET outcome = 'unknown', token = NULL, signer = NULL
                    WHERE request = (SELECT id FROM requests WHERE message_id = '3')""")
        before = report(node)
        assert [(each["used"], each["charged"], each["unknownOutcomes"]) for each in before] == [
            (30, 29, ["3"])]

        node.sql(AGE_THE_LEDGER)
        wait_until(lambda: node.sql(IS_TALLIED)[0][0])
        assert report(node) == before and total_issued(node) == 29
        node.sql("UPDATE sweep SET next_id = first_id_at(now() + interval '1 day')")
        wait_until(lambda: "counting the latest totals again" in node.log.read_text())
        assert report(node) == before and total_issued(node) == 29
        wait_until(lambda: node.sql(IS_TALLIED)[0][0])
        node.sql("TRUNCATE requests, results")
        assert report(node) == before


def test_a_search_by_user_pages_through_every_entry_in_order(folder, database):
    with serve(folder, database) as node:
        client, other = node.thrift(), node.thrift(node.add_user("other"))
        for number in range(20):
            client.credit(message_id=str(number))
            other.credit()
            if number == 9:
                node.sql(AGE_THE_LEDGER)
        https, found, before = node.https(), [], ""
        while before is not None:
            page = https.call("GET", f"/v1/ledger?user=admin&limit=3{before}")
            found += [int(entry["messageId"]) for entry in page["entries"]]
            before = page["next"] and f"&before={page['next']}"
        assert found == list(reversed(range(20)))
        hour_ago = time.strftime("%FT%TZ", time.gmtime(time.time() - 3600))
        for side, numbers in ("until", range(10)), ("from", range(10, 20)):
            text = https.send("GET", f"/v1/ledger.csv?user=admin&{side}={hour_ago}")[2]
            assert sorted(map(int, re.findall(r",admin,(\d+),", text))) == list(numbers)


def test_a_search_by_outcome_and_supply_group(service):
    client, https = service.thrift(service.add_user("filtered", "vend,engineer")), service.https()
    client.credit(message_id="sold")
    client.credit(message_id="open")
    client.credit(meter(newConfig=to(201461, 8)), message_id="moved")
    client.issueKeyChangeTokens(meter(), to(201461, 8), message_id="changed")
    with refused("EKeystore.NotFound"):
        client.credit(meter(sgc=555555), message_id="no key")
    service.sql("DELETE FROM results WHERE request = (SELECT id FROM requests WHERE message_id = 'open')")
    for terms, message_ids in {"outcome=refused": ["no key"], "outcome=pending": ["open"],
                               "outcome=unknown": [],
                               "outcome=Issued&from=2020-01-01": ["changed", "moved", "sold"],
                               "sgc=201461": ["changed", "moved"], "sgc=555555": ["no key"], "sgc=20146": [],
                               "sgc=201457&outcome=issued": ["changed", "moved", "sold"]}.items():
        found, before = [], ""
        while before is not None:
            page = https.call("GET", f"/v1/ledger?user=filtered&limit=2&{terms}{before}")
            found += [entry["messageId"] for entry in page["entries"]]
            before = page["next"] and f"&before={page['next']}"
        lines = https.send("GET", f"/v1/ledger.csv?user=filtered&{terms}")[2].splitlines()
        assert found == [row["message_id"] for row in csv.DictReader(lines)] == message_ids, terms
    for terms, words in ("outcome=sold", "issued, refused"), ("sgc=-1", "sgc"):
        with refused("EParamRange", words):
            https.call("GET", f"/v1/ledger?{terms}")


def test_tokens_are_shown_only_once_the_audit_trail_says_so(service, client):
    def reads():
        return service.sql("SELECT action, subject FROM audit WHERE actor = 'reader' AND action ~ '^ledger' "
                           "ORDER BY id")

    https = service.https(service.add_user("reader", "audit"))
    token = client.credit(meter(drn=drn(4242)))[-1].tokenDec
    paths = f"/v1/ledger?meter={drn(4242)}", "/v1/ledger.csv"
    for path in *paths, "/v1/ledger?user=nobody":
        assert https.send("GET", path)[0] == 200
    assert reads() == [("ledger searched", f"meter {drn(4242)}"), ("ledger exported", "the whole ledger")]
    service.sql("ALTER TABLE audit ADD CONSTRAINT full_up CHECK (action !~ '^ledger') NOT VALID")
    replies = [service.https().send("GET", path) for path in paths]
    service.sql("ALTER TABLE audit DROP CONSTRAINT full_up")
    assert [(status, token in text.replace("-", "")) for status, _, text in replies] == [(503, False)] * 2


def test_the_command_searches_and_exports(service, folder):
    client = service.thrift(service.add_user("exported"))
    tokens = [client.credit(meter(drn=drn(number)))[-1].tokenDec for number in range(1100)]
    table = service.cli("ledger", "--user", "exported", "--outcome", "issued", "--sgc", 201457, "--limit", 2)
    assert [token in table.replace(" ", "") for token in tokens[-3:]] == [False, True, True]
    older = service.cli_json("ledger", "--user", "exported", "--before", table.split()[-1])["entries"]
    assert older[0]["tokens"][0]["tokenDec"] == tokens[-3]
    assert service.cli("ledger", "--user", "nobody") == "Nothing matches.\n"

    service.cli("ledger", "--user", "exported", "--out", folder / "all.csv")
    with open(folder / "all.csv", encoding="utf-8-sig") as file:
        assert [row["token"].replace("-", "") for row in csv.DictReader(file)] == tokens[::-1]
    assert "cannot write" in service.cli("ledger", "--out", folder / "no/folder.csv", status=1)
    assert "--limit" in service.cli("ledger", "--csv", "--limit", 5, status=1)
