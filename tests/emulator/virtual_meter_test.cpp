#include "emulator/meter/virtual_meter.h"

#include <algorithm>

#include <gmock/gmock.h>

#include "emulator/test_keys.h"
#include "emulator/token_cipher.h"
#include "sts/meter_test.h"

namespace emulator {
namespace {

using namespace std::chrono_literals;
using enum MeterResult;
using sts::Ea, sts::TokenClass, sts::Transfer;

VendingKey test_key(int sgc, int krn) {
  const std::vector<VendingKey> keys = test_keys();
  return *std::ranges::find(keys, sts::KeyId{sts::Sgc(sgc), sts::Krn(krn)},
                            [](const VendingKey& key) { return key.attributes.id; });
}

/// Makes tokens for one meter. Each is entered into a meter that has just been through its file.
class Meter : public testing::Test {
 protected:
  void start(Ea ea, const VendingKey& key, std::optional<base::UtcMinute> made = {}) {
    saved = VirtualMeter::on_key({.ea = ea}, key, made).save();
    decoder_key = derive_decoder_key(key, {}, sts::Ti(1), ea);
  }
  void SetUp() override { start(Ea::kMisty1, test_key(123457, 1)); }

  MeterState state() const { return VirtualMeter::restore(saved).state(); }

  MeterReply reply_to(const sts::Token& token) {
    VirtualMeter meter = VirtualMeter::restore(saved);
    MeterReply reply = meter.enter(token, now);
    saved = meter.save();
    EXPECT_EQ(state(), meter.state());
    return reply;
  }
  MeterResult enter(const sts::Token& token) { return reply_to(token).result; }
  MeterResult enter(const sts::ClearToken& token) {
    return enter(encrypt_token(Sta::samples(), decoder_key, token));
  }
  MeterResult enter(const Transfer& transfer, int tid) {
    return enter(to_clear_token(transfer, sts::Tid(tid), 0));
  }
  MeterResult credit(int tid) { return enter(Transfer::credit(0, 1), tid); }

  std::vector<sts::Token> set_for(const KeyChange& change, int size) const {
    return key_change_tokens(Sta::samples(), decoder_key, change, size);
  }
  KeyChange move_to(int sgc, int krn, bool rollover = false) const {
    return change_to(test_key(sgc, krn), {}, sts::Ti(42), state().ea, rollover);
  }
  MeterResult enter_set(const KeyChange& change) {
    MeterResult last = kAccept;
    for (const sts::Token& token : set_for(change, 4)) last = enter(token);
    if (last == kAccept) decoder_key = change.decoder_key;
    return last;
  }

