"""Meter lists as utilities really keep them: their headings, their other columns, and workbooks."""
import csv
import datetime
import io
import os
import resource
import subprocess
import zipfile

import pytest
import xlsxwriter

from api import drn
from mails import zipped
from program import BINARY
from rehearsal import meter_results

ONE, TWO = drn(123456789), drn(1412345678)
KEY = "--sgc", 201457, "--krn", 1, "--ti", 1, "--ea", 11
FIVE = *KEY, "--kwh", 5


@pytest.fixture
def batch(service, folder):
    """Gives the rows of the output. `batch.said` has the messages."""
    def run(content, *options, **expected):
        (folder / "list").write_bytes(content if isinstance(content, bytes) else content.encode())
        out = folder / "out.csv"
        out.unlink(missing_ok=True)
        run.said = service.cli("batch", folder / "list", "--out", out, *options, **expected)
        return list(csv.DictReader(io.StringIO(out.read_text()))) if out.exists() else None
    return run


def sold(rows):
    return [(row["meter"].replace("-", ""), int(row["ti"]), row["description"].split(" ", 1)[1])
            for row in rows]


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


def workbook(sheets, hidden_row=None, **options):
    """A cell is a value, or a value and its number format."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, options) as book:
        formats = {}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, code = cell if isinstance(cell, tuple) else (cell, "General")
                    if code not in formats:
                        formats[code] = book.add_format({"num_format": code})
                    sheet.write(row, column, value, formats[code])
            if hidden_row:
                sheet.set_row(hidden_row - 1, options={"hidden": True})
    return saved.getvalue()


def edited(book, part, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert old in files[part]
    return zipped(files | {part: files[part].replace(old, new, 1)})


SHEET = "xl/worksheets/sheet1.xml"
HEADER = ["Meter No", "Tariff", "kWh"]
BOOK = workbook({"Meters": [HEADER, [ONE, 7, 25.5], [int(TWO), 7, 50]]})


@pytest.mark.parametrize("book", [
    BOOK,
    workbook({"Meters": [HEADER, [ONE, "7", "25,5"], [TWO, 7, 50]]}, constant_memory=True),
    workbook({"Notes": [["Read me"]],
              "List": [["March"], [], [None, *HEADER], [None, (int(ONE), "0" * 11), 7, 25.5],
                       [None, (int(TWO), "#,##0"), (7, "00"), (50, '0.0" kWh"')],
                       [None, "Total", None, "=SUM(D4:D5)"]]}),
    workbook({"Meters": [HEADER, [(int(ONE), r"0000\-0000\-000"), 7, 25.5],
                         [(int(TWO), "0.00E+00"), 7, 50]]}),
    workbook({"Meters": [HEADER, [(int(ONE), '"0"#'), 7, 25.5], [TWO, 7, 50]]}),
    edited(BOOK, SHEET, b"<v>25.5</v>", b"<f>51/2</f><v>25.500000000000004</v>"),
    edited(BOOK, SHEET, f"<v>{TWO}</v>".encode(), f"<v>1.{TWO[1:]}E10</v>".encode()),
    edited(BOOK, "xl/sharedStrings.xml", f"<t>{ONE}</t>".encode(),
           f"<r><t>{ONE[:4]}</t></r><r><t>{ONE[4:]}</t></r><rPh><t>x</t></rPh>".encode()),
], ids=["plain", "inline", "titles", "mask", "literal", "formula", "exponent", "rich text"])
def test_a_workbook_gives_the_clean_result(batch, book):
    assert sold(batch(book, *KEY)) == [(ONE, 7, "25.5 kWh"), (TWO, 7, "50.0 kWh")]


def test_a_workbooks_numbers_and_dates_are_what_they_show(batch):
    rows = [["meter", "kWh", "Due"], [ONE, 1.125, (datetime.date(2026, 3, 2), "dd/mm/yyyy")]]
    for options in {}, {"date_1904": True}:
        [row] = batch(workbook({"A": [HEADER], "B & C": rows}, **options), *KEY, "--sheet", "b & c")
        assert (row["transfer_amount"], row["Due"]) == ("12", "2026-03-02")


@pytest.mark.parametrize("book, cause", [
    (workbook({"A": [HEADER, [int(ONE), 1, 5]]}), "leading zeros"),
    (workbook({"A": [HEADER, [(600727000000000009, "0"), 1, 5]]}), "rounded"),
    (workbook({"A": [HEADER, [(int(ONE), "0" * 13), 1, 5]]}), f"give {ONE}"),
    (workbook({"A": [HEADER, [ONE, 1, (datetime.date(2026, 5, 12), "d.m")]]}), "'2026-05-12'"),
    (workbook({"A": [HEADER, [ONE, 1, 5], [TWO, 1, 5]]}, hidden_row=3), "Row 3: it is hidden"),
    (workbook({"March": [HEADER], "April": [HEADER]}), "--sheet: 'March', 'April'"),
    (edited(BOOK, SHEET, b"<v>7</v>", b"<f>3+4</f><v/>"), "NOT CALCULATED"),
    (edited(BOOK, SHEET, b"</sheetData>", b""), "damaged"),
    (edited(BOOK, SHEET, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "DOCTYPE"),
    (edited(BOOK, SHEET, b"<sheetData>", b"<a>" * 1000), "too deeply"),
    (edited(BOOK, SHEET, b"<sheetData>", b" " * 50_000_000), "unpacks past"),
    (edited(BOOK, SHEET, b"<v>7</v>", b"<v>%s</v>" % (b"7" * 100_000)), "limit"),
    (edited(BOOK, SHEET, b'r="B2"', b'r="ZZZZZZ2"'), "limit"),
    (BOOK[:-100], "cut short"),
    (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), "OpenDocument"),
    (b"\xD0\xCF\x11\xE0", "old workbook"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_workbook_that_is_in_doubt_issues_nothing(batch, book, cause):
    assert batch(book, *KEY, status=1) is None
    assert cause in batch.said


def test_a_hundred_thousand_rows_are_read_within_a_cap_that_their_texts_exceed(folder):
    """The last row is at fault, so all are read and no server is needed."""
    rows = [[drn(n), 1, 5, f"{n} {os.urandom(8).hex()}".ljust(400, ".")] for n in range(100_000)]
    (folder / "list.xlsx").write_bytes(workbook({"A": [[*HEADER, "Name"], *rows, ["x", 1, 5]]}))
    done = subprocess.run(list(map(str, [BINARY, "batch", folder / "list.xlsx", *KEY])), text=True,
                          capture_output=True,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (32 << 20,) * 2))
    assert "Row 100002: " in done.stderr and "Mend 1 row" in done.stderr, done.stderr
