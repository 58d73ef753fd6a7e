// A workbook reads as a spreadsheet shows it, or is refused.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/text.h"
#include "tests/documents/list_files.h"

namespace documents::lists {
namespace {

using Parts = std::map<std::string, std::string>;

std::string little_endian(std::size_t value, int bytes) {
  std::string text;
  for (; bytes-- > 0; value >>= 8) text += static_cast<char>(value & 0xFF);
  return text;
}

std::string stored_zip(const Parts& parts) {
  const auto zeros = [](int count) { return little_endian(0, count); };
  std::string files, index;
  for (const auto& [name, bytes] : parts) {
    std::uint32_t crc = ~0U;
    for (const unsigned char byte : bytes) {
      crc ^= byte;
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0xEDB88320);
    }
    const std::string size = little_endian(bytes.size(), 4);
    const std::string facts = fmt::format("{}{}{}{}{}", little_endian(20, 10), little_endian(~crc, 4), size,
                                          size, little_endian(name.size(), 4));
    index +=
        fmt::format("PK\1\2{}{}{}{}{}", zeros(2), facts, zeros(10), little_endian(files.size(), 4), name);
    files += fmt::format("PK\3\4{}{}{}", facts, name, bytes);
  }
  const std::string count = little_endian(parts.size(), 2);
  return files + index + "PK\5\6" + zeros(4) + count + count + little_endian(index.size(), 4) +
         little_endian(files.size(), 4) + zeros(2);
}

constexpr std::string_view kLink = "<Relationship Id='{0}' Type='x/{1}' Target='{0}'/>";
constexpr const char* kStyles = R"(<styleSheet><numFmts><numFmt numFmtId='164' formatCode='FORMAT'/></numFmts>
  <fonts><font/><font><strike/></font><font><color theme='0'/></font></fonts>
  <fills><fill/><fill><patternFill patternType='solid'><fgColor rgb='FF0000FF'/></patternFill></fill></fills>
  <cellXfs><xf/><xf numFmtId='164'/><xf numFmtId='14'/><xf numFmtId='9'/><xf fontId='1'/><xf fontId='2'/>
    <xf fontId='2' fillId='1'/><xf numFmtId='44'/></cellXfs>
  <dxfs><dxf><font><b/></font></dxf><dxf><font><strike/></font></dxf></dxfs></styleSheet>)";

/// Takes each sheet's attributes and contents. Style 1 has `format`, 2 shows a date and 3 a percentage, 4 is
/// struck through, 5 is white, 6 is white on blue, and 7 shows money.
Parts parts_of(Pairs sheets, const std::string& format = "00000000000",
               const std::string& calculation = "<calcPr/>") {
  Parts parts{
      {"_rels/.rels", "<Relationships>" + fmt::format(kLink, "book", "officeDocument") + "</Relationships>"},
      {"texts",
       "<sst><si><t>Meter</t></si><si><t>Units</t></si><si><r><t>01234</t></r><r><t>567897</t></r></si>"
       "<si><r><rPr><strike/></rPr><t>5</t></r><r><t>6</t></r></si></sst>"},
      {"styles", base::replace_all(kStyles, "FORMAT", format)}};
  std::string tabs;
  std::string links = fmt::format(kLink, "texts", "sharedStrings") + fmt::format(kLink, "styles", "styles");
  for (const auto& [attributes, contents] : sheets) {
    const std::string part = fmt::format("sheet{}", parts.size());
    parts[part] = fmt::format("<worksheet>{}</worksheet>", contents);
    tabs += fmt::format("<sheet xmlns:r='urn:r' r:id='{}' {}/>", part, attributes);
    links += fmt::format(kLink, part, "worksheet");
  }
  parts["book"] = fmt::format("<workbook><sheets>{}</sheets>{}</workbook>", tabs, calculation);
  parts["_rels/book.rels"] = "<Relationships>" + links + "</Relationships>";
  return parts;
}

const std::string kMeterCell = "<c t='s'><v>2</v></c>";

std::string text_cell(std::string_view text) {
  return fmt::format("<c t='inlineStr'><is><t>{}</t></is></c>", text);
}

/// The headings are Meter, Units and any `more`.
std::string table_of(const std::string& rows, const std::string& more = "") {
  return fmt::format("<sheetData><row><c t='s'><v>0</v></c><c t='s'><v>1</v></c>{}</row>{}</sheetData>", more,
                     rows);
}

std::string book_of(const std::string& contents) { return stored_zip(parts_of({{"name='A'", contents}})); }

/// Has one meter, with these cells after its number.
std::string row_of(const std::string& cells) { return "<row>" + kMeterCell + cells + "</row>"; }

