"""Many meter records at once: import, export, adoption, and the progress of a key change."""
import csv
import io
import json
import pty
import subprocess
import urllib.parse

import pytest
import xlsxwriter

from api import drn, refused
from program import BINARY, wait_until
from rehearsal import SGC
from two_people import approve, as_user, open_office, state_of, waiting
from utility import STEADY, config, open_utility

ONE, TWO = drn(123456789), drn(1412345678)
CLEAN = f"meter,sgc,krn,ti,ea\n{ONE},{SGC},1,7,11\n{TWO},{STEADY},1,1,11\n"


@pytest.fixture
def utility(folder, database):
    with open_utility(folder, database) as running:
        yield running


def counts(effects):
    return [effects[name] for name in ("added", "changed", "unchanged", "outdated")]


def upload(utility, content, **query):
    body = content if isinstance(content, bytes) else content.encode()
    return utility.call("POST", "/v1/meter-imports?" + urllib.parse.urlencode(query), body)


def command(utility, content, *options):
    file = utility.kmc.folder.parent / "list"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return utility.service.cli_json("meters", "import", file, *options)


def workbook():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["Meters of ward 1"], [], *csv.reader(CLEAN.splitlines())]):
            sheet.write_row(at, 0, row)
    return file.getvalue()


def test_a_list_is_tried_imported_and_exported_however_it_was_saved(utility):
    assert counts(upload(utility, CLEAN, dryRun="true")) == [2, 0, 0, 0]
    assert counts(command(utility, CLEAN, "--dry-run")) == [2, 0, 0, 0]
    assert utility.call("GET", "/v1/meters")["entries"] == []
    assert counts(upload(utility, CLEAN)) == [2, 0, 0, 0]
    assert utility.record(ONE)["meterConfig"].items() >= config(ti=7).items()
    utility.call("PUT", f"/v1/meters/{TWO}/block", {"reason": "=cmd()"})

    exported = utility.service.cli("meters", "export")
    titled = f"Ward 1;;\r\n\r\nMSNO;Supply Group;KRN;Tariff Index;EA;Name\r\n" \
             f"{ONE};{SGC};1;07;11;Total Garage\r\n" \
             f"{TWO};{STEADY};1;1;11;Bo\r\n{TWO};{STEADY};1;1;11;Bo\r\n;;;;;\r\n"
    for content in exported, titled.encode("utf-16"), titled.encode("utf-8-sig"), workbook():
        assert counts(upload(utility, content)) == counts(command(utility, content)) == [0, 0, 2, 0]

    effects = upload(utility, f"No,Code\n{ONE},9", sgc=555555, krn=1, ea=11, columns="No=meter\r\nCode=ti")
    assert "ti=7" in effects["examples"][0]["was"] and "555555/1" in effects["warnings"][0]
    assert utility.trail(ONE) == ["meter changed"] and utility.record(TWO)["isBlocked"]
    assert utility.service.sql("SELECT count(*) FROM meter_draft_rows") == [(0,)]


def test_a_list_with_a_fault_imports_nothing(utility, folder):
    for content, words in ((CLEAN + "01234567890,1,1,1,11\n", ["Row 4", "check digit"]),
                           (CLEAN + f"{ONE},{SGC},2,7,11\n", ["Row 4", "in row 2 too"]),
                           (f"meter,sgc,krn,ti\n{ONE},{SGC},1,1", ["Row 2", "no ea"]),
                           (f"meter,sgc,krn,ea,Tariff code\n{ONE},{SGC},1,11,1",
                            ["Is the column 'Tariff code'"]),
                           ("meter,sgc\n", ["no rows"]), ("name,town\nAl,Ely", ["list"])):
        with refused("EParamRange", *words):
            upload(utility, content)
        (folder / "list").write_text(content)
        said = utility.service.cli("meters", "import", folder / "list", status=1)
        assert all(word in said for word in words), said
    assert utility.service.sql("SELECT pan FROM meters UNION SELECT pan FROM meter_draft_rows") == []


def test_an_import_says_how_it_read_a_list_and_what_it_left(utility, folder):
    text = f"msno,sgc,krn,ti,at,tt,Status,Town\n{ONE},{SGC},1,01,07,01,Blocked,Ely\n" \
           f"{TWO},{SGC},1,1,11,2,Active,"
    for effects in upload(utility, text, ea=11), command(utility, text, "--ea", 11):
        assert [column["field"] for column in effects["columns"][4:]] == ["ea", "tct", "other", "other"]
        overridden, blocked = effects["warnings"]
        assert "'at' overrides --ea" in overridden and ONE in blocked and "sets no block" in blocked
    said = utility.service.cli("meters", "import", folder / "list", "--ea", 11)
    assert "Columns not used: 'Status', 'Town'" in said and blocked in said and overridden in said
    record = utility.record(ONE)
    assert (record["meterConfig"]["ea"], record["meterConfig"]["tct"], record["isBlocked"]) == (7, 1, False)

    for number in ONE, TWO:
        utility.call("PUT", f"/v1/meters/{number}/block", {"reason": "Not paying"})
    warnings = upload(utility, utility.service.cli("meters", "export"))["warnings"]
    assert [warning.split()[1] for warning in warnings] == [ONE, TWO]


