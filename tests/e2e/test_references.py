"""Why a token was made: references, purposes and reserved tokens, on counted keys."""
import concurrent.futures
import csv
import threading

import pytest

from api import SPECIAL_RESERVED, meter, refused
from books import TEST_SALE, Reader, await_positions, csv_rows, entries, entry_of, kwh, void, write_list
from counted import MODULES
from program import scratch, wait_until
from rehearsal import SGC
from relay import FIRST_COMMIT, SECOND_COMMIT, Relay
from service import serve
from utility import STEADY, config, open_utility, slip


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home, open_utility(home, cluster.new_database()) as running:
        yield running


def sell(https, number, units=100, **fields):
    sale = {"drn": number, "subclass": 0, "transferAmount": units}
    return https.call("POST", "/v1/tokens/credit", sale | fields)


def issued_for(utility, number):
    return entries(utility.https, meter=number, outcome="issued")


def test_a_repeat_by_any_user_gets_the_first_slip_and_it_works(utility):
    wall, other = utility.new_wall_meter(), utility.new_user("sell")
    first = utility.sell(wall.drn, reference="QK7 41")
    assert "isReplay" not in first
    for again in (sell(other, wall.drn, reference="QK7 41"), utility.sell(wall.drn, reference=" QK7 41 "),
                  utility.sell(wall.drn, reference="QK7 41", meterConfig=config(drn=wall.drn, krn=2))):
        assert (again["isReplay"], again["user"], again["tokens"]) == (True, "admin", first["tokens"])
        assert again["slip"]["text"] == first["slip"]["text"]
    with refused("EParamRange", "other arguments"):
        utility.sell(wall.drn, reference="QK7 41", meterConfig=config(drn=wall.drn, ti=2))
    assert utility.sell(wall.drn, reference="QK7 41", dryRun=True)["isReplay"]
    wall.follow(again["slip"]["text"])
    assert len(issued_for(utility, wall.drn)) == 1
    assert "isReplay" not in utility.sell(utility.new_meter(), reference="QK7 41")
    assert "isReplay" not in utility.sell(wall.drn, reference="qk7 41")
    assert len(entries(utility.https, reference="QK7 41", outcome="issued")) == 2


@pytest.mark.parametrize("change", [{"transferAmount": 101}, {"subclass": 1}, {"purpose": "grant"},
                                    {"flags": SPECIAL_RESERVED}])
def test_other_arguments_under_a_reference_are_refused(utility, change):
    number = utility.new_meter(STEADY)
    utility.sell(number, reference="pay")
    with refused("EParamRange", "reference 'pay' has tokens for other arguments"):
        utility.sell(number, reference="pay", **change)
    assert len(issued_for(utility, number)) == 1


def test_a_refused_call_leaves_its_reference_free_and_a_replay_passes_a_block(utility):
    number, till = utility.new_meter(STEADY), utility.new_user("sell", "--kwh-per-token", 5)
    with refused("EAuthentication.Permission", "limited"):
        sell(till, number, reference="pay")
    first = utility.sell(number, reference="pay")
    assert "isReplay" not in first
    utility.call("PUT", f"/v1/meters/{number}/block", {"reason": "Stolen"})
    assert utility.sell(number, reference="pay")["tokens"] == first["tokens"]
    with refused("EAuthentication.Permission"):
        sell(utility.new_user("sell", "--supply-groups", SGC), number, reference="pay")


@pytest.mark.parametrize("reference", ["", " ", "x" * 101, "two\nlines", "a\0b"])
def test_an_unfit_reference_is_refused(utility, reference):
    with refused("EParamRange", "reference"):
        utility.sell(utility.new_meter(STEADY), reference=reference)


def test_two_nodes_and_many_users_at_once_make_one_token(folder, database):
    def call(caller, reference):
        start.wait()
        return caller.call("POST", "/v1/tokens/credit", TEST_SALE | {"reference": reference})

    with (serve(folder / "a", database) as a, serve(folder / "b", database) as b,
          concurrent.futures.ThreadPoolExecutor(6) as pool):
        callers = [node.https(user) for user in ("admin", a.add_user("x"), a.add_user("y"))
                   for node in (a, b)]
        start = threading.Barrier(len(callers))
        for reference in "abcde":
            replies = list(pool.map(call, callers, reference * len(callers)))
            assert len({tuple(slip(reply)) for reply in replies}) == 1
            assert sum("isReplay" not in reply for reply in replies) == 1
        assert a.sql("SELECT count(*) FROM ledger WHERE outcome = 'issued'") == [(5,)]


def test_a_repeat_waits_for_the_call_that_holds_its_reference(folder, cluster, database, link):
    def node(name, relay):
        return serve(folder / name, database.replace(str(cluster.port), str(relay.port)), admin_url=database)

    call = "POST", "/v1/tokens/credit", TEST_SALE | {"reference": "r"}
    with (Relay(cluster.port) as tap, node("a", link) as slow, node("b", tap) as quick,
          concurrent.futures.ThreadPoolExecutor() as pool):
        callers = slow.https(), quick.https(quick.add_user("other"))
        link.trap(SECOND_COMMIT, "hold_request")
        first = pool.submit(callers[0].call, *call)
        wait_until(link.has_sprung)
        tap.trap(FIRST_COMMIT, "hold_reply")
        second = pool.submit(callers[1].call, *call)
        wait_until(tap.has_sprung)
        tap.mend()
        link.mend()
        assert second.result()["isReplay"] and second.result()["tokens"] == first.result()["tokens"]


