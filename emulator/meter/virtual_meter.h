#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "emulator/key_change.h"
#include "emulator/meter/meter_state.h"
#include "sts/transfer.h"

namespace emulator {

/// The results of IEC 62055-41 7.1.3 to 7.1.5, and last that of a locked keypad.
enum class MeterResult {
  kAccept,
  k1stKct,
  k2ndKct,
  k3rdKct,
  k4thKct,
  kCrcError,
  kMfrCodeError,
  kOldError,
  kUsedError,
  kKeyExpiredError,
  kDdtkError,
  kOverflowError,
  kKeyTypeError,
  kFormatError,
  kRangeError,
  kFunctionError,
  kLocked
};

/// The standard's name, such as "UsedError".
std::string_view to_string(MeterResult result);

/// What a meter makes of a token.
struct MeterReply {
  MeterResult result = MeterResult::kAccept;
  std::string display;  ///< one line for the customer
  /// What an authentic credit or management token carries, even if it is rejected.
  std::optional<sts::Transfer> transfer;
  std::optional<sts::Tid> tid;  ///< present whenever `transfer` is
  std::chrono::seconds wait{};  ///< for so long from now, the keypad is locked

  /// Neither an accepted token nor one that waits for the rest of its key change set is a rejection.
  bool is_rejection() const { return result > MeterResult::k4thKct; }
};

/// A prepayment meter by IEC 62055-41 clauses 7 and 8. A value, for one thread at a time.
class VirtualMeter {
 public:
  static constexpr std::chrono::minutes kKeyChangeTimeout{5};

  /// A meter with the number, EA, TCT and TI of `state`, on a key derived from this one. It takes only tokens
  /// issued after the minute `made`, which defaults to the key's base date. Throws if the key does not suit.
  static VirtualMeter on_key(MeterState state, const VendingKey& key,
                             std::optional<base::UtcMinute> made = {});

  /// Makes a meter as on_key() does, on the public test key with this SGC and KRN.
  static VirtualMeter on_test_key(const MeterState& state, sts::KeyId id,
                                  std::optional<base::UtcMinute> made = {});

  /// A meter as it comes off the production line.
  static VirtualMeter on_ditk(MeterState state, Secret ditk);

  /// `now` only times key changes and the keypad's lock: a meter does not know the date.
  MeterReply enter(const sts::Token& token, base::UtcSecond now, const Sta& sta = Sta::samples());

  void tamper() { state_.tampered = true; }

  const MeterState& state() const { return state_; }

  /// The text of a meter's file. It holds the decoder key, unencrypted.
  std::string save() const;
  /// Throws if the text is damaged, or of a later version.
  static VirtualMeter restore(std::string_view text);

 private:
  VirtualMeter() = default;

  MeterReply take_token(const sts::Token& token, base::UtcSecond now, const Sta& sta);
  MeterResult validate(const sts::Transfer& transfer, sts::Tid tid) const;
  MeterResult add_credit(const sts::Transfer& transfer);
  MeterResult manage(const sts::Transfer& transfer);
  MeterReply take_transfer(const sts::ClearToken& token);
  MeterReply take_section(const sts::ClearToken& token, base::UtcSecond now);
  MeterReply change_key(const KeyChangeSections& sections);

  MeterState state_;
  Secret decoder_key_;
  KeyChangeSections sections_;
  base::UtcSecond sections_since_;
};

}  // namespace emulator