std::string with_cells(const std::string& cells) { return book_of(table_of(row_of(cells))); }

TEST(Workbooks, GiveTheirNumbersAndTexts) {
  const auto with = [](const std::string& row) { return book_of(table_of(row)); };
  expect_rows(
      sale_in,
      {{with("<row r='7'>" + kMeterCell + "<c><v>1.125</v></c></row>"), "7: 01234567897 1.125"},
       {with("<row><c r='a7' t='s'><v>2</v></c></row>"), "7: 01234567897"},
       {with("<row><c s='1'><v>18</v></c><c><f>2+3</f><v>5</v></c></row>"), "2: 00000000018 5"},
       {with("<row>" + text_cell("00000000018") + "</row>"), "2: 00000000018"},
       {with("<row><c><v>1234567897</v></c></row>"), "!lost its leading zeros"},
       {with("<row><c><v>600727000000000009</v></c></row>"), "!a spreadsheet has rounded it"},
       {with_cells("<c s='2'><v>45292</v></c>"), "!2024-01-01"},
       {with_cells("<c s='3'><v>0.5</v></c>"), "!50%"},
       {with_cells("<c r='D2'><v>5</v></c>"), "!4 cells under 2 headings"},
       {with_cells("<c t='inlineStr'><v>50</v><is><t>50</t></is></c>"), "2: 01234567897 50"},
       {with_cells("<c t='inlineStr'><v>0</v><is><t>50</t></is></c>"), "2: 01234567897 50"},
       {with_cells("<c t='n'><v>50</v><is><t>7</t></is></c>"), "2: 01234567897 50"},
       {with_cells("<c><v>50</v><v>50</v></c>"), "!a cell has two values"},
       {with_cells("<c><v>5</v><extLst><v>0</v></extLst></c>"), "2: 01234567897 5"},
       {with_cells(text_cell("_x0035_0_x000D_")), "2: 01234567897 50"},
       {book_of(table_of(row_of("<c/>" + text_cell("_x005F_x0041_ _xD83D__xDE00_")), text_cell("N_x00e9_"))),
        "2: 01234567897 Né=_x0041_ 😀"},
       {with_cells("<c r='B3'><v>5</v></c>"), "!has cells out of order"},
       {with("<row r='1'>" + kMeterCell + "</row>"), "!rows are out of order"},
       {with("<row><c t='s'><v>9</v></c></row>"), "!a text of row 2 is missing"}});
}

TEST(Workbooks, DoNotTakeAFormulaThatWasNeverCalculatedForZero) {
  const auto with = [](const std::string& rows, const std::string& calculation,
                       const std::string& after = "") {
    return stored_zip(parts_of({{"name='A'", table_of(rows) + after}}, "0", calculation));
  };
  const std::string zero = row_of("<c><f>5*10</f><v>0</v></c>");
  const std::string on_load = "<calcPr fullCalcOnLoad='1'/>";
  const std::string refused = "!Open the workbook and save it again";
  const std::string array = row_of("<c><f t='array' ref='B2:B3'>C2:C3</f><v>5</v></c>");
  expect_rows(credit_in, {{with(zero, "<calcPr calcId='191029'/>"), "2: 0.0 kWh"},
                          {with(row_of("<c><v>0</v></c>"), on_load), "2: 0.0 kWh"},
                          {with(row_of("<c><f>5*10</f><v>50</v></c>"), on_load), "2: 50.0 kWh"},
                          {with(row_of("<c t='str'><f>C2</f><v/></c>"), "<calcPr/>"), "2: nothing"},
                          {with(zero, on_load), refused},
                          {with(zero, ""), refused},
                          {with(zero, "<calcPr calcMode='manual' calcOnSave='0'/>"), refused},
                          {with(zero, "<calcPr/>", "<sheetCalcPr fullCalcOnLoad='true'/>"), refused},
                          {with(row_of("<c t='str'><f>C2</f><v/></c>"), on_load), refused},
                          {with(row_of("<c><f>5*10</f></c>"), "<calcPr/>"), refused},
                          {with(array + row_of("<c><v>0</v></c>"), on_load), refused},
                          {with(array + row_of(""), on_load), refused}});
}

