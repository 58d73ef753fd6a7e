"""Random lists of meters with what a spreadsheet can do to them, and two libraries that write them."""
import dataclasses
import io

import openpyxl
import xlsxwriter

from api import drn

# For each service: its name, the unit of a receipt, and other units with how many of them make one of that.
SERVICES = [("Electricity", "kWh", {"kWh": 1, "Wh": 1000}), ("Water", "kL", {"kL": 1, "litres": 1000})]
NAMES = ["Zoë", "A & B <Ltd>", "12 Water Street", "two\nlines", "عائشة", "Total Garage", "_x0041_"]


@dataclasses.dataclass
class Cell:
    value: object
    format: str = "General"
    result: object = None  # of a formula, if the writer is to store it
    is_struck: bool = False
    is_white: bool = False


class RandomList:
    """`sales` has what its rows show. If `cause` is set, it must be refused with those words instead."""

    def __init__(self, draw):
        self.draw, self.sales, self.cause = draw, [], None
        self.cells, self.merges, self.rows, self.columns = {}, [], {}, {}
        self.top, left = draw.randrange(4), draw.randrange(3)
        headings = draw.sample(["Meter No", "TI", "Units", "Service", "Name", "Internal"], 6)
        self.at = {heading: left + at for at, heading in enumerate(headings)}
        self.cells = {(self.top, column): Cell(heading) for heading, column in self.at.items()}
        if self.top > 1:
            self.cells[0, left] = Cell("Allowances for March")
            self.merges.append((0, left, 0, left + 5))
        if draw.random() < 0.5:
            self.columns[self.at["Internal"]] = {"hidden": True}
        self.last, self.has_units = self.top, draw.random() < 0.3
        for _ in range(draw.randint(1, 3)):
            self.add_block()
        self.cells[self.last + 1, self.at["Name"]] = Cell("Total")
        self.cells[self.last + 1, self.at["Units"]] = Cell("=SUM(1,2)")
        self.has_other_sheets = draw.random() < 0.5
        if not self.has_units and draw.random() < 0.6:
            self.spoil()

    def add_block(self):
        """Adds meters of one service and tariff. Either may stand once, in a merged cell."""
        draw, size = self.draw, self.draw.randint(1, 4)
        (service, unit, units), ti = draw.choice(SERVICES), draw.randrange(100)
        first = self.last + draw.randint(1, 2)
        self.last = first + size - 1
        for heading, cell in (("Service", Cell(draw.choice([service, service.upper(), f" {service} "]))),
                              ("TI", draw.choice([Cell(ti), Cell(ti, "00"), Cell(f"{ti:02}", "@")]))):
            is_merged = size > 1 and draw.random() < 0.5
            for row in range(first, first + (1 if is_merged else size)):
                self.cells[row, self.at[heading]] = cell
            if is_merged:
                self.merges.append((first, self.at[heading], self.last, self.at[heading]))
        for row in range(first, self.last + 1):
            number, tenths, name = drn(draw.randrange(10**10)), draw.randint(1, 9999), draw.choice(NAMES)
            label = draw.choice(list(units))
            self.cells[row, self.at["Meter No"]] = draw.choice([
                Cell(number), Cell(int(number), "0" * 11), Cell(int(number), r"0000\-0000\-000")])
            labelled = [Cell(tenths * units[label] / 10, f'0.0" {label}"'), Cell(f"{tenths / 10} {unit}")]
            self.cells[row, self.at["Units"]] = draw.choice(labelled if self.has_units else [
                Cell(tenths / 10), Cell(tenths / 10, "#,##0.00;[Red]-#,##0.00"), Cell(str(tenths / 10)),
                Cell(f"={tenths}/10", result=tenths / 10)])
            self.cells[row, self.at["Name"]] = Cell(name, is_struck=draw.random() < 0.2)
            self.cells[row, self.at["Internal"]] = Cell(f"={row}+1")
            self.sales.append((number, ti, f"{tenths / 10:.1f} {unit}", name))

    def spoil(self):
        """Does one thing after which the screen does not show what a cell holds."""
        units, meter = (self.last, self.at["Units"]), (self.last, self.at["Meter No"])
        self.cause, place, key, value = self.draw.choice([
            ("it is hidden", self.rows, self.last, {"hidden": True}),
            ("'TI' is hidden", self.columns, self.at["TI"], {"hidden": True}),
            ("saved without its value", self.cells, units, Cell("=5*10")),
            ("its format shows 13", self.cells, units, Cell(12.6, "0")),
            ("its format shows 6", self.cells, units, Cell(6000, "#,##0,")),
            ("is not shown", self.cells, units, Cell(50, ";;;")),
            ("is in money", self.cells, units, Cell(50, '"$"#,##0.00')),
            ("is struck through", self.cells, meter, Cell(drn(1), is_struck=True)),
            ("colour of its background", self.cells, units, Cell(50, is_white=True))])
        place[key] = value


def with_xlsxwriter(told):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        if told.has_other_sheets:
            book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("March")
        for merge in told.merges:
            sheet.merge_range(*merge, "", book.add_format())
        for place, cell in told.cells.items():
            style = book.add_format({"num_format": cell.format, "font_strikeout": cell.is_struck}
                                    | ({"font_color": "white"} if cell.is_white else {}))
            sheet.write(*place, cell.value, style, *[cell.result] if cell.result else [])
        for row, options in told.rows.items():
            sheet.set_row(row, options=options)
        for column, options in told.columns.items():
            sheet.set_column(column, column, options=options)
        if told.has_other_sheets:
            earlier = book.add_worksheet("February")
            earlier.write_column(0, 0, ["meter", drn(1)])
            earlier.hide()
    return saved.getvalue()


def with_openpyxl(told):
    """It cannot store a formula's result, so it gets the result alone. Nor does it escape an escape."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("March", 1 if told.has_other_sheets else 0)
    for (row, column), cell in told.cells.items():
        value = "_x005F_x0041_" if cell.value == "_x0041_" else cell.result or cell.value
        written = sheet.cell(row + 1, column + 1, value)
        written.number_format = cell.format
        written.font = openpyxl.styles.Font(strike=cell.is_struck, color="FFFFFF" if cell.is_white else None)
    for top, left, bottom, right in told.merges:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in told.rows:
        sheet.row_dimensions[row + 1].hidden = True
    for column in told.columns:
        sheet.column_dimensions[openpyxl.utils.get_column_letter(column + 1)].hidden = True
    if told.has_other_sheets:
        earlier = book.create_sheet("February")
        earlier.append(["meter"])
        earlier.sheet_state = "veryHidden"
    book.save(saved)
    return saved.getvalue()
