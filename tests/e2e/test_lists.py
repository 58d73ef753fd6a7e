"""Meter lists as utilities really keep them: their headings, their other columns, and what a batch shows."""
import re
import shlex

import pytest

from api import drn
from lists import FIVE, KEY, ONE, TWO, Batch, sold
from rehearsal import meter_results


@pytest.fixture
def batch(service, folder):
    return Batch(service, folder)


@pytest.mark.parametrize("text, options, said", [
    (f"MSNO,SGC,KRN,Tariff,Algorithm,Units\n{ONE},201457,1,7,11,50", (), ""),
    (f"Meter Serial Number,Tariff,kWh\n{ONE},07,50", KEY, "'Tariff' overrides --ti"),
    (f'Meter ID,SGC,TI,Units (kWh)\n{ONE},"201,457",7,50', KEY, ""),
    (f"Meter No;SGC;TI;kWh\n{ONE};201.457;7;50\nGrand total;;;50", KEY, "Row 3 is a total"),
    (f"Name,Meter,TI,kWh\nTotal Garage,{ONE},7,50\nName,Meter,TI,kWh\nTOTAL:,,,50", KEY, "header again"),
    (f"Meter ID,Meter,Tariff,TI,Units,kWh,Amount\n88,{ONE},Domestic,7,kWh,50,120.00", KEY, "'Amount'"),
    (f"Z\u00e4hler,Stufe,Amount\n{ONE},7,50",
     (*KEY, "--column", "Z\u00e4hler=meter", "--column", "stufe=TI", "--column", "Amount=kwh"), ""),
    (f"meter,ti,kwh\n{ONE},7,1", (*KEY, "--kwh", 50), "--kwh overrides the column 'kwh'"),
    (f"meter,ti,kwh,Ward\n{ONE},7,50,5", KEY, ""),
    (f'meter,ti,kwh,Notes\n{ONE},7,"50",5', KEY, ""),
    (f"meter,ti,kwh,Notes\n{ONE},7,50,5", (*KEY, "--column", "Notes=other"), ""),
    (f"meter,ti,kwh,Key note\n{ONE},7,50,", KEY, ""),
    (f"\r\n{ONE};\r\n", (*KEY[:4], *KEY[6:], "--ti", 7, "--kwh", 50), ""),
    (f"Meter,TI,Units,$/kWh,\u20ac/kWh\n{ONE},7,50,0.35,0.33", KEY, ""),
    (f",Meter,TI,kWh,Fee,Key Account\n1,{ONE},7,50,120,Y\nWard 1 Total,1,,50", KEY, "a total"),
    (f"Meter,TI,Key Account\n{ONE},7,Y", (*KEY, "--kwh", 50), ""),
], ids=range(16))
def test_a_utilitys_list_sells_what_it_means(batch, text, options, said):
    assert sold(batch(text, *options)) == [(ONE, 7, "50.0 kWh")]
    assert said in batch.said


