#include "documents/pasted_text.h"

#include <gmock/gmock.h>

#include "base/text.h"
#include "tests/documents/list_files.h"

namespace documents {
namespace {

const std::string kOneToken = "59386323472137426967";
const std::string kOtherToken = "22610429115032161401";

/// In a text, @ and # stand for those two in groups of four.
std::string tokens_in(const std::string& text) {
  const std::string whole =
      base::replace_all(base::replace_all(text, "@", base::in_groups_of_four(kOneToken)), "#",
                        base::in_groups_of_four(kOtherToken));
  return base::join(read_pasted_text(whole, "text").tokens, " ");
}

TEST(PastedTexts, GiveTheirTokenWhateverStandsAroundIt) {
  for (const char* text :
       {"@",
        "5938-6323-4721-3742-6967",
        "5938.6323.4721.3742.6967",
        "59386 32347 21374 26967",
        "5938\u00A06323\u20134721 3742\n6967",
        "Mtr:01234567897 Token:5938-6323-4721-3742-6967 Date:20261231 10:42 Units:25.53 Amt Ksh:1,000.00",
        "Token59386323472137426967Units5",
        "01234567897 @ 50.0 kWh",
        "0123 4567 897 @",
        "@ 0123 4567 897",
        "600727012345678977 @",
        "Amt 1000 @ Thank you",
        "@ 1000 kWh",
        "Token: @ 1000",
        "1500.00 @ 2000.50",
        "31/12/2026 @ 12:30",
        "2026-12-31 @",
        "31 Dec 2026 @",
        "1. @.",
        "SN:5938-6323-4721-3742-6967/13.2/R1/900VA",
        "Token:@,45.6kWh,R100",
        "Token:5938-6323-4721-3742-6967,100.00,Meter:01234567897",
        "15-01-2024 @",
        "Call 0703070707/0732170170. Token: @",
        "Token @ Help: 08031234567 08097654321",
        "RRN: 12345678901234567890 @",
        "Invoice 12345678901234567890 Token 59386323472137426967",
        "Token 593 863 234 721 374 269 67",
        "Token 5938, 6323, 4721, 3742, 6967",
        "@, 50 units",
        "Ref 123456789012345678901 Token @",
        "Order 202701011030123456 Token @",
        "Receipt no 12345678901234567890. Token @",
        "@ and again @",
        "رمز الشحن: \u200F٥٩٣٨ ٦٣٢٣ ٤٧٢١ ٣٧٤٢ ٦٩٦٧\u200F المبلغ ١٠٠٠٫٥٠",
        "টোকেন ৫৯৩৮-৬৩২৩-৪৭২১-৩৭৪২-৬৯৬৭, মিটার ০১২৩৪৫৬৭৮৯৭",
        "۵۹۳۸۶۳۲۳۴۷۲۱۳۷۴۲۶۹۶۷"})
    EXPECT_EQ(tokens_in(text), kOneToken) << text;
}

TEST(PastedTexts, GiveEachOfSeveralTokensAndNearMisses) {
  const std::string both = kOneToken + ' ' + kOtherToken;
  lists::expect_each(
      tokens_in,
      {{"@ #", both},
       {"1) @\n2) #", both},
       {"KCT1 @ KCT2 #", both},
       {"1 @ 2 #", both},
       {"@,#", both},
       {"Enter the tokens in this order: @, #", both},
       {"Key change for your account: @ and #", both},
       {"5938 632 4721 3742 6967 #", "5938632472137426967 " + kOtherToken},
       {"5938-6323-4721-3742-6967,261-0429-1150-3216-1401", kOneToken + ' ' + kOtherToken.substr(1)},
       {"No 2261 O429 115o 3216 1401 Ok", kOtherToken},
       {"Mtr:01234567897Token:5938-6323-4721-3742-696Date:20240115", kOneToken.substr(0, 19)},
       {kOneToken + ',' + kOtherToken, both},
       {"Token 5938 6323 472 3742 6967 for 01234567897", "5938632347237426967"},
       {"5938 6323 4721 3742 696 50 kWh", "5938632347213742696"},
       {"Token: 593863234721374269677, 5 kWh", kOneToken + '7'},
       {"5938 6323 47 21 3742 6967 Token", kOneToken},
       {"5938 6323 472 3742 6967, #", "5938632347237426967 " + kOtherToken}});
}

TEST(PastedTexts, HaveNoTokenInOtherNumbers) {
  for (const std::string& text :
       {std::string(), kOneToken + kOtherToken, kOneToken.substr(1) + 'x',
        std::string("Meter 600727012345678977"), std::string("Mtr 01234567897 20261231"),
        std::string("Call 0800 123 456 or 0700 654 321")})
    EXPECT_EQ(tokens_in(text), "") << text;
}

TEST(PastedTexts, NameTheirMeterAndKeepToLimits) {
  const PastedText message = read_pasted_text("Meter 0123 4567 897. Token " + kOneToken, "text");
  EXPECT_EQ(message.meter, sts::MeterPan::parse("01234567897"));
  EXPECT_FALSE(message.is_bare);
  EXPECT_TRUE(read_pasted_text(" 5938 6323-472137426967", "text").is_bare);
  std::string many;
  for (int at = 10; at < 31; ++at) many += kOneToken.substr(2) + std::to_string(at) + ' ';
  lists::expect_each(
      tokens_in, {{many, "!has over 20 tokens"}, {std::string(kLongestPasteBytes + 1, '1'), "!is too long"}});
}

}  // namespace
}  // namespace documents
