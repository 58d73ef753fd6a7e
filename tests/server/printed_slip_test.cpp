// A slip in a utility's words: its languages, its time, its money and its short form.

#include "server/slips/printed_slip.h"

#include <rapidcheck/gtest.h>

#include "base/text.h"
#include "documents/pasted_text.h"
#include "server/slips/sms.h"
#include "server/slips/token_words.h"
#include "tests/server/fakes.h"

namespace server {
namespace {

using config::Language;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr const char* kSoldDigits = "52935888792738678230";

Slip plain_slip(const sts::Transfer& transfer, const char* meter = "01234567897") {
  return {.at = base::parse_utc("2026-07-01T21:30:59Z").value(),
          .meter = sts::MeterPan::parse(meter),
          .transfer = transfer,
          .steps = {{.tokens = {sts::Token::parse(kSoldDigits)}}}};
}

config::Utility lakeside() {
  return {"Lakeside Power", "0800 123 456", "KES", config::TimeZone::find("africa/nairobi").value()};
}

Language corrected(const std::string& text, const char* tag = "en") {
  return Language::parse(tag, text, "xx.yaml", Language::english());
}

TEST(PrintedSlip, NamesTheUtilityAndHasTheSalesTimeInItsZone) {
  const config::Utility utility = lakeside();
  const Slip slip = plain_slip(sts::Transfer::credit(4, 100e5));
  EXPECT_EQ(print_slip(slip, utility, utility.language_for("")).text(),
            "Lakeside Power\nMeter 01234567897\nIssued 2026-07-02 00:30 EAT\nElectricity KES 100.00:\n"
            "5293 5888 7927 3867 8230\nHelp: 0800 123 456\n");
  EXPECT_EQ(print_slip(slip, utility, utility.language_for("fr")).text(),
            "Lakeside Power\nCompteur 01234567897\nÉmis le 02/07/2026 00:30 EAT\nÉlectricité 100,00 KES :\n"
            "5293 5888 7927 3867 8230\nAssistance : 0800 123 456\n");
}

TEST(PrintedSlip, FollowsSummerTime) {
  const config::TimeZone lisbon = config::TimeZone::find("Europe/Lisbon").value();
  for (const auto& [utc, shown] : {std::pair{"2026-03-29T00:59:00Z", "2026-03-29 00:59 WET"},
                                   {"2026-03-29T01:00:00Z", "2026-03-29 02:00 WEST"},
                                   {"2050-07-01T12:00:00Z", "2050-07-01 13:00 WEST"}}) {
    Slip slip = plain_slip({});
    slip.at = base::parse_utc(utc).value();
    EXPECT_THAT(print_slip(slip, {.time_zone = lisbon}, Language::english()).issued, HasSubstr(shown));
  }
  for (const char* name : {"", "Africa", "Africa/", "Mars", "UTC+3", "zone.tab", "../../etc/passwd", "/etc"})
    EXPECT_FALSE(config::TimeZone::find(name)) << name;
}

TEST(PrintedSlip, ShowsMoneyAsItWasAskedFor) {
  for (const auto& [units, words] : {std::pair{100e5, "100.00"},
                                     {1000e5, "1000.00"},
                                     {20'000e5, "20000.00"},
                                     {5'000'000e5, "5000000.00"},
                                     {12.5e5, "12.50"},
                                     {100'500, "1.005"},
                                     {1, "0.00001"},
                                     {-50e5, "-50.00"}}) {
    EXPECT_EQ(in_words(sts::Transfer::credit(5, units), Language::english(), "KES"),
              fmt::format("Water KES {}", words));
  }
  EXPECT_EQ(in_words(sts::Transfer::credit(4, 100e5), Language::english(), ""), "Electricity worth 100.00");
}

RC_GTEST_PROP(PrintedSlip, NeverShowsMoreMoneyThanTheTokenCarries, ()) {
  const auto units =
      *rc::gen::resize(100, rc::gen::inRange<std::int64_t>(-10'000'000'000'000, 10'000'000'000'000));
  const sts::Transfer transfer =
      sts::Transfer::credit(4, static_cast<double>(units >> *rc::gen::inRange(0, 40)));
  const std::string words = in_words(transfer, Language::english(), "KES");
  const double shown = std::stod(words.substr(words.rfind(' ')) + "e5");
  RC_ASSERT(shown <= static_cast<double>(transfer.units()));
  RC_ASSERT(sts::Transfer::credit(4, shown) == transfer);
}

TEST(PrintedSlip, HasWordsForEveryTokenInEveryLanguage) {
  std::vector<sts::Transfer> transfers{
      sts::Transfer::management(0, 4400),     sts::Transfer::management(6, 10),
      sts::Transfer::management(5, 0),        sts::Transfer::management(1, 65535),
      sts::Transfer::set_control(true, 1, 1), sts::Transfer::set_control(false, 3, 7)};
  for (int kind = 0; kind < 8; ++kind) {
    transfers.insert(transfers.end(), {sts::Transfer::credit(kind, 100), sts::Transfer::management(1, kind),
                                       sts::Transfer::set_control(true, 6 + kind / 2, kind % 2)});
  }
  const config::Languages languages;
  ASSERT_EQ(languages.all().size(), 4);
  for (const auto& [tag, language] : languages.all()) {
    EXPECT_THAT(language.untranslated(), ElementsAre()) << tag;
    std::set<std::string> said;
    for (const sts::Transfer& transfer : transfers) said.insert(in_words(transfer, language, "KES"));
    EXPECT_EQ(said.size(), transfers.size()) << tag;
  }
}

TEST(PrintedSlip, OfOneTokenFitsOneSmsAndIsReadBack) {
  config::Utility wordy = lakeside();
  wordy.name =
      "Société Nationale d’Électricité et d’Eau de la Région des Grands Lacs, Agence du Marché Central";
  config::Utility in_amharic = lakeside();
  in_amharic.name = "የኢትዮጵያ ኤሌክትሪክ";
  for (const config::Utility& utility : {config::Utility(), lakeside(), wordy, in_amharic}) {
    for (const auto& [tag, language] : utility.languages.all()) {
      for (int subclass = 0; subclass < 8; ++subclass) {
        const PrintedSlip slip =
            print_slip(plain_slip(sts::Transfer::credit(subclass, 18'201'624)), utility, language);
        const std::string message = slip.short_text();
        EXPECT_TRUE(fits_one_sms(message)) << message;
        EXPECT_THAT(message, HasSubstr("01234567897"));
        for (const std::string& text : {message, slip.text()})
          EXPECT_THAT(documents::read_pasted_text(text, "text").tokens, ElementsAre(kSoldDigits)) << text;
      }
    }
  }
  const config::Utility utility = lakeside();
  EXPECT_EQ(
      print_slip(plain_slip(sts::Transfer::credit(1, 55)), utility, utility.language_for("pt")).short_text(),
      "Lakeside Power\nContador 01234567897\nEmitido em 02/07/2026 00:30 EAT\nAgua 5,5 kL:\n"
      "5293 5888 7927 3867 8230\nApoio: 0800 123 456");
}

TEST(Sms, CountsAsANetworkDoes) {
  EXPECT_TRUE(fits_one_sms(std::string(159, 'a') + "é"));
  EXPECT_FALSE(fits_one_sms(std::string(159, 'a') + "€"));
  EXPECT_TRUE(fits_one_sms(std::string(69, 'a') + "ç"));
  EXPECT_FALSE(fits_one_sms(std::string(70, 'a') + "ç"));
  EXPECT_EQ(for_sms("Reçu d’été"), "Recu d'été");
  EXPECT_EQ(for_sms("Reçu Привет"), "Reçu Привет");
}

TEST(Languages, AreChosenByTheHeader) {
  config::Utility utility;
  utility.language = "sw";
  for (const auto& [header, tag] : {std::pair{"", "sw"},
                                    {"*", "sw"},
                                    {"FR-cd", "fr"},
                                    {"de, pt;q=0.1", "pt"},
                                    {"en;q=0.5, fr ; q=0.8", "fr"},
                                    {"fr;q=0", "sw"},
                                    {"pt, fr", "pt"},
                                    {"fr;q=0.2, *;q=0.5", "sw"},
                                    {"de", "sw"},
                                    {";;,-,q=", "sw"},
                                    {"fr;q=nan", "sw"}})
    EXPECT_EQ(utility.language_for(header).tag(), tag) << header;
}

TEST(Languages, TakeACorrectionAndSayWhatStaysInEnglish) {
  const Language english = corrected("Meter: \"Meter no. {meter}\"");
  EXPECT_EQ(english.say("meter", {{"meter", "{meter}"}}), "Meter no. {meter}");
  EXPECT_THAT(english.untranslated(), ElementsAre());
  const Language zulu = corrected("meter: \"Imitha {meter}\"", "zu");
  EXPECT_EQ(zulu.say("name"), "zu");
  EXPECT_THAT(zulu.untranslated(),
              testing::AllOf(testing::Contains("way_out"), Not(testing::Contains("meter"))));
}

TEST(Languages, RefuseAFileThatWouldSpoilASlip) {
  for (const auto& [text, words] :
       {std::pair{"\nwater: Maji", "xx.yaml:2: water must have just these placeholders: {amount}"},
        {"water: \"Maji {amount\"", "It has: {amount."},
        {"receipt: \"{meter}\"", "placeholders: none"},
        {"token: {what}", "must be in quotes"},
        {"receipt: \"a\\nb\"", "one line"},
        {"receipt: Re\xE7u", "save the file as UTF-8"},
        {"receipt: “Reçu”", "curly quotes"},
        {"kwh: {number} kWh", "must be like this"},
        {"recept: a", "is not a setting"},
        {"version: 2\nnewer: a", "for a later release"}}) {
    const std::string file = text;
    EXPECT_THAT(refusal_of([&] { corrected(file); }), refuses(sts::Fault::kSetting, words));
  }
}

}  // namespace
}  // namespace server