def test_once_its_token_is_pruned_a_repeat_is_refused_for_the_stated_time(folder, database):
    def age(days):
        utility.service.sql("UPDATE meter_references SET at = now() - make_interval(days => %s)", days)

    with open_utility(folder, database) as utility:
        number = utility.new_meter(STEADY)
        utility.sell(number, reference="pay")
        await_positions(utility.service)
        utility.service.sql("DELETE FROM results; DELETE FROM requests")
        age(39)
    body = {"drn": number, "subclass": 0, "transferAmount": 100, "reference": "pay"}
    settings = {"modules": MODULES, "retention": {"ledger_days": 10, "reference_days": 30},
                "log": {"level": "debug"}}
    with serve(folder, database, **settings) as service:
        service.await_jobs("retention")
        with refused("EReference.AlreadyIssued", "already issued"):
            service.https().call("POST", "/v1/tokens/credit", body)
        age(41)
    with serve(folder, database, **settings) as service:
        wait_until(lambda: not service.sql("SELECT FROM meter_references"))
        assert "isReplay" not in service.https().call("POST", "/v1/tokens/credit", body)


def test_a_user_has_a_default_purpose_and_may_be_limited_to_some(utility):
    name = utility.service.add_user("welfare", "vend", "--purposes", "grant,test", "--default-purpose",
                                    "grant")
    number, welfare = utility.new_meter(STEADY), utility.as_user(name)
    utility.service.thrift(name).credit(meter(drn=number, sgc=STEADY), 500)
    sell(welfare, number, 10, purpose="test")
    with refused("EAuthentication.Permission", "purpose sale"):
        sell(welfare, number, purpose="sale")
    with refused("EParamRange", "purpose"):
        utility.call("PATCH", f"/v1/users/{name}", {"defaultPurpose": "sale"})
    assert [entry["purpose"] for entry in issued_for(utility, number)] == ["test", "grant"]
    rows = csv_rows(utility.https, "/v1/reports/sales.csv", user=name, split="purpose")
    assert {row["purpose"]: row["amount"] for row in rows} == {"grant": "50.0", "test": "1.0"}
    assert kwh(utility.https, "amount", user=name) == [51]
    assert kwh(utility.https, "amount", user=name, purpose="grant") == [50]


def test_a_monthly_grant_that_is_run_twice_is_issued_once(utility, folder):
    def batch(out):
        said = utility.service.cli("batch", meters, *grant, "--out", folder / out)
        return said, list(csv.DictReader((folder / out).open()))

    grant = "--kwh", 50, "--purpose", "grant", "--reference", "free-01"
    numbers = [utility.new_meter(STEADY) for _ in range(5)]
    meters = write_list(folder / "poor.csv", [{"meter": number} for number in numbers[:3]])
    _, first = batch("first.csv")
    write_list(meters, [{"meter": number} for number in numbers])
    void(utility.https, entries(utility.https, meter=numbers[0])[0]["id"])
    said, second = batch("second.csv")
    assert [row["token"] for row in second[:3]] == [row["token"] for row in first]
    assert [row["is_replay"] for row in second] == ["yes, and voided", "yes", "yes", "", ""]
    assert "3 rows had been issued" in said and "1 had been voided" in said
    assert len(entries(utility.https, reference="free-01", purpose="grant")) == 5
    assert "Nothing new was issued" in utility.service.cli("issue", "credit", "--meter", numbers[0], *grant)


def test_a_column_is_a_reference_only_on_the_operators_word(utility, folder):
    def batch(out, *words):
        return utility.service.cli("batch", file, "--out", folder / out, *words)

    number = utility.new_meter(STEADY)
    file = write_list(folder / "paid.csv", [{"meter": number, "kwh": 5, "Reference": "P1"}])
    assert "give --column 'Reference=reference'" in batch("a", "--dry-run")
    for out in "bc":
        assert "only copied" not in batch(out, "--column", "Reference=reference")
    assert [entry["reference"] for entry in issued_for(utility, number)] == ["P1"]


def test_a_reserved_token_counts_once_however_it_is_collected_or_voided(utility, folder):
    def figures():
        await_positions(utility.service)
        return kwh(utility.https, "amount", "repeated", "voided", "net", user="kiosk")

    wall = utility.new_wall_meter(STEADY)
    kiosk = utility.as_user(utility.service.add_user("kiosk"))
    copies = [sell(kiosk, wall.drn, 500, flags=SPECIAL_RESERVED) for _ in range(3)]
    assert [wall.enter(slip(copy)) for copy in copies] == ["Accept", "UsedError", "UsedError"]
    assert figures() == [150, 100, 0, 50]
    assert len(entries(utility.https, user="kiosk", only="repeated")) == 2
    for voids, copy in enumerate(copies, 1):
        void(utility.https, entry_of(utility.https, copy))
        assert figures() == [150, max(100 - 50 * voids, 0), 50 * voids, 50 * (voids < 3)]

    number = utility.new_meter(STEADY)
    meters = write_list(folder / "poor.csv", [{"meter": number}])
    for out in "ab":
        utility.service.cli("batch", meters, "--kwh", 7, "--reserved", "--out", folder / out)
    sales = [entry for entry in Reader().catch_up(utility.service)
             if entry["type"] == "sale" and entry["drn"] == number]
    assert [(sale["isReservedTid"], sale["tid"] % 1440) for sale in sales] == [(True, 1)] * 2
    assert [entry.get("isRepeat") for entry in issued_for(utility, number)] == [True, None]
