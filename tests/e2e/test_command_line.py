"""The command line meets a newcomer, and a script, half-way."""
import json
import re

import pytest

from api import drn
from program import run
from rehearsal import Kmc, meter_results
from service import write_settings

METER = "--meter", drn(5), "--sgc", 201457


@pytest.mark.parametrize("typed, advice", [
    ("stauts", "`stsvend status`"), ("users list", "`stsvend user`"),
    ("issue credt", "`stsvend issue credit`"),
    ("credit --kwh 5", "`stsvend issue credit`"), ("keys lod", "`stsvend keys load`"),
    ("recon", "`stsvend reconcile`"), ("Serve", "`stsvend serve`"), ("user xyzzy", "It has add, set,")])
def test_a_wrong_subcommand_gets_the_one_that_was_meant(typed, advice):
    assert advice in run(*typed.split(), status=2).stderr


@pytest.mark.parametrize("typed, meant", [
    ("help", ""), ("help keys load", "keys load"), ("keys help", "keys"),
    ("help license load", "licence load")])
def test_help_and_license_are_taken(typed, meant):
    assert run(*typed.split()).stdout == run(*meant.split(), "--help").stdout


@pytest.mark.parametrize("words, said", [
    ("clear-tamper", "Clear the tamper alarm"), ("clear-credit", "Clear all credit"),
    ("power-limit --watts 4400", "Limit power to 4400 W"), ("prepaid", "Make electricity prepaid"),
    ("postpaid --subclass 1", "Make water postpaid"),
    ("set-control --control 3 --value 9", "Set control 3 to 9"),
    ("management --subclass 1 --amount 6", "Clear the gas credit in currency")])
def test_a_management_token_is_asked_for_and_shown_in_words(service, folder, words, said):
    assert said in service.cli("issue", *words.split(), *METER, "--dry-run")
    receipt = service.cli("issue", *words.split(), *METER)
    assert said in receipt and "65535 " not in receipt
    token = re.search(r"(\d{4} ){5}", receipt)[0]
    assert meter_results(folder, drn(5), [token], "--sgc", 201457) == ["Accept"]


def test_a_dry_run_says_what_would_be_issued_and_issues_nothing(service):
    before = service.sql("SELECT count(*) FROM ledger")
    words = "issue", "credit", "--kwh", 1638.5, "--meter", drn(5), "--sgc", 123457, "--dry-run"
    assert re.search("Would issue 5 tokens .* KRN 4 .*; then Credit:Electricity 1639.4 kWh",
                     service.cli(*words))
    assert service.cli_json(*words)["tokenCount"] == 5
    assert "ESts.VkBeforeBdt" in service.cli(*words, "--time", "1990-01-01", status=1)
    assert "4 tokens" in service.cli("issue", "key-change", "--to-ti", 2, *METER, "--dry-run")
    assert service.sql("SELECT count(*) FROM ledger") == before


def test_issue_names_its_message_id_and_what_it_assumed_on_standard_error(service):
    def issue(*words):
        return run("issue", "credit", "--kwh", 1, *METER, "--client", service.client_file, *words)

    done = issue("--ea", 11)
    assert "KRN 1 (--krn), TI 1 (--ti)." in done.stderr and len(done.stdout.splitlines()) == 2
    assert service.cli("issue", "fetch", re.search(r"messageId (\w+)", done.stderr)[1]) == done.stdout
    assert "Assuming" not in issue("--ea", 11, "--krn", 1, "--ti", 1).stderr


def as_json(*words, **options):
    return json.loads(run(*words, "--json", **options).stdout)


def test_an_error_is_json_too(service, folder):
    refusal = service.cli_json("issue", "credit", "--kwh", 1, "--meter", "12345678904", "--sgc", 1, status=1)
    assert refusal["eCode"] == "ESts.DrnOrPan.CheckDigit" and refusal["eMsgEn"].endswith(".")
    assert "--meter" in as_json("issue", "credit", status=2)["eMsgEn"]
    assert as_json("licence", "load", folder / "none", status=1)["eCode"] is None


def test_check_and_migrate_print_json(folder, database):
    settings = write_settings(folder, database)
    migrated = as_json("migrate", "--config", settings)
    assert len(migrated["applied"]) == migrated["version"]
    report = as_json("check", "--config", settings)
    assert report["failed"] == 0 and {"ok", "warning"} == {each["grade"] for each in report["findings"]}


@pytest.mark.parametrize("line, cause", [
    ("\u00a0 address: x", "indented with a no-break space"), ("  address:\u00a0x", "has a no-break space"),
    ("  -\u202fx", "has a no-break space"), ("\u2003address: x", "a typographic space")])
def test_an_odd_space_in_the_settings_is_named(folder, line, cause):
    (folder / "pasted.yaml").write_text(f"listen:  # a\u00a0comment\n{line}\n  port: 9443\n")
    [finding] = as_json("check", "--config", folder / "pasted.yaml", status=1)["findings"]
    assert "pasted.yaml:2: " in finding["text"] and cause in finding["text"]


def test_user_prints_json_and_takes_limits_in_kwh_and_money(service):
    def user(*words, **options):
        return as_json("user", *words, "--database", service.database, **options)

    added = user("add", "kiosk", "--roles", "sell", "--random-password", "--kwh-per-day", 500,
                 "--kwh-per-token", "12,5", "--money-per-token", "99.99")
    assert (added["unitsPerDay"], added["unitsPerToken"], added["currencyPerToken"]) == (5000, 125, 9_999_000)
    assert service.thrift().sign_in("kiosk", added["password"])
    assert user("set", "kiosk", "--kwh-per-day", "none")["unitsPerDay"] is None
    for typed in "1,000", "-5", "1e3", "9" * 20:
        assert "such as 500" in user("set", "kiosk", f"--money-per-day={typed}", status=1)["eMsgEn"]
    assert "weak" in user("password", "kiosk", stdin="x")["warning"] and user("disable", "kiosk")["disabled"]


def test_kmc_prints_json(service, folder):
    kmc = Kmc(folder)
    made = as_json("kmc", "init", "--dir", folder / "second")
    assert made["name"] == "TESTKMC" and made["file"].endswith("kmc.pubkey")
    added = json.loads(kmc("add-key", "--sgc", 5, "--json"))
    [module] = json.loads(kmc("trust", service.client_file.parent / "emulator/module.pubkey", "--json"))
    listed = json.loads(kmc("list", "--json"))
    assert (listed["keys"], listed["modules"]) == ([added], [module])
    assert "START" in json.loads(kmc("licence", "--module", module["name"], "--transactions", 1,
                                     "--json"))["text"]
    assert json.loads(kmc("remove-key", "--sgc", 5, "--json")) == {"sgc": 5, "krn": 1}
