"""`stsvend batch`, and the ledger's export."""
import csv
import io
import re
import signal
import subprocess
import urllib.parse

import pytest

from api import METER, drn
from manual import SAYING_YES, run_script, shell_blocks
from program import BINARY, wait_until
from rehearsal import meter_results

GROUP = "--sgc", 201457, "--krn", 1, "--ti", 1, "--ea", 11
CLEAN = f"meter,sgc,krn,ti,ea,kwh\n{drn(1)},201457,1,1,11,25.5\n{drn(2)},201457,1,1,11,1200\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def rows_of(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def issued(service):
    return service.sql("SELECT count(*) FROM ledger WHERE outcome = 'issued'")[0][0]


@pytest.fixture
def batch(service, folder):
    def run(text, *options, **expected):
        (folder / "list.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return service.cli("batch", folder / "list.csv", *options, **expected)
    return run


def test_a_rollover_and_then_credit_from_its_output(service, folder, batch):
    meter = drn(123456789)
    before = issued(service)
    rollover = f"drn,name\n{meter},A\n", "--sgc", 123457, *GROUP[2:], "--key-change"
    assert "Would issue 1 row: 4 tokens, 1 key change" in batch(*rollover, "--dry-run")
    assert issued(service) == before and [file.name for file in folder.iterdir()] == ["list.csv"]

    assert "Update the meters' records" in batch(*rollover)
    [change] = rows_of(folder / "list-tokens.csv")
    assert (change["meter"], change["krn"], change["token"]) == ("0123-4567-897", "4", "")
    assert (folder / "list-tokens.csv").stat().st_mode & 0o077 == 0
    service.cli("batch", folder / "list-tokens.csv", "--kwh", 50, "--out", folder / "credit.csv")
    [credit] = rows_of(folder / "credit.csv")
    assert (credit["description"], credit["key_change_1"]) == ("Credit:Electricity 50.0 kWh", "")
    tokens = [change[f"key_change_{n}"] for n in (1, 2, 3, 4)] + [credit["token"]]
    assert meter_results(folder, meter, tokens, "--sgc", 123457)[3:] == ["Accept", "Accept"]
    assert "50.0 kWh" in service.cli("batch", folder / "credit.csv", "--dry-run")


def test_the_manual(service, folder):
    (folder / "stsvend").mkdir()
    (folder / "stsvend/dev").symlink_to(service.client_file.parent)
    script = SAYING_YES + shell_blocks("docs/how-to/batch.md")[0]
    script += shell_blocks("docs/reference/json-api.md")[0]
    output = run_script(script, folder, {"XDG_STATE_HOME": str(folder)})
    assert "Issued 2 rows: 2 tokens, 0 key changes; Credit:Electricity 100.0 kWh" in output
    assert re.search(r"^\d{20} Credit:Electricity$", output, re.M)


def test_next_month_the_same_list_issues_anew_but_no_tokens_are_overwritten(folder, batch):
    batch(CLEAN)
    assert "there already" in batch(CLEAN, status=1)
    batch(CLEAN, "--out", folder / "next.csv")
    rows = rows_of(folder / "list-tokens.csv") + rows_of(folder / "next.csv")
    assert len({row["token"] for row in rows}) == 4


@pytest.mark.parametrize("text", [
    CLEAN,
    SEMICOLONS.replace("1200", "1.200,00").replace("\n", "\r\n").encode("utf-8-sig"),
    CLEAN.replace(",", "\t").encode("utf-16"),
    CLEAN.replace("\n", "\r").encode("utf-16-be"),
    ("sep=;\nMeter;\nAllocation d’été, 2026\n;;\n"
     + SEMICOLONS.upper().replace("\n", ";;\n\n")).encode("cp1252"),
    CLEAN.replace("meter", ' "Meter No." ').replace("25.5", '"25,5"').replace(drn(1), f'="{drn(1)}"')
         .replace(drn(2), "0000-0000\u00a0026").replace(",11,", ",11.0,"),
], ids=["clean", "semicolons", "utf-16", "unmarked", "titles", "typed"])
def test_a_spreadsheet_gives_the_clean_result(folder, batch, text):
    batch(text, "--connections", 1)
    assert [(row["meter"], row["transfer_amount"]) for row in rows_of(folder / "list-tokens.csv")] == [
        ("0000-0000-018", "255"), ("0000-0000-026", "12000")]


def test_every_bad_row_is_named_and_nothing_is_issued(service, batch):
    causes = {"1234567897,5": "leading zeros", "5.8E+10,5": "scientific", "01234567890,5": "check digit",
              "600727012345678000,5": "15 digits", f'{drn(3)},"1,000"': "may mean", ",5": "no meter",
              f"{drn(4)},2,5": "decimal comma", f"{drn(6)},-5": "0 or more",
              f"{drn(5)},": "asks for nothing: kwh is empty",
              f"{drn(1)},5": "in row 2 too", f"{drn(7)},9999999": "give a number"}
    before = issued(service)
    said = batch("\n".join(["meter,kwh", f"{drn(1)},5", *causes]), *GROUP, status=1)
    for row, cause in enumerate(causes.values(), 3):
        assert [line for line in said.splitlines() if line.startswith(f"Row {row}:") and cause in line], said
    assert "Row 3: " in batch(CLEAN.replace("201457,1,1,11,1200", "555555,1,1,11,1200"), status=1)
    assert issued(service) == before


@pytest.mark.parametrize("text, cause", [
    ("", "no header"), ("meter,kwh\n", "no rows"), (b"PK\3\4", "workbook"), ("meter,drn\n", "both mean"),
    (CLEAN + '"', "quotation mark"), (CLEAN.encode("utf-16")[:-1], "damaged"), (f"meter\n{drn(1)}", "--ea"),
    ("pan\n1001234567897", "leading zeros"),
])
def test_a_bad_file_is_explained(batch, text, cause):
    assert cause in batch(text, status=1)


def test_rows_that_are_refused_late_can_be_tried_again(service, folder, batch):
    https = service.https()
    https.call("PATCH", "/v1/users/dev", {"unitsPerDay": 1})
    try:
        assert "refused 2 rows" in batch(CLEAN, status=1)
    finally:
        https.call("PATCH", "/v1/users/dev", {"unitsPerDay": None})
    assert all("limit" in row["error"] and not row["token"] for row in rows_of(folder / "list-tokens.csv"))
    batch(CLEAN)
    assert all(row["token"] and not row["error"] for row in rows_of(folder / "list-tokens.csv"))


def test_a_killed_batch_goes_on_without_issuing_twice(service, folder, batch):
    count, before = 1500, issued(service)
    text = "meter,kwh\n" + "".join(f"{drn(1000 + n)},5\n" for n in range(count))
    (folder / "list.csv").write_text(text)
    words = BINARY, "batch", folder / "list.csv", *GROUP, "--client", service.client_file, "--connections", 1
    with subprocess.Popen(list(map(str, words))) as first:
        wait_until(lambda: issued(service) > before + 10)
        first.send_signal(signal.SIGSTOP)
        try:
            assert "at work" in batch(text, *GROUP, status=1)
        finally:
            first.kill()
    assert issued(service) < before + count and not (folder / "list-tokens.csv").exists()

    assert "have changed" in batch(text.replace(",5", ",6", 1), *GROUP, status=1)
    assert "unfinished" in batch("Saved again\n" + text.replace(",", ";"), *GROUP)
    assert issued(service) == before + count
    assert sorted(file.name for file in folder.iterdir()) == ["list-tokens.csv", "list.csv"]

    exported = csv.DictReader(io.StringIO(service.https().send("GET", "/v1/ledger.csv")[2]))
    in_ledger = [(row["meter"], row["token"]) for row in exported if row["outcome"] == "issued"]
    assert len(in_ledger) == before + count
    in_output = {(row["meter"], row["token"]) for row in rows_of(folder / "list-tokens.csv")}
    assert set(in_ledger[:count]) == in_output


@pytest.mark.parametrize("message_id, cell", [
    ("=1+1", "'=1+1"), ("@A1", "'@A1"), ("-1+1", "'-1+1"), ("\t+1", "\t'+1"), ('a;"=1', 'a;"\'=1'),
    ("é-1", "é-1"),
])
def test_no_exported_cell_is_a_formula(service, message_id, cell):
    https = service.https()
    https.call("POST", "/v1/tokens/credit",
               {"messageId": message_id, "meterConfig": METER, "subclass": 0, "transferAmount": 1})
    text = https.send("GET", "/v1/ledger.csv?" + urllib.parse.urlencode({"messageId": message_id}))[2]
    [row] = csv.DictReader(io.StringIO(text))
    assert (row["message_id"], row["meter"]) == (cell, "0000-0000-000")