@pytest.mark.parametrize("text, options, cause", [
    (f"meter,Tariff Code\n{ONE},7", FIVE, "--column 'Tariff Code=ti'"),
    (f"meter,Key Ver.\n{ONE},2", FIVE, "=krn'"),
    (f"meter,Current SGC\n{ONE},123457", FIVE, "=sgc'"),
    (f"meter,ti,New Tariff Code\n{ONE},1,7", FIVE, "=to_ti'"),
    (f"meter,Amount\n{ONE},50", KEY, "energy or money"),
    (f"meter,Free credit\n{ONE},50", FIVE, "energy or money"),
    (f"meter,TI,Tariff\n{ONE},1,7", FIVE, "differ"),
    (f"meter,Tariff\n{ONE},Domestic", FIVE, "'Domestic'"),
    (f"MSNO,Meter ID\n{ONE},{TWO}", FIVE, "both mean meter"),
    (f"meter,kWh,Notes\n{ONE},12,5", KEY, "may be 12.5"),
    (f"meter,kWh,Ward\n{ONE},1,200,", KEY, "or 1200"),
    ("Name,meter,kWh\nAnn,,5", KEY, "no meter number"),
    (f"meter,kWh,Account No\n{ONE},12,5", KEY, "may be 12.5"),
    (f"meter,kWh,,Name\n{ONE},12,5,", KEY, "under no heading"),
    (f"Tariff,,\n,meter,kWh\n7,{ONE},5", KEY, "under no heading"),
    (f"meter,Units (\u20a6)\n{ONE},500", KEY, "--column 'Units (\u20a6)=currency'"),
    (f"meter,TI,Tariff Code\n{ONE},,7", FIVE, "=ti'"),
    (f"meter,T/Index\n{ONE},7", FIVE, "=ti'"),
    (f"meter,Tariff\n{ONE},2.00", FIVE, "like a price"),
    ("Compteur;Nom\nx;y", FIVE, "'Compteur', 'Nom'"),
    (f"{ONE},50", KEY, "names each column"),
    (f"{ONE[1:]}\n{TWO}", FIVE, "Row 1: meter"),
    (f"meter\n{ONE}", (*FIVE, "--column", "Tarif=ti"), "the headings are meter"),
    (f"meter\n{ONE}", (*FIVE, "--column", "meter=price"), "HEADING=FIELD"),
    (f"meter,Units\n{ONE},5", (*KEY, "--subclass", 4), "not for subclass 4"),
], ids=range(25))
def test_what_is_in_doubt_issues_nothing(batch, text, options, cause):
    assert batch(text, *options, status=1) is None
    assert cause in batch.said


def test_money_and_water_are_sold_in_their_own_units(batch):
    assert sold(batch(f"meter,Amount\n{ONE},0.07", *KEY, "--column",
                      "Amount=currency"))[0][2] == "0.07000 currency"
    assert sold(batch(f"meter,Units\n{ONE},2.5", *KEY, "--subclass", 1))[0][2] == "2.5 kL"


def test_other_columns_are_copied_safely_and_old_tokens_are_not(folder, batch):
    text = f"Account,meter,Name,error,=x\nA-1,{ONE},Ren\u00e9,none,\n002,{TWO},=1+1,,y\n".encode("cp1252")
    rows = batch(text, *FIVE)
    assert list(rows[0])[18:] == ["error", "Account", "Name", "list_error", "'=x"]
    others = [list(row.values())[19:] for row in rows]
    assert others == [["A-1", "Ren\u00e9", "none", ""], ["002", "'=1+1", "", "y"]]
    again = batch((folder / "out.csv").read_bytes())
    assert list(again[0]) == list(rows[0]) and [list(row.values())[19:] for row in again] == others


@pytest.mark.parametrize("name, words", [
    ("clear-tamper", "Clear the tamper alarm"), ("clear-credit", "Clear all credit"),
    ("power-limit", "Limit power to 4400 W"), ("postpaid", "Make water postpaid")])
def test_management_tokens_for_a_list(folder, batch, name, words):
    [row] = batch(f"meter,watts,subclass\n{ONE},4400,1", *KEY, "--management", name)
    assert row["description"].startswith(words) and row["transfer_amount"] == ""
    assert meter_results(folder, ONE, [row["token"]], "--sgc", 201457) == ["Accept"]


def test_each_row_gets_the_service_that_it_names_and_so_does_the_output(folder, batch):
    rows = batch(f"meter,Service,Units\n{ONE},Electricity,50\n{TWO},Water,6", *KEY)
    assert sold(rows) == [(ONE, 1, "50.0 kWh"), (TWO, 1, "6.0 kL")]
    assert [row["Service"] for row in rows] == ["Electricity", "Water"]
    assert meter_results(folder, TWO, [rows[1]["token"]], "--sgc", 201457) == ["Accept"]
    assert sold(batch((folder / "out.csv").read_bytes())) == sold(rows)
    assert batch(f"meter,Sparte,Units\n{ONE},Electricity,50\n{TWO},Water,6", *KEY, status=1) is None


