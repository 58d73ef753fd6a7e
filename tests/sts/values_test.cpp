#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "sts/key_attributes.h"
#include "sts/meter.h"
#include "sts/meter_test.h"
#include "sts/module/frame.h"
#include "sts/refusal.h"
#include "sts/transfer.h"

namespace sts {
namespace {

/// rc::gen::inRange() favours small numbers until told otherwise.
template <class Number>
Number any_below(Number bound) {
  return *rc::gen::resize(100, rc::gen::inRange<Number>(0, bound));
}

std::string code_of(const auto& action) {
  try {
    action();
  } catch (const Refusal& refusal) {
    return std::string(refusal.code());
  }
  return "";
}

// IEC 62055-41 Table 21. Its items 5 and 7 print the field below the one that they round up to.
TEST(Amount, Table21) {
  const std::vector<std::pair<int, std::uint32_t>> items{
      {1, 1},           {256, 0x100},      {16383, 0x3FFF},   {16384, 0x4000},   {180223, 0x8000},
      {180224, 0x8000}, {1818623, 0xC000}, {1818624, 0xC000}, {18201624, 0xFFFF}};
  for (const auto& [units, field] : items) EXPECT_EQ(encode_amount(units), field) << units;
}

TEST(Amount, RoundsToFiveDecimalsAndThenUp) {
  const std::vector<std::pair<double, int>> cases{{1.000004, 1}, {1.00001, 2},  {0.1 + 0.2 + 0.7, 1},
                                                  {-0.99, 0},    {-12.35, -12}, {-1.999996, -2}};
  for (const auto& [amount, units] : cases)
    EXPECT_EQ(to_decimal(whole_units(amount).value()), std::to_string(units)) << amount;
}

TEST(Amount, IsExactPast64Bits) {
  EXPECT_EQ(to_decimal(decode_amount(kLargestCurrencyField)), "182034444444444444444444444444442624");
  EXPECT_EQ(code_of([] { Transfer::credit(4, 2e35); }), "EParamRange");
  EXPECT_EQ(to_decimal(-5, 5), "-0.00005");
}

RC_GTEST_PROP(Amount, IsTheLeastThatIsNotBelowWhatWasAsked, (std::int64_t digits)) {
  const Units asked = Units{digits} * (Units{1} << any_below(50)) + any_below(1000);
  const std::uint32_t field = encode_amount(asked).value();
  RC_ASSERT((decode_amount(field) >= asked));
  if (asked != 0) RC_ASSERT((decode_amount(asked < 0 ? field + 1 : field - 1) < asked));
}

// IEC 62055-41 Table 16.
TEST(Tid, CountsMinutesFromTheBaseDate) {
  const std::vector<std::pair<const char*, int>> items{
      {"1993-01-01 00:01", 1},       {"1993-03-25 13:55", 120355},   {"1996-03-25 13:55", 1698595},
      {"2005-11-01 00:01", 6749281}, {"2015-12-01 00:01", 12051361}, {"2024-11-24 20:15", 16777215}};
  const BaseDate base_date = BaseDate::of_year(1993);
  for (const auto& [time, tid] : items)
    EXPECT_EQ(base_date.tid_at(base::to_minute(base::parse_utc(time).value())), Tid(tid));
  EXPECT_THROW(base_date.tid_at(base_date.last_minute(Ken(255)) + std::chrono::minutes(1)), Refusal);
}

TEST(MeterPan, TakesEachFormOfAMetersNumber) {
  EXPECT_EQ(MeterPan::parse("00000000000").digits(), "600727000000000009");
  EXPECT_EQ(MeterPan::parse("0100000000008").digits(), "000001000000000082");
  EXPECT_EQ(MeterPan::parse("000001000000000082").drn(), "0100000000008");
  EXPECT_EQ(code_of([] { MeterPan::parse("600727000000000008"); }), "ESts.DrnOrPan.CheckDigit");
  EXPECT_EQ(code_of([] { MeterPan::parse("0000000000"); }), "ESts.DrnOrPan");
}

TEST(MeterPan, RefusesElevenDigitsPaddedToThirteenButReadsThemFromStorage) {
  const MeterPan stored = MeterPan::parse_leniently("0001234567897");
  EXPECT_EQ(stored.drn(), "0001234567897");
  EXPECT_EQ(code_of([] { MeterPan::parse("0001234567897"); }), "ESts.DrnOrPan");
  EXPECT_EQ(code_of([&] { MeterPan::parse(stored.digits()); }), "ESts.DrnOrPan");
}

RC_GTEST_PROP(MeterPan, CatchesAnyOneWrongDigit, ()) {
  std::string drn(MeterPan::from_serial(fmt::format("{:010}", any_below(10'000'000'000))).drn());
  char& digit = drn[any_below(drn.size())];
  digit = static_cast<char>('0' + (digit - '0' + 1 + any_below(9)) % 10);
  RC_ASSERT(code_of([&] { MeterPan::parse(drn); }) == "ESts.DrnOrPan.CheckDigit");
}

RC_GTEST_PROP(Meter, SurvivesBothKindsOfRecord, (bool expires)) {
  const Meter meter{MeterPan::from_serial(fmt::format("{:010}", any_below(10'000'000'000))),
                    Ea::kSta,
                    Tct(any_below(100)),
                    {Sgc(any_below(1'000'000)), Krn(1 + any_below(9))},
                    Ti(any_below(100)),
                    DateOfExpiry::parse(expires ? "9912" : "0000")};
  RC_ASSERT((parse_meter_record(to_id_record(meter), base::utc_now()) == meter));
  RC_ASSERT((parse_meter_record(to_record2(meter), base::utc_now()) == meter));
  RC_ASSERT((MeterPan::from_number(meter.pan.number()) == meter.pan));
}

TEST(Meter, ACardHoldsToTheEndOfItsMonth) {
  const DateOfExpiry february = DateOfExpiry::parse("2802");
  EXPECT_FALSE(february.has_passed(base::parse_utc("2028-02-29T23:59:59Z").value()));
  EXPECT_TRUE(february.has_passed(base::parse_utc("2028-03-01").value()));
}

// STS600-8-6 6.4.2.4.
TEST(Token, HasTheSameBitsInHexAndDecimal) {
  EXPECT_EQ(Token::parse("35552328719914533818").hex(), "1ED633E9B406C83BA");
  EXPECT_EQ(Token::parse("73786976294838206463").hex(), "3FFFFFFFFFFFFFFFF");
  EXPECT_THROW(Token::parse("73786976294838206464"), Refusal);
}

RC_GTEST_PROP(Token, SurvivesItsDigits, (std::uint64_t block)) {
  const Token token(static_cast<TokenClass>(any_below(4)), block);
  RC_ASSERT((Token::parse(token.decimal()) == token));
}

RC_GTEST_PROP(Token, HoldsItsTransferAndCatchesAnyOneWrongBit, ()) {
  const Subclass subclass(any_below(8));
  const Transfer transfer{TokenClass::kCredit, subclass,
                          any_below(is_currency(TokenClass::kCredit, subclass) ? 1U << 20 : 1U << 16)};
  const Tid tid(any_below(1 << 24));
  const std::uint64_t block = to_clear_token(transfer, tid, any_below(16U)).seal();
  const ClearToken opened = ClearToken::open(TokenClass::kCredit, block).value();
  RC_ASSERT((transfer_in(opened) == transfer && tid_in(opened) == tid));
  RC_ASSERT(!ClearToken::open(TokenClass::kCredit, block ^ std::uint64_t{1} << any_below(60)).has_value());
}

RC_GTEST_PROP(MeterTest, SurvivesItsToken, ()) {
  const MeterTest test = MeterTest::checked(6 + any_below(5), any_below(1 << 28), 100 + any_below(9900));
  RC_ASSERT((MeterTest::open(Token::parse(test.token().decimal())) == test));
}

RC_GTEST_PROP(Frame, HoldsItsMessageAndCatchesAnyOneWrongByte, ()) {
  const auto message = *rc::gen::nonEmpty(rc::gen::container<std::string>(rc::gen::inRange(' ', '~')));
  std::string frame = seal_frame(message);
  RC_ASSERT((open_frame(frame) == message));
  char& byte = frame[any_below(message.size())];
  byte = static_cast<char>(byte ^ (1 + any_below(255)));
  RC_ASSERT(!open_frame(frame).has_value());
}

// STS600-8-6 6.3.5.4.
TEST(KeyAttributes, AreReadAndWrittenAsCards) {
  const std::string cards =
      "ACT20130716T151031Z;BDT20140101T000000Z;CLMFFFFFFFF;CLU0;DKG04;IUT20380119T031407Z;KCV92E101;KEN255;"
      "KRN6;"
      "KSLKMC1;KTC2;SBMFFFF;SGC0000758825;ULM999999999;VND0;";
  const KeyAttributes key = parse_cards(cards);
  EXPECT_EQ(to_string(key.id), "758825/6");
  EXPECT_FALSE(key.units_left);
  EXPECT_EQ(to_cards(key), cards);
  EXPECT_THROW(parse_cards(cards + "KEN001;"), Refusal);
}

}  // namespace
}  // namespace sts