TEST(Workbooks, ShowAMergedCellInEachOfItsRows) {
  const auto with = [](const std::string& rows, const std::string& ranges) {
    std::string merges;
    for (const std::string_view each : base::split(ranges, ' '))
      merges += fmt::format("<mergeCell ref='{}'/>", each);
    return book_of(table_of(rows, text_cell("Service") + text_cell("Name")) + merges);
  };
  const std::string water = row_of("<c><v>6</v></c>" + text_cell("Water"));
  expect_rows(credit_in,
              {{with(water + row_of("<c><v>7</v></c>") + row_of(""), "C2:C4 B3:B4"),
                "2: 6.0 kL; 3: 7.0 kL; 4: 7.0 kL"},
               {with(water + row_of("<c><v>7</v></c>" + text_cell("Gas")), "C2:C3"), "2: 6.0 kL; 3: 7.0 kL"},
               {with(water + "<row/>", "A2:A3 B2:B3 C2:C3"), "2: 6.0 kL"},
               {with(water + "<row><c r='D3' t='s'><v>0</v></c></row>", "A2:A3 B2:B3"),
                "2: 6.0 kL; 3: part of the row above"},
               {with(water, "B2:C2"), "!Service is merged with the cell on its left"}});
}

TEST(Workbooks, IssueNothingThatWasNotSeen) {
  const std::string five = table_of(row_of("<c><v>5</v></c>"));
  const auto in_row = [](const std::string& attributes) {
    return book_of(table_of(fmt::format("<row {}>{}</row>", attributes, kMeterCell)));
  };
  const auto under_rule = [&](int rule) {
    return book_of(
        five +
        fmt::format("<conditionalFormatting sqref='Z1 A2:B9'><cfRule dxfId='{}'/></conditionalFormatting>",
                    rule));
  };
  const auto hiding = [](const std::string& when, const std::string& formula, const std::string& value) {
    return book_of(table_of(row_of("<c><v>" + value + "</v></c>")) +
                   fmt::format("<conditionalFormatting sqref='B2'><cfRule dxfId='1' "
                               "{}><formula>{}</formula></cfRule></conditionalFormatting>",
                               when, formula));
  };
  const std::string if_equal = "type='cellIs' operator='equal'";
  const std::string hidden = book_of("<cols><col min='2' max='2' hidden='1'/></cols>" + five);
  expect_rows(
      credit_in,
      {{in_row("hidden='1'"), "!it is hidden"},
       {in_row("ht='0' customHeight='1'"), "!it is hidden"},
       {book_of(base::replace_all(five, "<sheetData><row>", "<sheetData><row hidden='true'>")),
        "!is the header, and it is hidden"},
       {hidden, "!The column 'Units' is hidden"},
       {book_of("<cols><col min='2' max='9' width='0'/></cols>" + five), "!The column 'Units' is hidden"},
       {book_of("<sheetFormatPr defaultColWidth='0'/><cols><col min='1' max='1' width='9'/></cols>" + five),
        "!'Units' is hidden"},
       {book_of("<cols><col min='3' max='16384' hidden='1'/></cols>" + five), "2: 5.0 kWh"},
       {with_cells("<c s='4'><v>5</v></c>"), "!Units '5' is struck through"},
       {with_cells("<c t='s'><v>3</v></c>"), "!Units '56' is struck through"},
       {with_cells("<c s='5'><v>5</v></c>"), "!the colour of its background"},
       {with_cells("<c s='6'><v>5</v></c>"), "2: 5.0 kWh"},
       {with_cells("<c t='inlineStr'><is><r><t>50</t></r><r><rPr><vertAlign "
                   "val='superscript'/></rPr><t>1</t></r></is></c>"),
        "!like a footnote"},
       {with_cells("<c t='inlineStr'><is><r><rPr><color "
                   "rgb='FFFFFFFF'/></rPr><t>1</t></r><r><t>50</t></r></is></c>"),
        "!cannot be seen"},
       {book_of(five + "<conditionalFormatting sqref='B2'><cfRule><dataBar "
                       "showValue='0'/></cfRule></conditionalFormatting>"),
        "!by a conditional format"},
       {book_of(base::replace_all(five, "<sheetData>",
                                  "<sheetData><row hidden='1'><c/>" + text_cell("MWh") + "</row>")),
        "3: 5.0 kWh"},
       {under_rule(0), "2: 5.0 kWh"},
       {under_rule(1), "!by a conditional format"},
       {hiding(if_equal, "0", "5"), "2: 5.0 kWh"},
       {hiding(if_equal, "0", "0"), "!by a conditional format"},
       {hiding(if_equal, "5", "5"), "!by a conditional format"},
       {hiding("type='containsErrors'", "ISERROR(B2)", "5"), "2: 5.0 kWh"},
       {book_of("<sheetView showZeros='0'/>" + table_of(row_of("<c><v>0</v></c>"))), "!hides zeros"}});
  expect_rows(credit_in, {{hidden, "2: 5.0 kWh"}}, kSelling, hints_of({"Units=units"}));
}