def test_litres_and_prismvends_marks(batch):
    for options in (), ("--subclass", 1), ("--subclass", 1, "--column", "Units (Litres)=units"):
        assert sold(batch(f"meter,Units (Litres)\n{ONE},6000", *KEY, *options)) == [(ONE, 1, "6.0 kL")]
    assert sold(batch(f"meter,Litres\n{ONE},20", *KEY)) == [(ONE, 1, "0.1 kL")] and "rounded up" in batch.said
    marked = f"MeterPAN,SGC,KRN,TI,EA,kWh\n#600727012345678977,#201457,1,1,11,5\n#{TWO},#201457,1,1,11,5"
    assert sold(batch(marked)) == [(ONE, 1, "5.0 kWh"), (TWO, 1, "5.0 kWh")]


def test_old_and_new_make_a_key_change_that_the_meter_takes(folder, batch):
    text = "meterNumber,oldSgc,newSgc,oldKrn,krnNew,oldTariffIndex,newTariffIndex\n" \
           f"{ONE},201457,201457,1,1,1,7"
    [row] = batch(text, "--key-change", "--ea", 11)
    tokens = [row[f"key_change_{n}"] for n in (1, 2, 3, 4)]
    assert row["ti"] == "7" and meter_results(folder, ONE, tokens, "--sgc", 201457)[-1] == "Accept"


def test_the_mends_of_one_message_are_all_that_a_list_needs(batch):
    text = f"Compteur;Tariff Code;Tariff Price;Owner's amount;Sparte;Etat\n{ONE};7;0,35;6;Eau;Suspended"
    assert batch(text, *KEY, status=1) is None
    assert "5 questions" in batch.said and "Price" not in batch.said
    mends = [re.findall(r"--column '.*?'", line) for line in batch.said.splitlines()[1:]]
    chosen = [next((mend for mend in each if "=units" in mend), each[0]) for each in mends]
    assert sold(batch(text, *KEY, *shlex.split(" ".join(chosen)))) == [(ONE, 7, "6.0 kL")]


def test_a_batch_shows_how_it_read_the_list_and_can_ask(service, folder, batch):
    amounts = [(50, "Electricity")] * 4 + [(0, "Electricity"), (5050, "Electricity"), (6, "Water")]
    text = "Meter No,Units,Service,Name\n" + "".join(
        f"{drn(500 + at)},{amount},{kind},Ann\n" for at, (amount, kind) in enumerate(amounts))
    before = service.sql("SELECT count(*) FROM ledger")
    for answer in "", "n\n":
        assert batch(text, *KEY, "--confirm", stdin=answer, status=1) is None
    assert service.sql("SELECT count(*) FROM ledger") == before and not list(folder.glob("*.batch"))
    shown = re.sub(" +", " ", batch.said)
    for words in ("Meter No the meter's number", "Service the kind of credit", "only copied: 'Name'",
                  f"2 {drn(500)} 201457/1 TI 1 EA 11 Credit:Electricity 50.0 kWh",
                  "Credit:Electricity 5250.4 kWh 6 rows", "Credit:Water 6.0 kL 1 row",
                  "1 row has zero credit, Credit:Electricity 0.0 kWh: row 6.",
                  "far above the rest, up to Credit:Electricity 5050.4 kWh", "50.0 kWh: row 7.",
                  "Issue these tokens? [y/N]"):
        assert words in shown, shown
    assert len(batch(text, *KEY, "--confirm", stdin="y\n")) == 7
    batch(f"meter,kwh\n{ONE},5", "--sgc", 123457, *KEY[2:], "--dry-run")
    assert "Key change to 123457/4 TI 1, then Credit:Electricity 5.0 kWh" in batch.said
    assert "Warning" not in batch.said
    assert service.cli_json("batch", folder / "list", *KEY, "--dry-run")["rows"] == 1
