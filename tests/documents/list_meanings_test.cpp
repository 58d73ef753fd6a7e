// A column that could change a token is read, or is asked about.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/record_row.h"
#include "tests/documents/list_files.h"

namespace documents::lists {
namespace {

using enum Intent::Task;

const std::string kAsGiven = "2: 600001/1 ti9 ea11 tct2 ken255";

TEST(ListServices, AreReadWhereHeadingAndValuesArePlain) {
  expect_rows(
      credit_in,
      {{"meter,Service,Units\n@,Electricity,50\n@,WATER,6\n@,Prepaid gas,2\n@,Time,9",
        "2: 50.0 kWh; 3: 6.0 kL; 4: 2.0 m3; 5: 9.0 min"},
       {"meter,serviceType,Units\n@,ELEC,50\n@,Água,6\n@,পানি,7", "2: 50.0 kWh; 3: 6.0 kL; 4: 7.0 kL"},
       {"meter,Meter Type,Units\n@,Water,6", "2: 6.0 kL"},
       {"meter,Utility,transfer_amount\n@,Credit:WaterCurrency,500", "2: 0.00500 WaterCurrency"},
       {"meter,Service,subclass,Units\n@,Water,1,6", "2: 6.0 kL"},
       {"meter,Service,subclass,Units\n@,Water,0,6",
        "!Service 'Water' is for water, but subclass 0 is for electricity"},
       {"meter,Service,kWh\n@,Water,6", "!is for electricity, but Service 'Water' is for water"},
       {"meter,Service,Units\n@,Water,6\n@,,6", "!Service is empty"},
       {"meter,subclass,Units\n@,1,6\n@,,6", "!subclass is empty"},
       {"meter,subclass,Units\n@,0,6\n@,,6", "2: 6.0 kWh; 3: 6.0 kWh"}});
  expect_rows(credit_in, {{"meter,Service,Amount\n@,Water,0.07", "2: 0.07000 WaterCurrency"}}, kSelling,
              hints_of({"Amount=currency"}));
  expect_rows(credit_in,
              {{"meter,Kind,Units\n@,E,5\n@,W,6", "2: 5.0 kWh; 3: 6.0 kL"},
               {"meter,Kind,Units\n@,Water (litres),6000", "2: 6.0 kL"},
               {"meter,Kind,Units\n@,Non-water,5", "!not one of electricity"},
               {"meter,Kind,Units\n@,Sewer,5", "!not one of electricity"}},
              kSelling, hints_of({"Kind=service"}));
  expect_rows([](const Sheet& sheet) { return std::to_string(read_service(sheet)); },
              {{"meter,Service\n@,Gas", "2: 2"}}, {kPaymentMode});
}

TEST(ListServices, AreAskedAboutOtherwise) {
  const std::string asked = "!the kind of credit?";
  expect_rows(credit_in,
              {{"meter,Sparte,Units\n@,Electricity,50\n@,Water,6", "!Give --column 'Sparte=service'"},
               {"meter,Sparte,Units\n@,Water,6", asked},
               {"meter,X,kWh\n@,Electricity,50\n@,Watre,6", "!'Watre' in row 3"},
               {"meter,SKU,Units\n@,ELEC50,50\n@,WATER6KL,6", asked},
               {"meter,Product,Units\n@,E01,50\n@,W01,6", asked},
               {"meter,Meter Type,Units\n@,kWh,50\n@,Currency,6", asked},
               {"meter,X,Units\n@,E,50\n@,W,6", asked},
               {"meter,Item,Units\n@,PREPAIDELECTRICITY,50\n@,PREPAIDWATER,6", asked},
               {"meter,Category,Units\n@,Watermeter,6", asked},
               {"meter,Type,Units\n@,E-PRE,50\n@,W-PRE,6", asked},
               {"meter,X,Units\n@,PPE,50\n@,PPW,6", asked},
               {"meter,SKU,Units\n@,W15,50\n@,W20,6", asked},
               {"meter,Svc,Units\n@,0,50\n@,1,6", asked},
               {"meter,X,Units\n@,Электро,50\n@,Вода,6", asked},
               {"meter,Utility,Units\n@,Dien,50\n@,Nuoc,6", asked},
               {"Water allocation\nMade by the Electricity Dept\nmeter,Units\n@,6", "!speaks of water"},
               {"meter,X,Units\n@,Domestic,50\n@,Water 15 mm,6", asked},
               {"meter,Tariff Name,Units\n@,Domestic water,6", asked},
               {"meter,Service,Units\n@,Listrik,50\n@,Air,6", asked},
               {"meter,Service,Units\n@,Nuoc,6", asked},
               {"meter,Service,kWh\n@,1,50\n@,2,6", "!'Service=subclass'"},
               {"meter,Meter Type,Units\n@,0,50\n@,1,6", "!'Meter Type=subclass'"},
               {"meter,Is water,Units\n@,N,50\n@,Y,6", "!row 3. That seems to be for water"},
               {"meter,kWh,Water (kL)\n@,50,6", "!That seems to be for water"},
               {",meter,Units\nWater,@,6", "!Name that column"},
               {"Free basic water\nmeter,Units\n@,6", "!speaks of water"},
               {"meter,Volume (m3)\n@,6", "!water or gas"}});
  for (const std::string heading : {"Water or gas", "Water or gas (kL)", "Electricity/water"}) {
    expect_rows(credit_in,
                {{"meter," + heading + "\n@,6", "!The amounts may be for"},
                 {"meter,Service," + heading + "\n@,Water,6", "2: 6.0 kL"}},
                kSelling, hints_of({(heading + "=units").c_str()}));
  }
  std::string long_list = "meter,Name,Units\n";
  for (int row = 0; row < 1500; ++row) long_list += fmt::format("@,Customer {},5\n", row);
  expect_rows(credit_in, {{long_list + "@,Water,6", "!'Water' in row 1502"}});
}

TEST(ListServices, AreNotSeenInNamesOrWhereTheyChangeNothing) {
  const std::string five = "2: 5.0 kWh";
  expect_rows(
      credit_in,
      {{"meter,Sparte,Units\n@,Electricity,5", five},
       {"meter,Address,Customer,Units\n@,Eau Claire,City Gas,5", five},
       {"meter,Utility,Service,Initial,Meter Type,Units\n@,Eskom,Prepaid,E,1,5\n@,Eskom,Prepaid,G,3,5",
        five + "; 3: 5.0 kWh"},
       {"meter,Notes,Units\n@,no water connection,5", five},
       {"meter,Notes,Landmark,Units\n@,gas stove,Agua Fria,5", five},
       {"meter,Transformer,Stand,Wing,Units\n@,T1,W14,E,5\n@,T2,W15,W,5", five + "; 3: 5.0 kWh"},
       {"meter,Utility,Service,kWh\n@,Eskom,Residential,5\n@,City,Commercial,5", five + "; 3: 5.0 kWh"},
       {"meter,Where,Units\n@,12 Water Street,5", five},
       {"meter,Type,Block,Units\n@,Domestic,E,5\n@,Shop,G,5", five + "; 3: 5.0 kWh"},
       {"meter,Service,Service No,kWh\n@,Prepaid,77,5", five},
       {"Water and Electricity Board\nmeter,Units\n@,5", "3: 5.0 kWh"}});
  expect_rows(key_in, {{"meter,Service\n@,Water\n@,Electricity", "2: by number; 3: by number"}},
              {kKeyChange});
}

TEST(ListUnits, AreConvertedOrRefused) {
  expect_rows(credit_in,
              {{"meter,Units (Litres)\n@,6000", "2: 6.0 kL"},
               {"meter,UNITSLITRES\n@,6050", "2: 6.1 kL"},
               {"meter,Gas m³\n@,6", "2: 6.0 m3"},
               {"meter,Energy (Wh)\n@,50000", "2: 50.0 kWh"},
               {"meter,EnergyMWh\n@,0.05", "2: 50.0 kWh"},
               {"meter,Units in kilo-watt hours\n@,50", "2: 50.0 kWh"},
               {",(litres)\nmeter,Units\n@,6000", "3: 6.0 kL"},
               {"meter,Units,UoM\n@,6000,L\n@,50,kWh", "2: 6.0 kL; 3: 50.0 kWh"},
               {"meter,Units\n@,50kWh\n@,5 units", "2: 50.0 kWh; 3: 5.0 kWh"},
               {"meter,Units\n@,6000 litres\n@,50kWh", "2: 6.0 kL; 3: 50.0 kWh"},
               {"meter,Units\n@,6 kL\n@,5", "!Units '5' has no unit"},
               {"Amounts in Rand\nmeter,Units\n@,50", "!speaks of money"},
               {"Figures in MWh\nmeter,Units\n@,50", "!speaks of MWh"},
               {"Figures in MWh\nmeter,kWh\n@,50", "3: 50.0 kWh"},
               {"meter,Units\n@,6000\nTotal,6000 L", "!speaks of litres"},
               {"meter,Units,Cost\n@,50,R 90\nTotal,50,$ 90", "2: 50.0 kWh; 3: a total"},
               {"meter,Service,Units,Remarks\n@,Water,6000,litres of water", "!the unit of the credit?"},
               {"meter,Gas (cu.m)\n@,6", "2: 6.0 m3"},
               {"meter,Electricity (kWh),Water (kL)\n@,50,\n@,,6", "2: 50.0 kWh; 3: 6.0 kL"},
               {"meter,Units\n,(litres)\n@,6000", "3: 6.0 kL"},
               {"meter,Units\n-,Wh\n@,6000", "3: 6.0 kWh"},
               {"meter,Units\n-----,-----\n@,6", "3: 6.0 kWh"},
               {"Free litres for March\nmeter,Service,Units\n@,Water,6000", "!speaks of litres"},
               {"meter,Water\n@,6", "!'Water=units'"},
               {"meter,kWh\n@,500 Wh", "!said to be in kWh, and also in Wh"},
               {"meter,Units\n@,R50", "!is in money"},
               {"meter,Units\n@,50 or so", "!not a plain number"},
               {"meter,Units,Einheit\n@,6000,Litres", "!'Einheit=unit'"},
               {"meter,Units,Unit\n@,6000,gallons", "!is in gallons"},
               {"meter,Units (gallons)\n@,6000", "!That is not converted"}});
  const auto given = [](const std::string& heading, const std::string& field, const std::string& expected) {
    expect_rows(credit_in, {{"meter," + heading + "\n@,6000", expected}},
                {.task = kCredit, .subclass = field == "units" ? Code(1) : Code()},
                hints_of({(heading + '=' + field).c_str()}));
  };
  given("Free litres", "units", "2: 6.0 kL");
  given("Free Wh", "kwh", "2: 6.0 kWh");
  given("Paid (cents)", "currency", "2: 60.00624 ElectricityCurrency");
  given("Tenths of a kWh", "transfer_amount", "2: 600.0 kWh");
  given("Free Wh", "units", "!is for electricity, but --subclass 1 is for water");
  given("Free litres", "kwh", "!is for electricity, but an amount in litres");
  given("Free litres", "transfer_amount", "!is in litres");
  given("Free litres", "currency", "!is in litres");
  given("Paid (USD)", "kwh", "!is in money");
  given("Units (gallons)", "units", "!is in gallons");
  given("Litres x1000", "units", "!is in thousands");
  given("Units (л)", "units", "2: 6.0 kL");
  given("kWh ('00)", "kwh", "!is in thousands");
  given("kWh/10", "kwh", "!is in thousands");
  given("Units (100 L)", "units", "!is in thousands");
  expect_rows([](const Sheet& sheet) { return fmt::format("{}", read_watts(sheet).value_or(0)); },
              {{"meter,Power limit (kW)\n@,4.4", "2: 4400"},
               {"meter,watts\n@,4400", "2: 4400"},
               {"meter,Power Limit,UoM\n@,5,kW", "2: 5000"},
               {"meter,watts,X\n@,5,kW", "!'X=unit'"},
               {"Limits in kW\nmeter,Power Limit\n@,5", "!speaks of kW"}},
              {kPowerLimit});
}

TEST(ListOptions, NeverBeatAColumnInSilence) {
  expect_rows(
      key_in,
      {{"meter,at,tt\n@,07,01", "2: 600001/1 ti9 ea7 tct1 ken255"},
       {"meter,keyRevisionNum,tokenTechCode,algorithmCode\n@,2,01,07", "2: 600001/2 ti9 ea7 tct1 ken255"},
       {"meter,at\n@,2026-03-02 12:00", kAsGiven},
       {"meter,ea,at\n@,11,07", "!'ea' and 'at' differ"},
       {"meter,Verfahren\n@,STA", "!Is the column 'Verfahren' the algorithm?"},
       {"meter,Verfahren\n@,11\n@,07", "!'07' in row 3, but the row would have 11"},
       {"meter,Model\n@,BEC23 (EA07)", "!seems to give the algorithm as 7, where the option gives 11"},
       {"meter,Setup\n@,SGC 600001 KRN 1 TI 07", "!seems to give the tariff index as 7"},
       {"meter,Setup,Branch\n@,SGC 600001 TI 09,07", kAsGiven},
       {"meter,Verfahren,Ward\n@,MISTY1,7", kAsGiven},
       {"meter,Grupo\n@,123457\n@,123457", "!Is the column 'Grupo' the supply group?"},
       {"meter,Postcode\n@,123457\n@,123457", kAsGiven + "; 3" + kAsGiven.substr(1)},
       {"meter,Tariff Code\n@,9", kAsGiven},
       {"SGC: 123457\nmeter\n@", "!has SGC 123457 above its rows"},
       {"SGC 600001 and SGC 123457\nmeter\n@", "!has SGC 123457 above its rows"},
       {"meter,Setup\n@,TI 09 or TI 07", "!seems to give the tariff index as 7"},
       {"SGC: 600001\nmeter\n@", "3" + kAsGiven.substr(1)},
       {"meter,Track2\n@,600727012345678977==0207123457071", "!'Track2=id_record'"},
       {"meter,New Meter No\n@,00000000018", "!'New Meter No=meter'"},
       {"meter,Old SGC\n@,123457", "!where the option gives 600001"}},
      {kCredit, kSomeKey});
  expect_rows(credit_in,
              {{"meter,Service\n@,Water", "!--kwh is for electricity, but Service 'Water'"},
               {"Water Meter No\n@", "!speaks of water"},
               {"meter,Litres\n@,6000", "!but --kwh is for electricity"}},
              {.task = kCredit, .kwh = 5});
  expect_rows(credit_in,
              {{"meter,Service,Units\n@,Electricity,5", "!but --subclass 1 is for water"},
               {"meter,Sparte,Units\n@,Electricity,5", "!but the row would be for water"}},
              {.task = kCredit, .subclass = 1});
  expect_rows([](const Sheet& sheet) { return base::join(sheet.warnings(), " "); },
              {{"meter,at\n@,7", "2: The column 'at' overrides --ea, which is only for rows that give none."},
               {"meter,at\n@,11", "2: "},
               {"meter,newTi\n@,7",
                "2: The column 'newTi' is not used, since an import changes no key. If the meters have had "
                "that change, give it the field ti."}},
              {kImport, kSomeKey});
}

TEST(ListKeys, MayBeOldAndNew) {
  const std::string moved = "600001/1 ti1 ea11 tct2 ken255 to_sgc=600002 to_ti=7";
  expect_rows(
      key_in,
      {{"meter,oldSgc,newSgc,oldKrn,oldTariffIndex,tiNew\n@,600001,600002,1,1,7", "2: " + moved},
       {"meter,fromSGC,toSGC,KRN,TI_OLD,Target TI\n@,600001,600002,1,1,7", "2: " + moved},
       {",Old,,,New key,\nmeter,SGC,KRN,TI,SGC,TI\n@,600001,1,1,600002,7", "3: " + moved},
       {"meter,Current SGC,SGC after,krn,TI before,Proposed TI\n@,600001,600002,1,1,7", "2: " + moved},
       {"meter,sgc,krn,ti,Correct TI\n@,600001,1,1,7", "!'Correct TI=to_ti'"},
       {"meter,sgc,krn,Old TI,TI\n@,600001,1,1,7", "!'TI' and 'Old TI' differ"},
       {"meter,sgc,krn,ti,ti2\n@,600001,1,1,7", "!'ti2=to_ti'"},
       {"meter,sgc,krn,Old TI,TI\n@,600001,1,1,7", "!'TI=to_ti'"}},
      {kKeyChange, {.ea = 11}});
  for (const auto& [answer, expected] : Pairs{{"TI=to_ti", "2: 600001/1 ti1 ea11 tct2 ken255 to_ti=7"},
                                              {"TI=ti", "2: 600001/1 ti7 ea11 tct2 ken255"},
                                              {"Old TI=ti", "!'TI=to_ti'"}}) {
    expect_rows(key_in, {{"meter,sgc,krn,Old TI,TI\n@,600001,1,1,7", expected}}, {kKeyChange, {.ea = 11}},
                hints_of({answer.c_str()}));
  }
  expect_rows(key_in,
              {{"meter,Old TI,New TI\n@,1,7", "2: by number to_ti=7"}, {"meter,at\n@,7", "2: by number"}});
}

TEST(ListTariffs, AreNotTakenForPrices) {
  expect_rows(key_in,
              {{"meter,Tariff Price\n@,10", kAsGiven},
               {"meter,TARIF\n@,1444.70", kAsGiven},
               {"meter,Tariff\n@,R 2.00", kAsGiven},
               {"meter,Tariff 2026\n@,0.35", kAsGiven},
               {"meter,TARIF\n@,R1T", "!The column 'TARIF' has 'R1T' in row 2"},
               {"meter,TARIF\n@,1\n@,R1T", "!TARIF 'R1T' is not a whole number"},
               {"meter,Tariff\n@,1\n@,2\n@,700", "!Tariff is 700"}},
              {kCredit, kSomeKey});
}

TEST(ListBlocks, StopABatchAndAreNamedByAnImport) {
  const auto warning = [](const Sheet& sheet) {
    return block_warning(sheet, read_record_row(sheet)).value_or("free").substr(0, 28);
  };
  const std::string blocked = "2: Meter 01234567897 is blocked";
  expect_rows(warning,
              {{"meter,Status\n@,Blocked", blocked},
               {"meter,status\n@,pending; blocked: not paying", blocked},
               {"meter,X\n@,Stolen", blocked},
               {"meter,Block Reason\n@,Tamper\n@,", blocked + "; 3: free"},
               {"meter,blockedAt\n@,2026-03-02", blocked},
               {"meter,Vending Allowed\n@,N\n@,Y", blocked + "; 3: free"},
               {"meter,X\n@,Do not vend\n@,Blocked drain", blocked + "; 3: free"},
               {"meter,State\n@,Inactive", blocked},
               {"meter,isBlocked\n@,TRUE\n@,0", blocked + "; 3: free"},
               {"meter,Active\n@,No\n@,Yes", blocked + "; 3: free"},
               {"meter,Status,Block,Notes\n@,Not blocked,1,Gate closed", "2: free"}},
              {kImport, kSomeKey});
  expect_rows(key_in, {{"meter,Units,Blocked\n@,50,0\n@,6,1", "!seems to be blocked"},
                       {"meter,Status\n@,Active\n@,Blocked",
                        "!'Blocked' in row 3, so that meter seems to be blocked"}});
  expect_rows(key_in, {{"meter,Status\n@,Blocked", "2: by number"}}, kSelling, hints_of({"Status=other"}));
}

TEST(ListQuestions, ComeAllAtOnce) {
  const std::string list =
      "Compteur,Tariff Code,Key Ver,Amount,Sparte,Etat\n@,7,2,6,Eau,Actif\n@,7,2,6,Eau,Bloqué";
  for (const std::string mend :
       {"raises 7 questions", "'Compteur=meter'", "'Tariff Code=ti'", "'Key Ver=krn'", "'Amount=units'",
        "'Sparte=service'", "'Etat=other'", "Some rows have no ea. Give"})
    expect_rows(credit_in, {{list, '!' + mend}}, {kCredit, {.sgc = 600'001}});
  expect_rows(credit_in, {{list, "2: 6.0 kL; 3: 6.0 kL"}}, {kCredit, {.sgc = 600'001, .ea = 11}},
              hints_of({"Compteur=meter", "Tariff Code=ti", "Key Ver=krn", "Amount=units", "Sparte=service",
                        "Etat=other"}));
  expect_rows(credit_in, {{"meter,Allowance (m3)\n@,6", "!--subclass 1 for water"},
                          {"meter,Amount,X\n@,50,1", "!split at a comma"}});
}

TEST(ListQuestions, GiveAColumnsGravestCause) {
  expect_rows(credit_in,
              {{"meter,Tariff Name,Units\n@,Domestic Elec,50\n@,Domestic Water,6", "!'Tariff Name=service'"}},
              {kCredit, kSomeKey});
}

TEST(ListFormulas, AreAskedAboutWhereTheyMayDecideAToken) {
  const auto list = [](std::string_view heading) {
    return fmt::format("meter,Units,{}\n@,5,{}", heading, kNotCalculated);
  };
  for (const std::string_view heading : {"at", "tt", "Unit", "Category", "Status", "Blocked"})
    expect_rows(credit_in, {{list(heading), "!'#NOT CALCULATED' in row 2"}}, {kCredit, kSomeKey});
  expect_rows(
      [](const Sheet& sheet) { return base::join(sheet.warnings(), " "); },
      {{list("Cost"),
        "2: The column 'Cost' has formulas that were never calculated, so its values were not seen."}});
}

}  // namespace
}  // namespace documents::lists