TEST(Workbooks, HeedWhatANumberFormatShows) {
  const auto with = [](const std::string& format, const std::string& value) {
    return stored_zip(
        parts_of({{"name='A'", table_of(row_of("<c s='1'><v>" + value + "</v></c>"))}}, format));
  };
  expect_rows(credit_in,
              {{with("#,##0.0", "33.333"), "2: 33.4 kWh"},
               {with("0", "12.6"), "!holds 12.6, but its format shows 13"},
               {with("#,##0,", "6000"), "!holds 6000, but its format shows 6"},
               {with("0&quot;0&quot;", "5"), "!shows other digits"},
               {with("0\\.0", "50"), "!shows other digits"},
               {with("[White]0", "5"), "!is not shown"},
               {with("#", "0"), "!is not shown"},
               {stored_zip(parts_of({{"name='A'", table_of(row_of("<c s='1' t='str'><v>6000</v></c>"))}},
                                    "@&quot; L&quot;")),
                "2: 6.0 kL"},
               {with(";;;", "5"), "!is not shown"},
               {with("[&gt;100]&quot;&quot;;0", "500"), "!is not shown"},
               {with("[&gt;100]&quot;&quot;;0", "50"), "2: 50.0 kWh"},
               {with("0;-0;&quot;-&quot;", "0"), "2: 0.0 kWh"},
               {with("[Red]General;@", "2.5"), "2: 2.5 kWh"},
               {with("0&quot; litres&quot;", "6000"), "2: 6.0 kL"},
               {with("0.0\\ \\M\\W\\h", "0.5"), "2: 500.0 kWh"},
               {with("0&quot; jerrycans&quot;", "5"), "!which may be a unit"},
               {with("[$₦-466]0", "500"), "!is in money"},
               {with("[$-409]0", "500"), "2: 500.0 kWh"},
               {with_cells("<c s='7'><v>5</v></c>"), "!is in money"}});
  const std::string dash = table_of(row_of("<c/><c s='1'><v>0</v></c>"), text_cell("New TI"));
  expect_rows(key_in, {{stored_zip(parts_of({{"name='A'", dash}}, "0;-0;&quot;-&quot;??")),
                        "!New TI '0' is shown as something else"}});
}

TEST(Workbooks, FindTheirPartsWithinLimits) {
  const Parts plain = parts_of({{"name='A'", table_of(row_of(""))}});
  const auto moved = [&](const std::string& name, const std::string& target) {
    Parts parts = plain;
    parts[name] = parts.extract("sheet3").mapped();
    parts["_rels\\book.rels"] = base::replace_all(parts.extract("_rels/book.rels").mapped(),
                                                  "Target='sheet3'", "Target='" + target + "'");
    return stored_zip(parts);
  };
  Parts twice = plain;
  twice["SHEET3"] = "";
  std::string names;
  for (int at = 0; at < 5000; ++at) names += fmt::format("<n{}/>", at);
  expect_rows(sale_in, {{moved("xl\\sheet 1", "\\xl\\sheet%201"), "2: 01234567897"},
                        {moved("sheet", std::string(257, 'a')), "!limit of 256 bytes in the name of a part"},
                        {stored_zip(twice), "!holds 'sheet3' twice"},
                        {book_of(table_of("<row r='1048577'/>")), "!limit of 1048576 rows"},
                        {book_of(table_of(row_of("<c r='XFD2'><v>1</v></c>"))), "!cells under 2 headings"},
                        {book_of(names), "!more names than the limit"},
                        {stored_zip(plain).substr(0, 300), "!damaged or cut short"},
                        {stored_zip({{"mimetype", ""}}), "!an OpenDocument file"}});
}

TEST(Workbooks, GiveTheVisibleSheetOfMetersOrTheOneNamed) {
  const std::string one = table_of(row_of(""));
  const std::string other = table_of("<row><c s='1'><v>18</v></c></row>");
  const std::string both = stored_zip(parts_of({{"name='May'", one}, {"name='June'", other}}));
  const std::string hidden = stored_zip(
      parts_of({{"name='Notes'", ""}, {"name='June' state='hidden'", other}, {"name='May'", one}}));
  expect_rows(sale_in, {{hidden, "2: 01234567897"},
                        {both, "!Several sheets list meters"},
                        {stored_zip(parts_of({{"name='Water'", one}})), "!speaks of water"}});
  expect_rows(sale_in, {{both, "2: 00000000018"}, {hidden, "2: 00000000018"}}, kSelling, {.sheet = "JUNE"});
  expect_rows(sale_in, {{both, "!No sheet is 'July'. Give one as --sheet: 'May', 'June'."}}, kSelling,
              {.sheet = "July"});
}

}  // namespace
}  // namespace documents::lists
