// What docs/how-to/batch.md promises of a list of meters, from the bytes of its file to its rows.

#include <fstream>

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/bytes.h"
#include "base/crypto.h"
#include "base/text.h"
#include "documents/lists/cells.h"
#include "documents/lists/record_row.h"

namespace documents::lists {
namespace {

using Pairs = std::initializer_list<std::pair<std::string, std::string>>;
using Describe = std::function<std::string(const Sheet&)>;

/// Each input gives just what is expected, or, where that starts with '!', is refused with those words.
void expect_each(const std::function<std::string(const std::string&)>& read, Pairs cases) {
  for (const auto& [input, expected] : cases) {
    SCOPED_TRACE(base::printable(input.substr(0, 200)) + " -> " + expected);
    try {
      EXPECT_EQ(read(input), expected);
    } catch (const std::runtime_error& error) {
      EXPECT_TRUE(expected.starts_with('!')) << error.what();
      EXPECT_THAT(error.what(), testing::HasSubstr(expected.substr(1)));
    }
  }
}

struct ListFile {
  ~ListFile() { std::remove(path.c_str()); }
  std::string path = testing::TempDir() + "list-" + base::to_hex(base::random_bytes(8));
};

/// The same of whole files, whose rows read as "2: this; 3: that".
void expect_rows(const Describe& describe, Pairs cases, const Hints& hints = {}) {
  const auto read = [&](const std::string& bytes) {
    const ListFile file;
    std::ofstream(file.path, std::ios::binary) << bytes;
    std::vector<std::string> rows;
    for (Sheet sheet(file.path, hints); sheet.next();) {
      const std::string skipped(sheet.reason_to_skip());
      rows.push_back(fmt::format("{}: {}", sheet.row(), skipped.empty() ? describe(sheet) : skipped));
    }
    return base::join(rows, "; ");
  };
  expect_each(read, cases);
}

/// The meter's number, its kWh if it has any, and the columns that are carried along.
std::string sale_in(const Sheet& sheet) {
  std::string text(read_number_alone(sheet, {}).value_or(sts::MeterPan()).drn());
  refuse_unread(sheet, "amount");
  if (!sheet["kwh"].empty()) text += fmt::format(" {}", number_in(sheet["kwh"], "kwh"));
  for (std::size_t at = 0; at < sheet.other_cells().size(); ++at)
    text += fmt::format(" {}={}", sheet.other_headings()[at], sheet.other_cells()[at]);
  return text;
}

Describe key_with(const MeterDefaults& defaults) {
  return [=](const Sheet& sheet) {
    if (read_number_alone(sheet, defaults)) return std::string("by number");
    const auto [meter, ken] = read_meter(sheet, defaults);
    return fmt::format("{} ti{} ea{} tct{} ken{}", to_string(meter.key), meter.ti.value(),
                       static_cast<int>(meter.ea), meter.tct.value(), ken.value());
  };
}

std::string little_endian(std::size_t value, int bytes) {
  std::string text;
  for (; bytes-- > 0; value >>= 8) text += static_cast<char>(value & 0xFF);
  return text;
}

std::string stored_zip(const std::map<std::string, std::string>& parts) {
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

/// Takes each sheet's attributes and rows. Style 1 shows 11 digits, 2 a date and 3 a percentage.
std::string workbook_of(Pairs sheets) {
  constexpr std::string_view kLink = "<Relationship Id='{0}' Type='x/{1}' Target='{0}'/>";
  std::map<std::string, std::string> parts{
      {"_rels/.rels", "<Relationships>" + fmt::format(kLink, "book", "officeDocument") + "</Relationships>"},
      {"texts",
       "<sst><si><t>Meter</t></si><si><t>kWh</t></si><si><r><t>01234</t></r><r><t>567897</t></r></si></sst>"},
      {"styles",
       "<styleSheet><numFmt numFmtId='164' formatCode='00000000000'/><cellXfs><xf/><xf numFmtId='164'/><xf "
       "numFmtId='14'/><xf numFmtId='9'/></cellXfs></styleSheet>"}};
  std::string tabs,
      links = fmt::format(kLink, "texts", "sharedStrings") + fmt::format(kLink, "styles", "styles");
  for (const auto& [attributes, rows] : sheets) {
    const std::string part = fmt::format("sheet{}", parts.size());
    parts[part] = fmt::format("<worksheet><sheetData>{}</sheetData></worksheet>", rows);
    tabs += fmt::format("<sheet xmlns:r='urn:r' r:id='{}' {}/>", part, attributes);
    links += fmt::format(kLink, part, "worksheet");
  }
  parts["book"] = "<workbook><sheets>" + tabs + "</sheets></workbook>";
  parts["_rels/book.rels"] = "<Relationships>" + links + "</Relationships>";
  return stored_zip(parts);
}

TEST(ListHeadings, AreNamesCustomsOrOnlyLikenesses) {
  const auto meaning = [](const std::string& heading) {
    const auto [field, sureness] = meaning_of(heading);
    if (sureness == Meaning::Sureness::kLikeness) return fmt::format("like {}", field);
    return fmt::format("{}{}", sureness == Meaning::Sureness::kCustom ? "for " : "", field);
  };
  expect_each(meaning, {{"METER_NO.", "meter"},
                        {"DRN", "meter"},
                        {"Meter №", "meter"},
                        {"MSNO", "for meter"},
                        {"Meter ID", "for meter"},
                        {"Supply Group", "sgc"},
                        {"Key Revision", "krn"},
                        {"Tariff", "for ti"},
                        {"Algorithm", "for ea"},
                        {"New SGC", "to_sgc"},
                        {"Power Limit", "for watts"},
                        {"Amount", "like kwh"},
                        {"$/kWh", "like kwh"},
                        {"OldKey", "like krn"},
                        {"Target KRN", "like to_krn"},
                        {"Currency", ""},
                        {"Area", ""}});
}

TEST(ListCells, GiveAnAmountOnlyIfItIsBeyondDoubt) {
  expect_each([](const std::string& cell) { return fmt::format("{}", number_in(cell, "kwh")); },
              {{"12.5", "12.5"},
               {"12,5", "12.5"},
               {"+50", "50"},
               {"'50", "50"},
               {"0,500", "0.5"},
               {"1 500", "1500"},
               {"1,500.25", "1500.25"},
               {"1.500,25", "1500.25"},
               {"1,234,567", "1234567"},
               {"1,500", "!may mean 1500 or 1.500"},
               {"1.500", "!may mean 1500"},
               {"-5", "!not a plain number"},
               {"1e3", "!not a plain"},
               {"1,23,4", "!not a plain"},
               {"1234567890123456", "!not a plain"}});
  expect_each([](const std::string& cell) { return std::to_string(code_in(cell, "sgc")); },
              {{"201,457", "201457"}, {"07", "7"}, {"2.0", "2"}, {"2.5", "!not a whole number"}});
}

TEST(ListCells, GiveAMetersNumberUnlessASpreadsheetHasDamagedIt) {
  expect_each(
      [](const std::string& cell) {
        return std::string(meter_number_in(digits_in(cell, "meter"), "meter").drn());
      },
      {{"0123 4567-897", "01234567897"},
       {"'01234567897", "01234567897"},
       {"=\"01234567897\"", "01234567897"},
       {"600727000000000009", "00000000000"},
       {"1234567897", "!lost its leading zeros"},
       {"5.8E+10", "!scientific notation"},
       {"1,234,567,897", "!written as a quantity"},
       {"600727012345678000", "!seems rounded"},
       {"01234567890", "!wrong check digit"},
       {"0001234567897", "!two zeros before it"},
       {"none", "!not a meter number"},
       {"'", "!meter is empty"}});
}

TEST(ListFiles, ReadAlikeWhateverTheirSeparatorAndEncoding) {
  std::string little, big;
  for (const char c : std::string_view("meter\tkwh\tname\r\n01234567897\t12,5\tZo\xEB\r\n")) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  const std::string same = "2: 01234567897 12.5 name=Zoë";
  expect_rows(sale_in, {{"meter,kwh,name\n01234567897,\"12,5\",Zoë", same},
                        {"\uFEFFmeter;kwh;name\r\n01234567897;12,5;Zoë\r\n", same},
                        {"meter|kwh|name\r 01234567897\u00A0|12.5\u200B|Zo\xEB\r", same},
                        {"\xFF\xFE" + little, same},
                        {"\xFE\xFF" + big, same},
                        {little, same},
                        {"meter,name\n01234567897,\"a,\n\"\"b\"\"\"\n00000000018,6\" pipe",
                         "2: 01234567897 name=a,\n\"b\"; 3: 00000000018 name=6\" pipe"},
                        {"\xFF\xFE" + little + "x", "!looks like UTF-16LE but is damaged"},
                        {"meter,name\n01234567897,\"Zoë\n", "!Row 2 does not end"},
                        {"\xD0\xCF\x11\xE0", "!is an old workbook"}});
}

TEST(ListFiles, HaveTheirTableFoundAmongTitlesAndTotals) {
  expect_rows(sale_in,
              {{"01234567897\n\n00000000018", "1: 01234567897; 3: 00000000018"},
               {"Meter\n\nMeter,kWh,\n,,\n01234567897,5,\nMeter,kWh\nTotal kWh,5",
                "5: 01234567897 5; 6: the header again; 7: a total"},
               {"name,meter\nGrand total,12\nTotal,01234567897", "2: a total; 3: 01234567897 name=Total"},
               {"name,meter\nTotal Garage,", "!it has no meter number"},
               {",meter\n1,01234567897", "2: 01234567897"},
               {"meter,,kwh\n01234567897,7,5", "!stands under no heading"},
               {"01234567897,5", "!Add a first row that names each column"},
               {"Zähler;Stufe\nA;B", "!Say which holds the meters"},
               {"", "!has no header row"},
               {std::string(99, '\n') + "meter\n01234567897", "101: 01234567897"},
               {std::string(100, '\n') + "meter\n01234567897", "!has no header row"},
               {"meter\n01234567897" + std::string(kLongestRowBytes - 11, ' '), "2: 01234567897"},
               {"meter\n01234567897" + std::string(kLongestRowBytes - 10, ' '), "!Row 2 does not end"}});
}

TEST(ListColumns, AreNeverGuessed) {
  expect_rows(sale_in,
              {{"MSNO,meter\n7,01234567897", "2: 01234567897 MSNO=7"},
               {"meter,DRN\n", "!both mean meter"},
               {"meter,pan\n01234567897,600727000000000009", "!two meters, 01234567897 and 00000000000"},
               {"pan\n01234567897", "!lost its leading zeros"},
               {"meter,Amount\n01234567897,50", "!Is the column 'Amount' energy or money?"},
               {"meter,Amount,kwh\n01234567897,50,5", "2: 01234567897 5 Amount=50"},
               {"meter,kwh\n01234567897,12,5", "!3 cells under 2 headings"},
               {"meter,kwh,note\n01234567897,12,5", "!may be 12.5, split at a comma"},
               {"meter,kwh,note\n01234567897,\"12\",5", "2: 01234567897 12 note=5"},
               {"meter;kwh;note\n01234567897;12;5", "2: 01234567897 12 note=5"},
               {"meter,kwh,ward\n01234567897,12,5", "2: 01234567897 12 ward=5"}});
}

TEST(ListColumns, MeanWhatTheUserSays) {
  Hints hints;
  for (const char* mapping : {"Zähler=meter", "AMOUNT=kWh", "Tariff=other"}) hints.add_column(mapping);
  expect_rows(sale_in,
              {{"Zähler,Amount,Tariff\n01234567897,12,5", "2: 01234567897 12 Tariff=5"},
               {"Zähler,Amount\n", "!--column names"}},
              hints);
  for (const char* mapping : {"ti", "=ti", "Stufe=level"})
    EXPECT_THROW(hints.add_column(mapping), std::runtime_error) << mapping;
}

TEST(ListRows, TakeTheirKeyFromColumnsOrAnIdRecordBeforeDefaults) {
  const std::string card = "60072700000000000900000107654321032";
  expect_rows(key_with({}),
              {{"meter,sgc,krn,ti,ea\n01234567897,123457,1,4,11\n00000000018",
                "2: 123457/1 ti4 ea11 tct2 ken255; 3: by number"},
               {"meter,sgc,krn,ea\n01234567897,123457,1,11", "!it has no ti"},
               {"meter\n" + card, "2: 654321/2 ti3 ea7 tct1 ken255"},
               {"id_record,ti\n" + card + ",4", "!its ti is 4, but its IDRecord says 3"},
               {"id_record\n" + card.substr(1), "!neither an IDRecord nor a Record2"},
               {"id_record\n60072700000000000901010107654321032", "!expired at the end of 0101"}});
  expect_rows(key_with({.sgc = 600'001, .krn = 1, .ti = 9, .ea = 11, .ken = 200}),
              {{"meter,krn,tct\n01234567897,3,1\n00000000018",
                "2: 600001/3 ti9 ea11 tct1 ken200; 3: 600001/1 ti9 ea11 tct2 ken200"},
               {"id_record\n" + card, "2: 654321/2 ti3 ea7 tct1 ken200"},
               {"meter,Key Account\n01234567897,yes", "2: 600001/1 ti9 ea11 tct2 ken200"},
               {"meter,Tariff Name\n01234567897,Home", "!Is the column 'Tariff Name' the ti?"},
               {"meter,Tariff\n01234567897,2.00", "!looks like a price"},
               {"meter,ti,Tariff\n01234567897,1,2", "!differ. If"},
               {"meter,krn\n01234567897,10", "!krn is 10"}});
}

TEST(ListRows, LeaveToARecordWhatTheyDoNotSay) {
  const auto record = [](const Sheet& sheet) {
    std::string fault;
    const auto row = read_record_row(sheet, {.sgc = 600'001, .krn = 1, .ti = 9, .ea = 11},
                                     [&](std::string_view cause) { fault = cause; });
    if (!row) return fault;
    return fmt::format("row{} tct{} ken{} doe{}", row->row, row->tct ? row->tct->value() : -1,
                       row->ken ? row->ken->value() : -1, row->doe ? row->doe->digits() : "-1");
  };
  expect_rows(record, {{"meter,tct,ken\n01234567897\n,1\n00000000018,1,200",
                        "2: row2 tct-1 ken-1 doe-1; 3: it has no meter number.; 4: row4 tct1 ken200 doe-1"},
                       {"id_record\n60072700000000000999120107654321032", "2: row2 tct1 ken-1 doe9912"},
                       {"meter,SG\n01234567897,5", "!Is the column 'SG' the sgc?"}});
}

const std::string kHeaderXml = "<row><c t='s'><v>0</v></c><c t='s'><v>1</v></c></row>";

TEST(ListWorkbooks, ReadAsASpreadsheetShowsThem) {
  const auto with = [](const std::string& row) { return workbook_of({{"name='A'", kHeaderXml + row}}); };
  const std::string meter = "<c t='s'><v>2</v></c>";
  expect_rows(sale_in,
              {{with("<row r='7'>" + meter + "<c><v>1.125</v></c></row>"), "7: 01234567897 1.125"},
               {with("<row><c s='1'><v>18</v></c><c><f>2+3</f><v>5</v></c></row>"), "2: 00000000018 5"},
               {with("<row><c t='inlineStr'><is><t>00000000018</t></is></c></row>"), "2: 00000000018"},
               {with("<row><c><v>1234567897</v></c></row>"), "!lost its leading zeros"},
               {with("<row><c><v>600727000000000009</v></c></row>"), "!a spreadsheet has rounded it"},
               {with("<row>" + meter + "<c s='2'><v>45292</v></c></row>"), "!2024-01-01"},
               {with("<row>" + meter + "<c s='3'><v>0.5</v></c></row>"), "!50%"},
               {with("<row>" + meter + "<c r='D2'><v>5</v></c></row>"), "!4 cells under 2 headings"},
               {with("<row hidden='1'>" + meter + "</row>"), "!it is hidden"},
               {with("<row><c t='s'><v>3</v></c></row>"), "!a text of row 2 is missing"},
               {with("").substr(0, 300), "!damaged or cut short"},
               {stored_zip({{"mimetype", ""}}), "!an OpenDocument file"}});
}

TEST(ListWorkbooks, GiveTheVisibleSheetOfMetersOrTheOneNamed) {
  const std::string one = kHeaderXml + "<row><c t='s'><v>2</v></c></row>";
  const std::string other = kHeaderXml + "<row><c s='1'><v>18</v></c></row>";
  const std::string both = workbook_of({{"name='May'", one}, {"name='June'", other}});
  const std::string hidden =
      workbook_of({{"name='Notes'", ""}, {"name='June' state='hidden'", other}, {"name='May'", one}});
  expect_rows(sale_in, {{hidden, "2: 01234567897"}, {both, "!Several sheets list meters"}});
  expect_rows(sale_in, {{both, "2: 00000000018"}, {hidden, "2: 00000000018"}}, {.sheet = "JUNE"});
  expect_rows(sale_in, {{both, "!Give one of these as --sheet"}}, {.sheet = "July"});
}

}  // namespace
}  // namespace documents::lists