  base::UtcSecond now = base::new_year(2026);
  std::string saved;
  Secret decoder_key;
};

TEST_F(Meter, TakesAPublishedTokenOnce) {
  const sts::Token token = sts::Token::parse("59386323472137426967");
  EXPECT_EQ(reply_to(token).display, "Credit:Electricity 0.1 kWh");
  EXPECT_EQ(enter(token), kUsedError);
  EXPECT_EQ(enter(sts::Token::parse("59386323472137426968")), kCrcError);
  EXPECT_EQ(enter(sts::Token(TokenClass::kReserved, 1)), kFunctionError);
  EXPECT_TRUE(state().credit[0] == 1);
}

TEST_F(Meter, RemembersFiftyTids) {
  for (int tid = 200; tid > 100; tid -= 2) ASSERT_EQ(credit(tid), kAccept);
  EXPECT_EQ(credit(102), kUsedError);
  EXPECT_EQ(credit(101), kOldError);
  EXPECT_EQ(credit(103), kAccept);
  EXPECT_EQ(credit(102), kOldError);
  EXPECT_TRUE(state().credit[0] == 51);
}

TEST_F(Meter, KeepsToItsDateOfManufactureItsKenAndItsKeyType) {
  start(Ea::kMisty1, test_key(123460, 1), base::new_year(1993) + 100min);
  EXPECT_EQ(credit(99), kOldError);
  EXPECT_EQ(credit(0x55FFFF), kAccept);
  EXPECT_EQ(credit(0x560000), kKeyExpiredError);
  start(Ea::kMisty1, test_key(999002, 1));
  EXPECT_EQ(credit(1), kDdtkError);
  EXPECT_EQ(enter(Transfer::management(0, 1000), 1), kAccept);
}

TEST_F(Meter, ATokenThatOverflowsIsNotUsedUp) {
  const Transfer most{TokenClass::kCredit, sts::Subclass(4), sts::kLargestCurrencyField};
  int tid = 1;
  while (tid < 100 && enter(most, tid) == kAccept) ++tid;
  EXPECT_EQ(enter(most, tid), kOverflowError);
  EXPECT_EQ(enter(Transfer::management(1, 4), tid + 1), kAccept);
  EXPECT_EQ(enter(most, tid), kAccept);
  EXPECT_TRUE(state().credit[4] == most.units());
}

TEST_F(Meter, CarriesOutManagementTokens) {
  VirtualMeter meter = VirtualMeter::restore(saved);
  meter.tamper();
  saved = meter.save();
  const auto raw = [](int subclass, unsigned field) {
    return Transfer{TokenClass::kManagement, sts::Subclass(subclass), field};
  };
  int tid = 0;
  for (const auto& [transfer, result] : std::vector<std::pair<Transfer, MeterResult>>{
           {Transfer::credit(1, 7), kAccept},
           {Transfer::management(1, 0xFFFF), kAccept},
           {Transfer::credit(5, -3), kAccept},
           {Transfer::management(0, 16394), kAccept},
           {Transfer::set_control(true, 300, 1), kAccept},
           {Transfer::set_control(false, 62, 1000), kAccept},
           {raw(1, 8), kRangeError},
           {raw(5, 1), kFormatError},
           {raw(5, 0), kAccept},
           {raw(11, 0), kFunctionError},
           {{TokenClass::kCredit, sts::Subclass(8), 1}, kFunctionError}}) {
    EXPECT_EQ(enter(transfer, ++tid), result) << tid;
  }
  EXPECT_TRUE(state().credit[1] == 0 && state().credit[5] == -3);
  EXPECT_EQ(state().settings.at(0), 16394);
  EXPECT_EQ(state().flags.at(300), 1);
  EXPECT_EQ(state().controls.at(62), 1000);
  EXPECT_FALSE(state().tampered);
}

TEST_F(Meter, RunsTestsForItsManufacturer) {
  const auto test = [&](int subclass, int control, int code) {
    return reply_to(sts::MeterTest::checked(subclass, control, code).token());
  };
  EXPECT_EQ(test(0, 8 | 16, 0).display, "KRN 1, KT 2; TI 01");
  EXPECT_EQ(test(1, 1 << 17, 0).display, "DRN 00000000000");
  EXPECT_EQ(test(0, 1 << 11, 0).result, kFunctionError);
  EXPECT_EQ(test(11, 1, 7).result, kMfrCodeError);
}

TEST_F(Meter, ChangesKeyInAnyOrderDespiteRepeatsAndStrangers) {
  for (const int size : {2, 3, 4}) {
    std::vector<int> order{0, 1, 2, 3};
    order.resize(size);
    do {
      start(size == 4 ? Ea::kMisty1 : Ea::kSta, test_key(123457, 1));
      const KeyChange change = move_to(123457, 7);
      const std::vector<sts::Token> tokens = set_for(change, size);
      for (int at = 0; at + 1 < size; ++at) {
        for (int repeat = 0; repeat < 2; ++repeat) {
          ASSERT_EQ(enter(tokens[order[at]]), (std::array{k1stKct, k2ndKct, k3rdKct, k4thKct}[order[at]]));
          ASSERT_EQ(enter(sts::Token(TokenClass::kManagement, 1)), kCrcError);
        }
      }
      ASSERT_EQ(enter(tokens[order.back()]), kAccept);
      EXPECT_EQ(credit(1), kCrcError);
      decoder_key = change.decoder_key;
      EXPECT_EQ(credit(1), kAccept);
      EXPECT_EQ(state().sgc, size == 2 ? std::nullopt : std::optional(sts::Sgc(123457)));
      EXPECT_TRUE(state().krn == sts::Krn(7) && state().ken == sts::Ken(170) && state().ti == sts::Ti(42));
    } while (std::ranges::next_permutation(order).found);
  }
}

TEST_F(Meter, ForgetsHalfAKeyChangeAfterFiveMinutes) {
  start(Ea::kSta, test_key(123456, 1));
  const std::vector<sts::Token> tokens = set_for(move_to(999001, 1), 2);
  EXPECT_EQ(enter(tokens[0]), k1stKct);
  now += 301s;
  EXPECT_EQ(enter(tokens[1]), k2ndKct);
  now += 300s;
  EXPECT_EQ(enter(tokens[0]), kAccept);
}

TEST_F(Meter, OnlyARolloverClearsTheTids) {
  start(Ea::kMisty1, test_key(123457, 1), base::new_year(2020));
  ASSERT_EQ(enter_set(move_to(123457, 2)), kAccept);
  EXPECT_EQ(credit(5), kOldError);
  ASSERT_EQ(enter_set(move_to(123457, 4, true)), kAccept);
  EXPECT_EQ(credit(5), kAccept);
}

TEST_F(Meter, RefusesAKeyOfAWrongTypeOrShape) {
  KeyChange change = move_to(123457, 2);
  for (const sts::KeyType type : {sts::KeyType::kCommon, sts::KeyType::kInitialisation}) {
    change.type = type;
    EXPECT_EQ(enter_set(change), kKeyTypeError);
  }
  for (const auto& [first, result] : {std::pair{0x002, kRangeError}, {0x016, kFormatError}}) {
    for (const int subclass : {4, 8, 9}) enter({TokenClass::kManagement, sts::Subclass(subclass), 0});
    EXPECT_EQ(enter({TokenClass::kManagement, sts::Subclass(3), static_cast<std::uint64_t>(first) << 32}),
              result);
  }
  EXPECT_EQ(credit(1), kAccept);
}

TEST_F(Meter, LeavesTheTestDitkByThePublishedTokens) {
  saved = VirtualMeter::on_ditk({}, test_ditk(Ea::kMisty1)).save();
  for (const char* digits : {"58316758206747124516", "58720379100482315965", "15520186774503596020"})
    enter(sts::Token::parse(digits));
  EXPECT_EQ(reply_to(sts::Token::parse("25332185958869576836")).display,
            "Changed to key 123460/1 (unique), TI 01, KEN 85");
}

TEST_F(Meter, WithALockoutLocksAtTheThirdRejectionAndDoublesThatUntilATokenIsTaken) {
  saved = VirtualMeter::on_key({.lockout = Lockout()}, test_key(123457, 1)).save();
  const sts::Token wrong(TokenClass::kCredit, 1);
  const sts::ClearToken right = to_clear_token(Transfer::credit(0, 10), sts::Tid(5), 0);
  for (const int seconds : {0, 0, 10, 20, 40, 80, 160, 320, 640, 1280, 1280}) {
    const MeterReply reply = reply_to(wrong);
    EXPECT_EQ(reply.result, kCrcError);
    EXPECT_EQ(reply.wait.count(), seconds);
    if (seconds == 0) continue;
    now += reply.wait - 1s;
    EXPECT_EQ(enter(right), kLocked);
    now += 1s;
  }
  EXPECT_EQ(enter(right), kAccept);
  EXPECT_EQ(reply_to(wrong).wait, 0s);
}

TEST_F(Meter, WithoutOneNeverLocks) {
  for (int tries = 0; tries < 5; ++tries) EXPECT_EQ(enter(sts::Token(TokenClass::kCredit, 1)), kCrcError);
  EXPECT_THAT(saved, testing::StartsWith("stsvend meter 1\n"));
}

}  // namespace
}  // namespace emulator
