"""A slip in the utility's name, time zone, currency and language."""
import csv
import datetime

import pytest

from api import METER
from counter import LAKESIDE
from past_sales import move
from program import ROOT, run, scratch
from service import serve, write_settings
from utility import STEADY, open_utility


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home:
        (home / "words").mkdir()
        (home / "words/SW.yaml.txt").write_text('Meter: "Namba ya mita {meter}"\r\n', encoding="utf-16")
        (home / "words/pt_BR.yml").write_text('name: Brasileiro\nmeter: "Medidor {meter}"\n')
        (home / "words/zu.yaml.bak").write_text("{")
        (home / "words/zu.yaml").write_text('meter: "Imitha {meter}"\n', encoding="utf-8-sig")
        settings = LAKESIDE | {"language": "sw", "languages": "words"}
        with open_utility(home, cluster.new_database(), utility=settings) as opened:
            yield opened


@pytest.mark.parametrize("header, tag, words", [
    (None, "sw", ["Namba ya mita", "Umeme 10.0 kWh", "Msaada: 0800 123 456"]),
    ("de, fr-CD;q=0.9, en;q=0.8", "fr", ["Compteur", "Électricité 10,0 kWh"]),
    ("pt-BR", "pt-br", ["Medidor", "Eletricidade"]),
    ("pt", "pt", ["Contador"]),
    ("zu", "zu", ["Imitha", "Electricity"]),
    ("de", "sw", []),
])
def test_the_header_chooses_among_the_built_in_languages_and_the_utilitys(utility, header, tag, words):
    headers = header and {"Accept-Language": header}
    sale = utility.sell(utility.new_meter(STEADY), headers=headers)
    assert sale["slip"]["language"] == tag and sale["slip"]["text"].startswith("Lakeside Power\n")
    assert all(each in sale["slip"]["text"] for each in words) and len(sale["slip"]["shortText"]) <= 160
    for again in (utility.call("GET", f"/v1/tokens?messageId={sale['messageId']}", None, headers),
                  utility.call("POST", "/v1/reprints", {"id": sale["id"]}, headers)):
        assert again["slip"] == sale["slip"]


def test_a_copy_has_the_time_of_its_sale_and_reports_follow_the_same_zone(utility):
    utility.sell(utility.new_meter(STEADY), messageId="old")
    move(utility.service, {"old": datetime.datetime(2025, 3, 31, 21, 5, tzinfo=datetime.UTC)})
    copy = utility.call("GET", "/v1/tokens?messageId=old")
    assert copy["slip"]["issued"] == "Imetolewa 01/04/2025 00:05 EAT"
    assert utility.call("GET", "/v1/reports/sales")["timeZone"] == "Africa/Nairobi"


def test_the_zone_of_reports_serves_slips_too(folder, database):
    with serve(folder, database, reports={"time_zone": "africa/maputo"}) as service:
        sale = service.https().call("POST", "/v1/tokens/credit",
                                    {"meterConfig": METER, "subclass": 4, "transferAmount": 10_000_000})
        assert sale["slip"]["issued"].endswith(" CAT") and "Electricity worth 100.00:" in sale["slip"]["text"]


def test_commands_take_whole_currency_a_language_and_the_short_form(utility, folder):
    cli, number = utility.service.cli, utility.new_meter(STEADY)
    credit = "issue", "credit", "--meter", number
    assert "Électricité 100,00 KES :" in cli(*credit, "--money", 100, "--slip", "--language", "fr")
    assert "Agua 12,50 KES:" in cli(*credit, "--money", "12,50", "--subclass", 1, "--slip", "--short",
                                    "--language", "PT")
    [token] = utility.service.cli_json(*credit, "--money", "0.1", "--subclass", 6)
    assert (token["description"], token["scaledAmount"]) == ("Credit:GasCurrency", "0.10000")
    for words, message in [(("--money", "1,000"), "thousands"), (("--money", 1, "--kwh", 1), "excludes"),
                           (("--kwh", 1, "--slip", "--language", "de"), "the server has en, fr, pt")]:
        assert message in cli(*credit, *words, status=2 if message == "excludes" else 1)
    assert len(utility.call("GET", f"/v1/ledger?meter={number}")["entries"]) == 3

    (folder / "list.csv").write_text(f"meter,kwh\n{number},5\n")
    cli("batch", folder / "list.csv", "--slip", "--short", "--language", "fr")
    [row] = csv.DictReader((folder / "list-tokens.csv").open(encoding="utf-8-sig"))
    assert "Électricité 5,0 kWh" in row["slip"] and not row["slip"].endswith("\n")


def test_phrases_that_stay_in_english_are_named(utility):
    assert "a language lacks phrases" in utility.service.flush_log()
    checked = run("check", "--config", utility.service.client_file.with_name("serve.yaml"))
    assert "Slips in zu have these phrases in English" in checked.stdout and "in sw" not in checked.stdout


@pytest.mark.parametrize("settings, files, words", [
    ({"time_zone": "UTC+3"}, {}, "utility.time_zone is 'UTC+3'"),
    ({"language": "de"}, {}, "give one of en, fr, pt, sw"),
    ({"name": "two\nlines"}, {}, "utility.name must be one line"),
    ({"languages": "missing"}, {}, "utility.languages cannot be read"),
    ({"languages": "words"}, {"fr.yaml": '\nwater: "Eau"'}, "fr.yaml:2: water must have just these"),
    ({"languages": "words"}, {"fr.json": ""}, "named fr.yaml"),
    ({"languages": "words"}, {"french.yaml": ""}, "name the file for its language"),
    ({"languages": "words"}, {"fr.yaml": "", "FR.yml": ""}, "are for one language"),
])
def test_a_setting_that_would_spoil_slips_stops_the_start(folder, settings, files, words):
    (folder / "words").mkdir()
    for name, text in files.items():
        (folder / "words" / name).write_text(text)
    file = write_settings(folder, "postgresql://", utility=settings)
    assert words in run("serve", "--config", file, status=1).stderr


def test_each_translation_says_that_nobody_has_reviewed_it():
    files = [file for file in (ROOT / "config/languages").iterdir() if file.stem != "en"]
    assert len(files) == 3 and all("nobody has reviewed it" in file.read_text() for file in files)
