// What docs/reference/lists.md promises of a list's headings, cells and rows.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "documents/lists/cells.h"
#include "documents/lists/record_row.h"
#include "tests/documents/list_files.h"

namespace documents::lists {
namespace {

TEST(ListHeadings, AreNamesCustomsOrOnlyLikenesses) {
  const auto meaning = [](const std::string& heading) {
    const auto [field, sureness, is_old] = meaning_of(heading);
    if (sureness == Meaning::Sureness::kCandidate)
      return fmt::format("maybe {}{}", is_old ? "old " : "", field);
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
                        {"$/kWh", ""},
                        {"Price per kWh", ""},
                        {"Tariff Price", ""},
                        {"Tariff (c/kWh)", ""},
                        {"Units/kWh", "for kwh"},
                        {"sgcNew", "for to_sgc"},
                        {"OLD_TARIFF_INDEX", "maybe old ti"},
                        {"fromKRN", "maybe old krn"},
                        {"Current SGC", "maybe old sgc"},
                        {"at", "maybe ea"},
                        {"keyRevisionNum", "maybe krn"},
                        {"serviceType", "maybe service"},
                        {"Water (m³)", "maybe units"},
                        {"Energy MWh", "maybe kwh"},
                        {"Units (gallons)", "like kwh"},
                        {"Power limit (kW)", "maybe watts"},
                        {"OldKey", "like krn"},
                        {"Target KRN", "for to_krn"},
                        {"New Tariff Code", "like to_ti"},
                        {"Currency", ""},
                        {"Area", ""}});
}

TEST(ListCells, GiveAnAmountOnlyIfItIsBeyondDoubt) {
  expect_each([](const std::string& cell) { return fmt::format("{}", number_in(cell, "kwh")); },
              {{"12.5", "12.5"},
               {"12,5", "12.5"},
               {"١٢٫٥", "12.5"},
               {"１２．５", "12.5"},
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
               {"1.2505E+03", "1250.5"},
               {"1.25E+03", "!not a plain"},
               {"#50", "50"},
               {"৫০", "50"},
               {"５０", "50"},
               {"1,23,4", "!not a plain"},
               {"1234567890123456", "!not a plain"}});
  expect_each([](const std::string& cell) { return std::to_string(code_in(cell, "ea", "ea")); },
              {{"201,457", "201457"},
               {"07", "7"},
               {"2.0", "2"},
               {"2.5", "!not a whole number"},
               {"#11", "11"},
               {"MISTY1", "11"},
               {"07 - STA", "7"},
               {"EA 11 STA", "!not a whole"}});
}

TEST(ListCells, GiveAMetersNumberUnlessASpreadsheetHasDamagedIt) {
  expect_each([](const std::string& cell) { return std::string(meter_number_in(cell, "meter").drn()); },
              {{"0123 4567-897", "01234567897"},
               {"'01234567897", "01234567897"},
               {"#01234567897", "01234567897"},
               {"٠١٢٣٤٥٦٧٨٩٧", "01234567897"},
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
               {"Zähler;Stufe\n@;B", "!Give --column 'Zähler=meter'"},
               {"@,5\nmeter,kwh\n00000000018,5", "!Row 1 has a meter, but stands above the header"},
               {"meter,kwh\nMETER,KWH\n@,5", "2: the header again; 3: 01234567897 5"},
               {std::string(99, '\n') + "meter\n01234567897", "101: 01234567897"},
               {std::string(100, '\n') + "meter\n01234567897", "!has no header row"},
               {"meter\n01234567897" + std::string(kLongestRowBytes - 11, ' '), "2: 01234567897"},
               {"meter\n01234567897" + std::string(kLongestRowBytes - 10, ' '), "!Row 2 does not end"}});
}

TEST(ListColumns, AreNeverGuessed) {
  // With five zeros before it, this DRN is the PAN of another meter.
  const std::string both_ways(sts::MeterPan::from_serial("010012345678").digits().substr(5));
  expect_rows(sale_in,
              {{"MSNO,meter\n7,01234567897", "2: 01234567897 MSNO=7"},
               {"meter,DRN\n", "!both mean meter"},
               {"meter,pan\n01234567897,600727000000000009", "!two meters, 01234567897 and 00000000000"},
               {"pan\n@\n#600727012345678977", "2: 01234567897; 3: 01234567897"},
               {"pan\n1001234567897", "!may be a PAN without its leading zeros"},
               {"pan\n" + both_ways, "!may be a DRN, or the PAN of meter 0"},
               {"pan\n#" + both_ways, "2: " + both_ways},
               {"meter,Amount\n01234567897,50", "!Is the column 'Amount' energy or money?"},
               {"meter,Amount,kwh\n01234567897,50,5", "2: 01234567897 5 Amount=50"},
               {"meter,kwh\n01234567897,12,5", "!3 cells under 2 headings"},
               {"meter,kwh,note\n01234567897,12,5", "!may be 12.5, split at a comma"},
               {"meter,kwh,note\n01234567897,\"12\",5", "2: 01234567897 12 note=5"},
               {"meter;kwh;note\n01234567897;12;5", "2: 01234567897 12 note=5"},
               {"meter,kwh,ward\n01234567897,12,5", "2: 01234567897 12 ward=5"}});
}

TEST(ListColumns, MeanWhatTheUserSays) {
  Hints hints = hints_of({"Zähler=meter", "AMOUNT=kWh", "Tariff=other"});
  expect_rows(sale_in,
              {{"Zähler,Amount,Tariff\n01234567897,12,5", "2: 01234567897 12 Tariff=5"},
               {"Zähler,Amount\n", "!--column names"},
               {"Zähler,Amount ($),Amount,Tariff\n@,7,12,", "2: 01234567897 12 Amount ($)=7 Tariff="}},
              kSelling, hints);
  for (const char* mapping : {"ti", "=ti", "Stufe=level"})
    EXPECT_THROW(hints.add_column(mapping), std::runtime_error) << mapping;
}

TEST(ListRows, TakeTheirKeyFromColumnsOrAnIdRecordBeforeDefaults) {
  const std::string card = "60072700000000000900000107654321032";
  expect_rows(key_in, {{"meter,sgc,krn,ti,ea\n01234567897,123457,1,4,11\n00000000018",
                        "2: 123457/1 ti4 ea11 tct2 ken255; 3: by number"},
                       {"meter,sgc,krn,ea\n01234567897,123457,1,11", "!it has no ti"},
                       {"meter\n" + card, "2: 654321/2 ti3 ea7 tct1 ken255"},
                       {"id_record,ti\n" + card + ",4", "!its ti is 4, but its IDRecord says 3"},
                       {"id_record\n" + card.substr(1), "!neither an IDRecord nor a Record2"},
                       {"id_record\n60072700000000000901010107654321032", "!expired at the end of 0101"}});
  expect_rows(key_in,
              {{"meter,krn,tct\n01234567897,3,1\n00000000018",
                "2: 600001/3 ti9 ea11 tct1 ken200; 3: 600001/1 ti9 ea11 tct2 ken200"},
               {"id_record\n" + card, "2: 654321/2 ti3 ea7 tct1 ken200"},
               {"meter,Key Account\n01234567897,yes", "2: 600001/1 ti9 ea11 tct2 ken200"},
               {"meter,Tariff Name\n01234567897,Home", "!'Tariff Name' has 'Home' in row 2"},
               {"meter,Tariff\n01234567897,2.00", "!looks like a price"},
               {"meter,ti,Tariff\n01234567897,1,2", "!differ in row 2"},
               {"meter,krn\n01234567897,10", "!krn is 10"}},
              {Intent::Task::kCredit, {.sgc = 600'001, .krn = 1, .ti = 9, .ea = 11, .ken = 200}});
}

TEST(ListRows, LeaveToARecordWhatTheyDoNotSay) {
  const auto record = [](const Sheet& sheet) {
    const RecordRow row = read_record_row(sheet);
    return fmt::format("row{} tct{} ken{} doe{}", row.row, row.tct ? row.tct->value() : -1,
                       row.ken ? row.ken->value() : -1, row.doe ? row.doe->digits() : "-1");
  };
  expect_rows(record,
              {{"meter,tct,ken\n01234567897\n00000000018,1,200",
                "2: row2 tct-1 ken-1 doe-1; 3: row3 tct1 ken200 doe-1"},
               {"id_record\n60072700000000000999120107654321032", "2: row2 tct1 ken-1 doe9912"},
               {"meter,SG\n01234567897,5", "!Is the column 'SG' the supply group?"}},
              {.defaults = kSomeKey});
}

}  // namespace
}  // namespace documents::lists
