"""Taking over from another system, and putting back what a restore lost."""
import concurrent.futures
import contextlib
import re
import shutil
import time

import pytest

from api import METER, SPECIAL_RESERVED, code_of, drn, refused, unix_time
from books import TEST_SALE, Reader, await_positions, entries, kwh, write_list
from counted import MODULES, await_trouble, readiness
from program import run, scratch, wait_until
from rehearsal import SGC
from relay import SECOND_COMMIT
from sealing import back_up, restore
from service import serve
from utility import STEADY, Utility, WallMeter, config, digits, open_utility, slip

KEY = {"sgc": STEADY, "krn": 1, "ti": 1, "ea": 11}


@contextlib.contextmanager
def successor(old, folder, url):
    """Another service, whose module has the same keys."""
    shutil.copytree(old.service.client_file.parent / "emulator", folder / "emulator")
    with serve(folder, url, modules=MODULES) as service:
        yield Utility(service, old.kmc, set())


@pytest.fixture(scope="module")
def systems(cluster):
    with (scratch() as home, open_utility(home / "old", cluster.new_database()) as old,
          successor(old, home / "new", cluster.new_database()) as new):
        yield old, new


def take_in(utility, folder, rows, *words, **options):
    return utility.service.cli_json("ledger", "import", write_list(folder / "old.csv", rows), *words,
                                    **options)


def counts(outcome, *names):
    return [outcome[name] for name in names or ("added", "known", "inLedger")]


def give_record(utility, number, sgc=STEADY, **changes):
    utility.call("PUT", f"/v1/meters/{number}", {"meterConfig": config(sgc, **changes)})


def diagnose(utility, number, token):
    return utility.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": token})


def test_tokens_tids_and_times_are_all_used_afterwards(systems, folder):
    old, new = systems
    walls = [old.new_wall_meter(STEADY) for _ in range(3)]
    rows, now = [], time.strftime("%FT%TZ", time.gmtime())
    for wall, column in zip(walls, ("token", "tid", "time")):
        give_record(new, wall.drn)
        for _ in range(4):
            token = old.sell(wall.drn)["tokens"][0]
            assert wall.enter([token["tokenDec"]]) == "Accept"
            rows.append({"meter": wall.drn, **KEY,
                         column: {"token": token["tokenDec"], "tid": token["tid"], "time": now}[column]})
    rows.append(rows[-1])  # in case the minute turned during those sales
    before = new.service.sql("SELECT count(*) FROM used_tids")
    assert counts(take_in(new, folder, rows, "--dry-run")) == [13, 0, 0]
    assert new.service.sql("SELECT count(*) FROM used_tids") == before
    assert counts(take_in(new, folder, rows)) == [13, 0, 0]
    assert counts(take_in(new, folder, rows[::-1])) == [0, 13, 0]
    for wall in walls:
        assert wall.enter(slip(new.sell(wall.drn))) == "Accept"
    assert counts(take_in(new, folder, rows), "added", "clashes") == [0, 0]


def test_the_help_desk_names_the_source_and_the_books_keep_it_apart(systems, folder):
    old, new = systems
    number, other = old.new_meter(STEADY), old.new_meter(STEADY)
    listed, forged = (slip(old.sell(number, units))[0] for units in (125, 999))
    for each in number, other:
        give_record(new, each)
    own, reader = kwh(new.https, "amount"), Reader()
    reader.catch_up(new.service)
    take_in(new, folder, [{"meter": number, **KEY, "token": listed, "reference": "pay 4"}], "--source",
            "OldVend")

    found = diagnose(new, number, listed)
    assert found["finding"] == "imported" and "OldVend" in found["advice"]
    assert found["imported"]["transfer"]["scaledAmount"] == "12.5"
    assert "token never sold" not in new.trail(number)
    assert diagnose(new, other, listed)["finding"] == "other-meter"
    assert diagnose(new, number, listed[:-1] + str(9 - int(listed[-1])))["finding"] == "mistyped"
    assert new.call("POST", "/v1/searches", {"text": listed})["imported"][0]["source"] == "OldVend"
    assert new.call("GET", f"/v1/meters/{number}/history")["imported"][0]["source"] == "OldVend"
    assert diagnose(new, number, forged)["finding"] == "never-sold"
    assert "token never sold" in new.trail(number)

    assert kwh(new.https, "amount") == own and entries(new.https, meter=number) == []
    assert kwh(new.https, "amount", imported="true", user="OldVend") == [12.5]
    assert reader.catch_up(new.service) == [] and "balanced" in new.service.cli("reconcile")
    with refused("EReference.AlreadyIssued"):
        new.sell(number, 125, reference="pay 4")


