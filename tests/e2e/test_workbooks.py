"""Lists of meters in workbooks, as their writers make them."""
import datetime
import io
import os
import random
import resource
import subprocess
import zipfile

import openpyxl
import pytest
import xlsxwriter

from api import drn
from lists import KEY, ONE, TWO, Batch, sold
from mails import zipped
from program import BINARY, ROOT
from random_workbooks import RandomList, with_openpyxl, with_xlsxwriter


@pytest.fixture
def batch(service, folder):
    return Batch(service, folder)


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


def test_a_cell_with_its_value_twice_and_parts_named_as_on_windows(batch):
    twice = edited(BOOK, SHEET, b"><v>50</v>", b' t="inlineStr"><v>50</v><is><t>50</t></is>')
    with zipfile.ZipFile(io.BytesIO(twice)) as archive:
        backslashed = zipped({name.replace("/", "\\"): archive.read(name) for name in archive.namelist()})
    for book in twice, backslashed:
        assert sold(batch(book, *KEY)) == [(ONE, 7, "25.5 kWh"), (TWO, 7, "50.0 kWh")]


def test_a_formula_that_was_never_calculated_issues_nothing(batch):
    for row in [ONE, 7, "=5*10"], [ONE, "=3+4", 50]:
        assert batch(workbook({"A": [HEADER, row]}), *KEY, status=1) is None
        assert "Open the workbook and save it again" in batch.said


def test_a_merged_cell_counts_for_each_row_and_a_hidden_column_is_asked_about(batch):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in ["meter", "units", "subclass", "New Tariff"], [ONE, 6, 1, 7], [TWO, 6]:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.active.column_dimensions["D"].hidden = True
    book.save(saved)
    assert batch(saved.getvalue(), *KEY, status=1) is None
    assert "The column 'New Tariff' is hidden" in batch.said
    rows = batch(saved.getvalue(), *KEY, "--column", "New Tariff=other")
    assert sold(rows) == [(ONE, 1, "6.0 kL"), (TWO, 1, "6.0 kL")]


@pytest.mark.parametrize("write", [with_openpyxl, with_xlsxwriter])
def test_a_random_list_reads_as_its_writer_was_told(batch, write):
    outcomes = set()
    for seed in range(40):
        told = RandomList(random.Random(seed))
        rows = batch(write(told), *KEY, status=1 if told.cause else 0)
        outcomes.add(told.cause)
        if told.cause:
            assert rows is None and told.cause in batch.said, (seed, batch.said)
        else:
            assert [(*sale, row["Name"]) for sale, row in zip(sold(rows), rows)] == told.sales, seed
    assert len(outcomes) > 6


@pytest.mark.parametrize("name, expected", [
    ("formulas", [(ONE, 7, "25.5 kWh"), (TWO, 7, "50.0 kWh"), (drn(1), 0, "0.0 kWh")]),
    ("merged", [(ONE, 1, "6.0 kL"), (TWO, 1, "7.5 kL"), (drn(1), 2, "50.0 kWh")]),
    ("hidden-column", "The column 'New Tariff' is hidden"),
    ("filtered", "Row 3: it is hidden"),
    ("struck", "Row 3: kWh '7' is struck through"),
], ids=lambda value: value if isinstance(value, str) and " " not in value else "")
def test_a_workbook_that_libreoffice_saved(batch, name, expected):
    book = (ROOT / f"tests/e2e/workbooks/{name}.xlsx").read_bytes()
    if isinstance(expected, str):
        assert batch(book, *KEY, status=1) is None and expected in batch.said
    else:
        assert sold(batch(book, *KEY)) == expected