def test_an_import_asks_all_its_questions_at_once(utility):
    key = {"sgc": SGC, "krn": 1, "ti": 1, "ea": 11}
    text = f"Meter Serial Number,Tariff Name,Tariff Price,Key Ver\n{ONE},Household,1000,2"
    with refused("EParamRange", "2 questions", "'Tariff Name=other'", "'Key Ver=krn'"):
        upload(utility, text, **key)
    route = "/v1/meter-imports?questions=true&" + urllib.parse.urlencode(key)
    status, _, reply = utility.https.send("POST", route, text.encode())
    asked = {each["column"]: [choice["value"] for choice in each["choices"]]
             for each in json.loads(reply)["questions"]}
    assert (status, asked) == (400, {"Tariff Name": ["other"], "Key Ver": ["krn", "other"]})
    assert upload(utility, text, columns="Tariff Name=other\nKey Ver=krn", **key)["added"] == 1
    assert utility.record(ONE)["meterConfig"]["krn"] == 2


def test_a_mixed_list_by_number_is_confirmed_on_a_terminal_and_its_meters_take_it(utility, folder):
    electric, water = utility.new_wall_meter(), utility.new_wall_meter()
    (folder / "list.csv").write_text(
        f"Meter No;Electricity (Wh);Water (litres)\n#{electric.drn};50000;\n#{water.drn};;6000\n")
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", 0) as keys, open(terminal) as stdin:
        keys.write(b"y\n")
        done = subprocess.run([BINARY, "batch", folder / "list.csv", "--confirm", "--client",
                               utility.service.client_file], stdin=stdin, capture_output=True, text=True)
    assert done.returncode == 0 and f"Key change to {SGC}/2 TI 1, then Credit:Water 6.0 kL" in done.stderr
    rows = csv.DictReader((folder / "list-tokens.csv").read_text().splitlines())
    for wall, row, kind, amount in zip((electric, water), rows, ("Electricity", "Water"), ("50.0", "6.0")):
        assert wall.enter([*(row[f"key_change_{n}"] for n in (1, 2, 3, 4)), row["token"]]) == "Accept"
        assert wall.state["credit"][kind] == amount


def test_an_old_list_does_not_undo_a_key_change(utility):
    upload(utility, CLEAN)
    utility.sell(ONE)
    assert ["lastSeen" in record for record in utility.call("GET", "/v1/meters")["entries"]] == [True, False]
    assert counts(upload(utility, CLEAN)) == counts(upload(utility, CLEAN.replace(",7,", ",8,"))) == [0, 0, 1,
                                                                                                      1]
    assert utility.record(ONE)["meterConfig"]["krn"] == 2 and utility.record(ONE)["isPending"]


def test_a_long_list_is_paged_and_any_node_finishes_an_import_that_was_begun(utility):
    numbers = [drn(serial) for serial in range(1, 2501)]
    key = "--sgc", SGC, "--krn", 1, "--ti", 1, "--ea", 11
    assert command(utility, "\n".join(numbers), *key)["added"] == 2500
    found, page = [], {"next": ""}
    while page["next"] is not None:
        page = utility.call("GET", "/v1/meters?limit=1000" + (page["next"] and f"&after={page['next']}"))
        found += [record["drn"] for record in page["entries"]]
    assert found == numbers and len(utility.service.cli("meters", "export").splitlines()) == 2501
    assert len(utility.call("GET", "/v1/meters?number=000000012")["entries"]) == 10

    draft = utility.call("POST", "/v1/meter-drafts")["id"]
    utility.call("POST", f"/v1/meter-drafts/{draft}/rows", {"rows": [config(row=1, drn=ONE)]})
    with refused("EParamRange", "no draft"):
        utility.new_user("operate").call("POST", f"/v1/meter-drafts/{draft}/apply")
    utility.service.sql("""UPDATE meter_drafts SET state = 'applying', touched_at = now() - interval '9 s'
                           WHERE id = %s""", draft)
    wait_until(lambda: utility.trail(f"import {draft}") == ["meters imported"])
    assert utility.record(ONE)["revision"] == 1


