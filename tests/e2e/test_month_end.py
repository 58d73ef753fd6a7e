"""Voids, and a ledger that agrees with the reports in any time zone."""
import concurrent.futures
import datetime
import fractions
import random

import pytest

from api import METER, code_of, drn, refused
from books import csv_rows, entries, entry_of, kwh, void, write_list
from past_sales import await_totals, move, report, utc
from program import scratch
from rehearsal import SGC
from service import serve
from two_people import approve, open_office, waiting
from utility import STEADY, open_utility, slip

NAIROBI = "Africa/Nairobi"


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home, open_utility(home, cluster.new_database()) as running:
        yield running


def test_a_void_adds_an_entry_edits_none_and_the_token_still_works(utility):
    wall, right = utility.new_wall_meter(STEADY), utility.new_meter(STEADY)
    before = kwh(utility.https, "amount", "count", "voided", "net")
    wrong = utility.sell(wall.drn, 250, reference="pay 9")
    entry, other = (entry_of(utility.https, sale)
                    for sale in (wrong, utility.sell(right, 250, purpose="replacement")))
    rows = "SELECT l::text FROM ledger l WHERE id = %s", entry
    stored = utility.service.sql(*rows)

    said = utility.service.cli("ledger", "void", entry, "--reason", "<b>Wrong</b> meter", "--replacement",
                               other)
    assert "still works" in said and utility.service.sql(*rows) == stored
    after = kwh(utility.https, "amount", "count", "voided", "net")
    assert [new - old for new, old in zip(after, before)] == [50, 2, 25, 25]
    found = utility.call("POST", "/v1/tokens/diagnose", {"drn": wall.drn, "tokenDec": slip(wrong)[0]})
    assert "<b>Wrong</b> meter" in found["advice"] and "still works" in found["advice"]
    for shown in (found["sale"], entries(utility.https, meter=wall.drn)[0],
                  utility.sell(wall.drn, 250, reference="pay 9"),
                  utility.call("POST", "/v1/reprints", {"id": entry})):
        assert (shown["void"]["replacement"], shown["void"]["user"]) == (other, "admin")
    assert csv_rows(utility.https, "/v1/ledger.csv", meter=wall.drn)[0]["void_reason"] == "<b>Wrong</b> meter"
    assert "sale voided" in utility.trail(wall.drn) and wall.enter(slip(wrong)) == "Accept"
    assert "balanced" in utility.service.cli("reconcile")


def test_what_cannot_be_voided_is_refused_with_the_cause(utility):
    number = utility.new_meter(STEADY)
    sale = utility.sell(number)
    entry = entry_of(utility.https, sale)
    assert code_of(utility.sell, number, -1)
    refusal = entries(utility.https, meter=number, outcome="refused")[0]["id"]
    for words, target, more in (("issued", refusal, {}), ("id of a ledger entry", "7", {}),
                                ("reason", entry, {"reason": " "}),
                                ("token", entry, {"reason": slip(sale)[0]}),
                                ("own replacement", entry, {"replacement": entry}),
                                ("replacement", entry, {"replacement": refusal})):
        with refused("EParamRange", words):
            void(utility.https, target, **more)
    with refused("ECacheMiss"):
        void(utility.new_user("operate", "--supply-groups", SGC), entry)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        codes = list(pool.map(lambda _: code_of(void, utility.https, entry), range(4)))
    assert sorted(codes, key=str) == ["EOutdated"] * 3 + [None]


def test_a_void_and_an_import_wait_for_a_second_person(folder, database):
    with open_office(folder, database) as office:
        sale = office.first.call("POST", "/v1/tokens/meter-test", {"subclass": 0, "control": 1})
        entry = entry_of(office.first, sale)
        request = waiting(office.first, "POST", f"/v1/ledger/{entry}/void", {"reason": "A mistake"})
        assert "still works" in str(request["effects"]) and "void" not in entries(office.first)[0]
        assert approve(office.second, request)["result"]["user"] == "admin"
        assert entries(office.first)[0]["void"]["reason"] == "A mistake"

        write_list(folder / "old.csv", [METER | {"time": "2026-03-02T10:00Z"}])
        assert office.service.cli_json("ledger", "import", folder / "old.csv", "--dry-run")["added"] == 1
        request = office.service.cli_json("ledger", "import", folder / "old.csv")["approval"]
        assert not office.service.sql("SELECT FROM imported_sales")
        assert approve(office.second, request)["result"]["added"] == 1


@pytest.fixture(scope="module")
def november(cluster):
    """Sales around the ends of a month, of which some were voided today."""
    with scratch() as home, serve(home, cluster.new_database(), reports={"time_zone": NAIROBI}) as node:
        draw, times = random.Random(25), {}
        callers = [node.https(), node.https(node.add_user("kiosk"))]
        for number in range(120):
            config = METER | {"drn": drn(number), "sgc": draw.choice([201457, 123457])}
            draw.choice(callers).call("POST", "/v1/tokens/credit", {
                "messageId": str(number), "meterConfig": config,
                "subclass": draw.choice([0, 0, 1, 4]), "transferAmount": draw.randrange(1, 9000),
                "purpose": draw.choice(["sale", "grant"])})
            times[str(number)] = (utc(draw.choice(["2025-11-01", "2025-12-01"]))
                                  + datetime.timedelta(hours=draw.uniform(-30, 30)))
        move(node, times)
        await_totals(node)
        for entry in draw.sample(entries(callers[0]), 20):
            void(callers[0], entry["id"])
        yield node


def test_each_figure_of_a_report_is_the_sum_of_the_entries_that_its_terms_find(november):
    https = november.https()
    rows = report(https, by="month", split="user,sgc,purpose")["rows"]
    assert len({row["period"] for row in rows}) == 4 and sum(row["voids"] for row in rows) == 20
    for row in rows:
        year, month = map(int, row["period"].split("-"))
        terms = {"from": row["period"], "until": f"{year + month // 12}-{month % 12 + 1:02}",
                 "timeZone": NAIROBI, "finalSgc": row["sgc"]}
        terms |= {name: row[name] for name in ("user", "kind", "purpose")}
        for only, count, amount in (None, "count", "amount"), ("voided", "voids", "voided"):
            found = entries(https, only=only, **terms)
            assert len(found) == row[count] == len(csv_rows(https, "/v1/ledger.csv", only=only, **terms))
            assert (sum(fractions.Fraction(entry["tokens"][-1]["scaledAmount"]) for entry in found)
                    == fractions.Fraction(row[amount]))


def test_the_ledger_takes_a_zone_or_an_offset_and_otherwise_stays_in_utc(november):
    def ids(**terms):
        return [entry["id"] for entry in entries(https, **terms)]

    https = november.https()
    local = entries(https, from_="2025-11", until="2025-12", timeZone=NAIROBI)
    assert all(entry["at"].startswith("2025-11") and entry["at"].endswith("+03:00") for entry in local)
    assert [entry["id"] for entry in local] == ids(from_="2025-11-01T00:00+03:00", until="2025-11-30T21:00Z")
    in_utc = entries(https, from_="2025-11-01", until="2025-12-01")
    assert all(entry["at"].startswith("2025-11") and entry["at"].endswith("Z") for entry in in_utc)
    assert {entry["id"] for entry in in_utc} != {entry["id"] for entry in local}
    printed = november.cli_json("ledger", "--from", "2025-11-01T00:00+03:00", "--until", "2025-12",
                                "--time-zone", NAIROBI, "--limit", 1000)["entries"]
    assert printed == local
    with refused("EParamRange", "timeZone"):
        ids(timeZone="Africa/Narobi")
