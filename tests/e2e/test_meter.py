"""`stsvend meter` on the command line."""
import concurrent.futures
import json
import shutil
import textwrap

import pytest

from bare_module import PAN, emulator
from program import ROOT, run

# STS531 compliance tokens for meter 00000000000 on key 123457/1.
CREDIT = "59386323472137426967"
CHANGE_TO_TI_2 = ["34812744915211133004", "46903925208523674737",
                  "71464563847088610152", "67904239402617643990"]


@pytest.fixture
def meter(folder):
    run("meter", "new", folder / "meter", "--drn", "000 0000-0000", "--sgc", 123457)
    return folder / "meter"


def enter(meter, *words, **options):
    return json.loads(run("meter", "enter", meter, "--json", *words, **options).stdout)


def results(report):
    return [each["result"] for each in report["results"]]


def test_takes_a_token_once_however_it_is_typed(meter):
    groups = textwrap.wrap(CREDIT, 4)
    assert enter(meter, *groups)["results"] == [{
        "token": CREDIT, "result": "Accept", "rejected": False, "display": "Credit:Electricity 0.1 kWh",
        "tid": 0x59982C, "description": "Credit:Electricity", "amount": "0.1", "unit": "kWh"}]
    typed = f"\ufeff{'-'.join(groups)}\r\n\r\n {' '.join(groups)}, {CREDIT}\r\n"
    report = enter(meter, stdin=typed, status=3)
    assert results(report) == ["UsedError"] * 3
    assert report["meter"]["credit"]["Electricity"] == "0.1"
    assert "Electricity  0.1 kWh" in run("meter", "show", meter).stdout


def test_a_mistyped_token_stops_all_before_any_is_entered(meter):
    before = meter.read_text()
    error = run("meter", "enter", meter, stdin=f"{CREDIT}\n{CREDIT[1:]}\n", status=1).stderr
    assert "Token 2, on line 2, has 19 characters" in error
    assert meter.read_text() == before


def test_a_key_change_spans_commands_until_it_times_out(meter):
    assert results(enter(meter, *CHANGE_TO_TI_2[:2], "--at", "2026-03-02 12:00")) == ["1stKCT", "2ndKCT"]
    assert results(enter(meter, *CHANGE_TO_TI_2[2:], "--at", "2026-03-02 12:06")) == ["3rdKCT", "4thKCT"]
    report = enter(meter, *CHANGE_TO_TI_2[:2], "--at", "2026-03-02 12:07")
    assert (results(report), report["meter"]["ti"]) == (["1stKCT", "Accept"], 2)


def test_takes_thousands_of_tokens_and_commands_at_once_lose_none(folder):
    run("meter", "new", folder / "meter", "--drn", PAN, "--sgc", 201457)
    with emulator(folder, "--test-keys") as module:
        wire = module.connect()
        tokens = [wire.credit(9, 1, minutes_ahead=n) for n in range(3008)]
    assert results(enter(folder / "meter", stdin="\n".join(tokens[:3000]))) == ["Accept"] * 3000
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda token: enter(folder / "meter", token), tokens[3000:]))
    report = enter(folder / "meter", tokens[0], tokens[-1], status=3)
    assert (results(report), report["meter"]["credit"]["Electricity"]) == (["OldError", "UsedError"], "300.8")


@pytest.mark.parametrize("ea, size, ditk", [(7, 2, None), (7, 3, "0123456789ABCDEF"), (11, 4, None)])
def test_leaves_the_factory_by_a_ditk_change(folder, ea, size, ditk):
    (folder / "ditk").write_text(ditk or "")
    key = ["--ditk-file", folder / "ditk"] if ditk else ["--test-ditk"]
    run("meter", "new", folder / "meter", "--drn", PAN, "--ea", ea, *key)
    run("meter", "tamper", folder / "meter")
    with emulator(folder, "--test-keys", "--firmware", "manufacturing") as module:
        wire = module.connect()
        change = textwrap.wrap(wire.fields(f"SM?MKN9~P{PAN}~N3~N{ea}~N{size}~")[2], 20)
        clear_tamper = wire.fields(f"SM?VMN9~P{PAN}~N3~N{ea}~N2~N5~H00~H05~")[1]
    assert enter(folder / "meter", *change)["meter"]["tampered"]
    state = enter(folder / "meter", clear_tamper)["meter"]
    assert (state["sgc"], state["ti"], state["tampered"]) == (None if size == 2 else 201457, 3, False)


@pytest.mark.parametrize("words, message", [
    (["--drn", PAN], "give the meter a key"),
    (["--drn", "00000000001", "--sgc", 123457], "wrong check digit"),
    (["--drn", PAN, "--sgc", 1], "not a test key"),
    (["--drn", PAN, "--sgc", 123456], "cannot serve an EA11 meter"),
    (["--drn", PAN, "--sgc", 999003, "--ea", 7], "TCT 01"),
    (["--drn", PAN, "--sgc", 201457, "--made", "2013-01-01"], "has no TID"),
    (["--drn", PAN, "--sgc", 1, "--kmc", "absent"], "holds no KMC"),
])
def test_refuses_a_meter_that_cannot_be(folder, words, message):
    assert message in run("meter", "new", "meter", *words, status=1, cwd=folder).stderr
    assert not list(folder.iterdir())


def test_keeps_a_file_that_it_cannot_read_or_would_replace(meter):
    good = meter.read_text()
    assert "there already" in run("meter", "new", meter, "--drn", PAN, "--test-ditk", status=1).stderr
    for text, message in [(good[:-9], "damaged"), (good.replace(" 1\n", " 2\n"), "version '2'"),
                          ("", "not a meter")]:
        meter.write_text(text)
        assert message in run("meter", "enter", meter, CREDIT, status=1).stderr
        assert meter.read_text() == text


def test_opens_a_file_of_version_1(folder):
    meter = shutil.copy(ROOT / "tests/fixtures/v1/meter", folder)
    report = enter(meter, CREDIT, *CHANGE_TO_TI_2[2:], "--at", "2026-03-02 12:01", status=3)
    assert results(report) == ["UsedError", "3rdKCT", "Accept"]
    assert report["meter"]["credit"]["Electricity"] == "0.1"