@pytest.mark.parametrize("has_digits", [True, False])
def test_a_key_change_that_the_meter_has_yet_to_take_is_on_its_next_slip(systems, folder, has_digits):
    old, new = systems
    wall = old.new_wall_meter()
    *key_change, credit = slip(old.sell(wall.drn))
    give_record(new, wall.drn, SGC)
    row = {"meter": wall.drn, **KEY, "sgc": SGC, "to_krn": 2, "token": credit,
           "key_change": " ".join(key_change * has_digits)}
    for expected in [1, 1], [0, 0]:
        assert counts(take_in(new, folder, [row], "--source", "OldVend"), "keyChanges",
                      "recordsMoved") == expected
    record = new.record(wall.drn)
    assert record["meterConfig"]["krn"] == 2
    assert [each["source"] for each in record["keyHistory"]] == ["OldVend"]
    assert diagnose(new, wall.drn, key_change[0])["finding"] == "sold"
    sale = new.sell(wall.drn)
    assert digits(sale["pendingKeyChange"]) == key_change
    wall.follow(sale["slip"]["text"])
    assert wall.enter([credit]) == "Accept"


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [2, 0, 3, 1]])
def test_changes_of_one_date_are_put_in_the_order_of_their_keys(systems, folder, order):
    old, new = systems
    wall = old.new_wall_meter(STEADY)
    give_record(new, wall.drn)
    rows = [{"meter": wall.drn, **KEY, "time": "2026-03-02T00:00Z", "ti": ti, "to_ti": ti + 1}
            for ti in (1, 2, 3)]
    rows.append({"meter": wall.drn, **KEY, "time": "2026-03-02T00:00Z", "kwh": 5})
    for expected in [3, 1, 0], [0, 0, 0]:
        outcome = take_in(new, folder, [rows[at] for at in order])
        assert counts(outcome, "keyChanges", "recordsMoved", "otherKeys") == expected
    assert [change["newConfig"]["toTi"] for change in new.record(wall.drn)["keyHistory"]] == [2, 3, 4]
    wall.follow(new.sell(wall.drn)["slip"]["text"])


def test_sales_that_have_only_a_time_are_told_apart_by_its_seconds_and_their_amount(systems, folder):
    def row(second, amount):
        return {"meter": number, **KEY, "time": f"{minute}:{second:02}Z", "kwh": amount}

    new = systems[1]
    number = new.new_meter(STEADY)
    ours = new.sell(number, 330)["tokens"][0]["tid"]
    minute = time.strftime("%FT%R", time.gmtime(unix_time("2014-01-01T00:00") + 60 * ours))
    assert counts(take_in(new, folder, [row(9, 33)])) == [0, 0, 1]
    assert counts(take_in(new, folder, [row(1, 10)]), "added", "clashes") == [1, 1]
    later = [row(2, 40), row(2, 40), row(1, 10)]
    assert [counts(take_in(new, folder, later)) for _ in range(2)] == [[2, 1, 0], [0, 3, 0]]
    assert new.sell(number)["tokens"][0]["tid"] >= ours + 3


def test_lone_tokens_of_a_key_change_get_a_warning(systems, folder):
    old, new = systems
    number = old.new_meter(STEADY)
    rows = [{"meter": number, **KEY, "token": token} for token in slip(old.change_tariff(number, 2))]
    assert "4 rows have a meter test, or a lone token" in new.service.cli(
        "ledger", "import", write_list(folder / "old.csv", rows))


def test_a_list_with_a_fault_names_each_row_and_changes_nothing(systems, folder):
    old, new = systems
    number = old.new_meter(STEADY)
    good = {"meter": number, **KEY, "token": slip(old.sell(number))[0]}
    rows = [good, good | {"ti": 2}, good | {"token": "1234"}, good | {"token": ""}, good | {"sgc": 600099},
            *(good | {"token": "", "time": each} for each in ("2099-01-01T00:00Z", "03/04/2026 10:00")),
            good | {"krn": 2, "to_krn": 3, "token": ""}, good | {"meter": "123"},
            good | {"token": "", "tid": 16_000_000}]
    said = new.service.cli("ledger", "import", write_list(folder / "bad.csv", rows), status=1)
    for row, cause in enumerate(["not valid", "20 digits", "no token, TID or time", "600099", "future",
                                 "--date-order", "cannot be made again", "123", "Is that column the TID"], 3):
        assert re.search(rf"(?im)^\W*row {row}\b.*{cause}", said), said
    assert good["token"] not in said
    assert not new.service.sql("SELECT FROM imported_sales WHERE drn_of(pan) = %s", number)


def test_a_time_without_an_offset_needs_its_zone(systems, folder):
    new, number = systems[1], drn(41)
    rows = [{"meter": number, **KEY, "date": "03/04/2026", "time": "1:05 PM", "kwh": 7}]
    words = "--date-order", "dmy"
    assert "--time-zone" in new.service.cli("ledger", "import", write_list(folder / "a.csv", rows), *words,
                                            status=1)
    take_in(new, folder, rows, *words, "--time-zone", "Africa/Nairobi")
    sale, = new.call("GET", f"/v1/meters/{number}/history")["imported"]
    assert (sale["at"], sale["transfer"]["scaledAmount"]) == ("2026-04-03T10:05:00Z", "7.0")


