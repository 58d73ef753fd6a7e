#include <gmock/gmock.h>

#include "base/encoding.h"
#include "base/json.h"
#include "base/text.h"
#include "base/utc.h"

namespace base {
namespace {

using namespace std::string_view_literals;

TEST(Encoding, GivesTheSameTextHoweverItWasSaved) {
  for (const std::string_view saved : {"a\n\xC3\xA9\n"sv,
                                       "\xEF\xBB\xBF"
                                       "a\r\n\xC3\xA9\r"sv,
                                       "\xFF\xFE"
                                       "a\0\r\0\n\0\xE9\0\n\0"sv,
                                       "\xFE\xFF\0a\0\n\0\xE9\0\n"sv, "a\0\n\0\xE9\0\n\0"sv}) {
    EXPECT_EQ(decode_text(saved), "a\n\xC3\xA9\n") << printable(saved);
  }
  EXPECT_THROW(decode_text("\xFF\xFE"
                           "a\0b"sv),
               std::runtime_error);
}

TEST(Text, IsMadeSafeForMessages) {
  EXPECT_EQ(printable("a\x1B[2J\n\xFF"), "a\\x1B[2J\\x0A\\xFF");
  EXPECT_LT(quote(std::string(10'000, 'x')).size(), 100U);
  EXPECT_TRUE(is_utf8("na\xC3\xAFve"));
  for (const char* bad : {"\xC0\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xE2\x82"})
    EXPECT_FALSE(is_utf8(bad));
}

TEST(Utc, ReadsTimesAsPeopleTypeThem) {
  for (const char* noon : {"2026-03-02 12:00", "2026-03-02T12:00:00Z", "20260302T120000Z"}) {
    EXPECT_EQ(to_iso(parse_utc(noon).value()), "2026-03-02T12:00:00Z");
  }
  for (const char* bad : {"2026-02-29", "02/03/2026", "2026-03-02T24:00", ""})
    EXPECT_FALSE(parse_utc(bad)) << bad;
}

TEST(Json, KeepsOrderTextAndEveryDigit) {
  const std::string text = R"({"z":[1,-2.5,true,null],"a":"q\"\\\n\u0001","amount":1.82044e+25,"empty":{}})";
  EXPECT_EQ(Json::parse(text).dump(), text);
  EXPECT_EQ(*Json::parse("8.41e21").as<double>(), 8.41e21);
  EXPECT_EQ(Json::parse(Json::parse(text).dump(true)).dump(), text);
  EXPECT_EQ(Json("\xFF").dump(), R"("\\xFF")");
}

TEST(Json, RefusesWhatIsNotOneShallowValue) {
  for (const std::string& bad :
       {std::string(), std::string("{} {}"), std::string(17, '[') + std::string(17, ']')}) {
    EXPECT_THROW(Json::parse(bad), std::invalid_argument) << bad;
  }
}

}  // namespace
}  // namespace base