def test_records_are_adopted_from_the_latest_sales(utility):
    lost = utility.sell_in_full(ONE, ti=3)
    utility.sell_in_full(TWO, sgc=STEADY)
    with refused("EKeystore.NotFound"):
        utility.sell_in_full(TWO, sgc=555555)

    def adopt(*options):
        return counts(utility.service.cli_json("meters", "adopt", *options))
    assert adopt("--dry-run") == [2, 0, 0, 0] and adopt("--sgc", SGC) == adopt() == [1, 0, 0, 0]
    assert utility.record(ONE)["meterConfig"].items() >= config(krn=2, ti=3).items()
    assert utility.sell(ONE)["pendingKeyChange"] == lost["tokens"][:4]
    utility.sell_in_full(TWO, sgc=STEADY, ti=4)
    assert adopt() == [0, 0, 0, 0] and adopt("--replace") == [0, 1, 0, 0]
    assert utility.sell(TWO)["tokens"][0]["ti"] == 4


def test_the_meters_that_are_behind_are_a_list_for_batch(utility, folder):
    cli, (idle, pending, confirmed) = utility.service.cli, (utility.new_meter() for _ in range(3))
    utility.sell_in_full(ONE, allowKrnUpdate=False)
    for number in pending, confirmed:
        utility.sell(number)
    cli("meters", "confirm", confirmed)
    report = utility.service.cli_json("meters", "progress", "--sgc", SGC)
    assert report["latestKrn"] == 2 and report["revisions"] == [
        {"krn": 1, "meters": 2, "withoutRecord": 1, "pending": 0, "notSeen": 1},
        {"krn": 2, "meters": 2, "withoutRecord": 0, "pending": 1, "notSeen": 0}]

    def listed(*options):
        text = cli("meters", "progress", "--sgc", SGC, "--csv", *options).removeprefix("\ufeff")
        return {row["meter"].replace("-", "") for row in csv.DictReader(text.splitlines())}
    assert listed("--behind") == {idle, ONE} and listed("--pending") == {pending}
    assert listed("--not-seen-since", "2020-01-01") == {idle}
    with refused("EParamRange", "notSeenSince"):
        utility.call("GET", "/v1/meters?notSeenSince=0000-01-01")
    cli("meters", "progress", "--sgc", SGC, "--pending", "--out", folder / "pending.csv")
    assert "In 1 row, the column pending_key_change" in cli("batch", folder / "pending.csv", "--kwh", 5)
    utility.call("PUT", f"/v1/meters/{utility.new_meter()}/block", {"reason": "Stolen"})
    cli("meters", "progress", "--sgc", SGC, "--behind", "--out", folder / "behind.csv")
    assert "2 key changes" in cli("batch", folder / "behind.csv", "--key-change")
    assert listed("--behind") == set() and listed("--pending") == {pending, idle}
    assert "2 (latest)" in cli("meters", "progress", "--sgc", SGC)


def test_many_changes_wait_for_a_second_person_who_sees_them(folder, database):
    with open_office(folder, database) as office:
        office.first.call("PUT", f"/v1/meters/{ONE}", {"meterConfig": config()})
        stale = waiting(office.first, "POST", "/v1/meter-imports", CLEAN)
        assert stale["title"] == "Add 1 and change 1 meter records, from a list"
        assert "ti=7" in str(stale["effects"])
        rows = as_user(office.service, "bea").cli(*stale["effects"][-1].split("stsvend ")[1].split())
        assert [row["effect"] for row in csv.DictReader(rows.splitlines())] == ["changed", "added"]
        office.first.call("PUT", f"/v1/meters/{ONE}", {"meterConfig": config(ti=2)})
        assert office.second.send("POST", f"/v1/approvals/{stale['id']}/approve")[0] >= 400
        assert state_of(office.second, stale) == "outdated"

        blocked = office.first.call("POST", "/v1/meter-imports",
                                    f"meter,sgc,krn,ti,ea,x\n{ONE},{SGC},1,9,11,Stolen")
        assert "approval" in blocked and "sets no block" in blocked["warnings"][0]
        request = waiting(office.first, "POST", "/v1/meter-imports", CLEAN)
        draft = request["effects"][-1].split()[-1]
        with refused("EParamRange", "no more rows"):
            office.first.call("POST", f"/v1/meter-drafts/{draft}/rows", {"rows": [config(row=9, drn=drn(9))]})
        assert len(office.first.call("GET", "/v1/meters")["entries"]) == 1
        assert counts(approve(office.second, request)["result"]) == [1, 1, 0, 0]
        assert "approved by bea" in str([entry for entry in office.trail()
                                         if entry["action"] == "meter import begun"])
        waiting(office.first, "POST", "/v1/meter-adoptions", {})