def test_a_tid_that_was_given_out_again_is_named(systems, folder):
    old, new = systems
    number = old.new_meter(STEADY)
    give_record(new, number)
    ours = new.sell(number, 7)["tokens"][0]
    theirs = old.sell(number, 9, flags=1,
                      tokenTime=unix_time("2014-01-01T00:00") + 60 * ours["tid"])["tokens"][0]
    assert ours["tid"] == theirs["tid"]
    rows = [{"meter": number, **KEY, "token": token["tokenDec"]} for token in (ours, theirs)]
    assert counts(take_in(new, folder, rows), "added", "inLedger", "clashingMeters") == [1, 1, [number]]


def test_a_saved_feed_puts_back_what_a_restore_lost(folder, cluster, database):
    with open_utility(folder, database) as utility:
        steady, moved, tariff = (utility.new_wall_meter(sgc) for sgc in (STEADY, SGC, STEADY))
        steady.follow(utility.sell(steady.drn)["slip"]["text"])
        await_positions(utility.service)
        dump = back_up(database, folder / "dump")
        lost = [utility.sell(steady.drn, reference=str(number)) for number in range(3)]
        lost.append(utility.sell(steady.drn, flags=SPECIAL_RESERVED))
        for sale in lost:
            steady.follow(sale["slip"]["text"])
        moved.follow(utility.sell(moved.drn)["slip"]["text"])
        unentered = utility.change_tariff(tariff.drn, 5)
        await_positions(utility.service)
        utility.service.cli("feed", "--out", folder / "feed.jsonl")
    with serve(folder, restore(dump, cluster.new_database()), modules=MODULES) as service:
        back = Utility(service, utility.kmc, set())
        for expected in [5, 0, 1, 2, 2], [0, 5, 1, 0, 0]:
            outcome = service.cli_json("ledger", "import", folder / "feed.jsonl", "--source",
                                       "the saved feed")
            assert counts(outcome, "added", "known", "inLedger", "keyChanges", "recordsMoved") == expected
        assert diagnose(back, steady.drn, slip(lost[0])[0])["finding"] == "imported"
        with refused("EReference.AlreadyIssued"):
            back.sell(steady.drn, reference="1")
        for wall in steady, moved, tariff:
            sale = back.sell(wall.drn)
            wall.follow(sale["slip"]["text"])
            assert not wall.differs_from(back.record(wall.drn))
        assert digits(sale["pendingKeyChange"]) == slip(unentered)
        back.sell(steady.drn, flags=SPECIAL_RESERVED)
        await_positions(service)
        assert kwh(back.https, "net") == [40] and kwh(back.https, "net", imported="true") == [50]


def test_a_sale_that_was_under_way_at_the_backup_is_not_sold_again(folder, cluster, database, link):
    call = "POST", "/v1/tokens/credit", TEST_SALE | {"reference": "pay", "purpose": "grant"}
    with (serve(folder, database.replace(str(cluster.port), str(link.port)), admin_url=database) as service,
          concurrent.futures.ThreadPoolExecutor() as pool):
        https = service.https()
        link.trap(SECOND_COMMIT, "hold_request")
        sale = pool.submit(https.call, *call)
        wait_until(link.has_sprung)
        dump = back_up(database, folder / "dump")
        link.mend()
        token, = slip(sale.result())
        service.cli("feed", "--out", folder / "feed.jsonl")
    with serve(folder, restore(dump, cluster.new_database())) as service:
        assert service.cli_json("ledger", "import", folder / "feed.jsonl")["added"] == 1
        with refused("EReference.AlreadyIssued"):
            service.https().call(*call)
        digits_only = write_list(folder / "tokens.csv",
                                 [{"meter": METER["drn"], **KEY, "sgc": 201457, "token": token}])
        assert counts(service.cli_json("ledger", "import", digits_only)) == [0, 1, 0]
        assert kwh(service.https(), "count", "amount", imported="true", purpose="grant") == [1, 10]


def test_the_fence_stops_sales_until_its_time_or_until_it_is_lifted(folder, database):
    def fence(*words, **options):
        done = run("ledger", "fence", "--database", database, *words, **options)
        return done.stdout + done.stderr

    with open_utility(folder, database) as utility:
        wall = WallMeter(utility.kmc, utility.new_meter(STEADY), STEADY)
        assert "no fence" in fence() and "days ahead" in fence("--until", "2099-01-01", status=1)
        assert "resumes" in fence("--until", time.strftime("%FT%H:%M+00:00", time.gmtime(time.time() + 7200)))
        assert code_of(utility.sell, wall.drn) in ("EService", "EParamRange")
        await_trouble(utility.service, "refuses TIDs before")
        assert "resumes" not in fence("--lift")
        wait_until(lambda: readiness(utility.service) == (200, "ready"))
        assert wall.enter(slip(utility.sell(wall.drn))) == "Accept"
        assert len(utility.service.sql("SELECT FROM audit WHERE action ~ 'fence'")) == 2
