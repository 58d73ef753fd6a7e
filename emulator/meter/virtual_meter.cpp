#include "emulator/meter/virtual_meter.h"

#include <algorithm>

#include "emulator/meter/display.h"
#include "emulator/test_keys.h"
#include "emulator/token_cipher.h"
#include "sts/refusal.h"

namespace emulator {
namespace {

using enum MeterResult;
using sts::Fault, sts::KeyType, sts::Refusal, sts::TokenClass;

constexpr sts::Units kMostUnits = 9'999'999'999;
constexpr sts::Units kMostCurrency = sts::Units{1'000'000'000'000'000'000} * 1'000'000'000'000'000'000;

// The management subclasses of IEC 62055-41 Table 15, and that of STS 202-5.
enum {
  kPowerLimit = 0,
  kClearCredit = 1,
  kTariffRate = 2,
  kClearTamper = 5,
  kUnbalanceLimit = 6,
  kWaterFactor = 7,
  kControl = 10
};

std::size_t position_in_set(sts::Subclass subclass) {
  std::size_t position = 0;
  while (sts::key_change_subclass(position) != subclass) ++position;
  return position;
}

}  // namespace

VirtualMeter VirtualMeter::on_key(MeterState state, const VendingKey& key,
                                  std::optional<base::UtcMinute> made) {
  const sts::KeyAttributes& attributes = key.attributes;
  const base::UtcMinute first = attributes.base_date.start();
  if (!suits_carrier(attributes.type, state.tct)) {
    throw Refusal(Fault::kParamRange, "Key {} is a common key, which only a meter with TCT 01 can hold.",
                  to_string(attributes.id));
  }
  if (made && (*made < first || *made > attributes.base_date.last_minute(sts::Ken(255)))) {
    throw Refusal(Fault::kParamRange, "{} has no TID under key {}, whose base date is {}.",
                  base::to_iso(*made), to_string(attributes.id), attributes.base_date.year());
  }
  state.key_type = attributes.type;
  state.sgc = attributes.id.sgc;
  state.krn = attributes.id.krn;
  state.ken = attributes.ken;
  state.tids.fill(attributes.base_date.tid_at(made.value_or(first)).value());
  VirtualMeter meter;
  meter.decoder_key_ = derive_decoder_key(key, state.pan, state.ti, state.ea);
  meter.state_ = std::move(state);
  return meter;
}

VirtualMeter VirtualMeter::on_test_key(const MeterState& state, sts::KeyId id,
                                       std::optional<base::UtcMinute> made) {
  for (const VendingKey& key : test_keys()) {
    if (key.attributes.id == id) return on_key(state, key, made);
  }
  throw Refusal(Fault::kKeyNotFound, "{} is not a test key; try 201457/1, or take the key from a test KMC.",
                to_string(id));
}

VirtualMeter VirtualMeter::on_ditk(MeterState state, Secret ditk) {
  if (ditk.size() != decoder_key_bytes(state.ea)) {
    throw Refusal(Fault::kParamRange, "The DITK has {} hex digits; EA{:02} needs {}.", 2 * ditk.size(),
                  static_cast<int>(state.ea), 2 * decoder_key_bytes(state.ea));
  }
  VirtualMeter meter;
  meter.state_ = std::move(state);
  meter.decoder_key_ = std::move(ditk);
  return meter;
}

MeterReply VirtualMeter::enter(const sts::Token& token, base::UtcSecond now, const Sta& sta) {
  std::optional<Lockout>& lockout = state_.lockout;
  const bool is_locked = lockout && lockout->left_at(now).count() > 0;
  MeterReply reply = is_locked ? reply_of(kLocked) : take_token(token, now, sta);
  if (!lockout) return reply;
  if (!is_locked) lockout->note_token(reply.is_rejection(), now);
  reply.wait = lockout->left_at(now);
  if (reply.wait.count() > 0) reply.display += fmt::format("; wait {} s", reply.wait.count());
  return reply;
}

MeterReply VirtualMeter::take_token(const sts::Token& token, base::UtcSecond now, const Sta& sta) {
  if (token.token_class() == TokenClass::kReserved) return reply_of(kFunctionError);
  const std::optional<sts::ClearToken> clear = decrypt_token(sta, decoder_key_, token);
  if (!clear) return reply_of(kCrcError);
  if (clear->token_class == TokenClass::kMeterTest)
    return run_meter_test(state_, *sts::MeterTest::open(token));
  return is_key_change(clear->token_class, clear->subclass) ? take_section(*clear, now)
                                                            : take_transfer(*clear);
}

MeterReply VirtualMeter::take_transfer(const sts::ClearToken& token) {
  const sts::Transfer transfer = transfer_in(token);
  const sts::Tid tid = tid_in(token);
  MeterResult result = validate(transfer, tid);
  if (result == kAccept)
    result = transfer.token_class == TokenClass::kCredit ? add_credit(transfer) : manage(transfer);
  if (result != kAccept) return {result, reply_of(result).display, transfer, tid};

  // 7.3.8: the new TID takes the place of the oldest.
  state_.tids.front() = tid.value();
  std::ranges::sort(state_.tids);
  return {kAccept, describe(transfer), transfer, tid};
}

MeterResult VirtualMeter::validate(const sts::Transfer& transfer, sts::Tid tid) const {
  if (tid.value() < state_.tids.front()) return kOldError;
  if (std::ranges::binary_search(state_.tids, tid.value())) return kUsedError;
  if (state_.key_type != KeyType::kInitialisation && is_past_expiry(tid, state_.ken)) return kKeyExpiredError;
  if (state_.key_type == KeyType::kDefault && transfer.token_class == TokenClass::kCredit) return kDdtkError;
  return kAccept;
}

MeterResult VirtualMeter::add_credit(const sts::Transfer& transfer) {
  const std::size_t subclass = transfer.subclass.value();
  if (subclass >= state_.credit.size()) return kFunctionError;
  const sts::Units most = is_currency(transfer) ? kMostCurrency : kMostUnits;
  const sts::Units balance = state_.credit[subclass] + transfer.units();
  if (balance > most || balance < -most) return kOverflowError;
  state_.credit[subclass] = balance;
  return kAccept;
}

MeterResult VirtualMeter::manage(const sts::Transfer& transfer) {
  constexpr int kAllRegisters = 0xFFFF;
  const auto value = static_cast<int>(transfer.units());
  switch (transfer.subclass.value()) {
    case kPowerLimit:
    case kTariffRate:
    case kUnbalanceLimit:
    case kWaterFactor: state_.settings[transfer.subclass.value()] = value; return kAccept;
    case kClearCredit:
      if (value == kAllRegisters) {
        state_.credit.fill(0);
        return kAccept;
      }
      if (value >= std::ssize(state_.credit)) return kRangeError;
      state_.credit.at(value) = 0;
      return kAccept;
    case kClearTamper:
      if (value != 0) return kFormatError;
      state_.tampered = false;
      return kAccept;
    case kControl:
      if (value >> 10 == sts::kIndexOfFlags) {
        state_.flags[value >> 1 & 511] = value & 1;
      } else {
        state_.controls[value >> 10] = value & 1023;
      }
      return kAccept;
    default: return kFunctionError;
  }
}

MeterReply VirtualMeter::take_section(const sts::ClearToken& token, base::UtcSecond now) {
  const std::size_t position = position_in_set(token.subclass);
  if (position == 3 && state_.ea == sts::Ea::kSta) return reply_of(kFunctionError);
  if (sections_ == KeyChangeSections() || now - sections_since_ > kKeyChangeTimeout) {
    sections_ = {};
    sections_since_ = now;
  }
  sections_.at(position) = token.data;
  if (complete_set_size(sections_, state_.ea) == 0)
    return reply_of(std::array{k1stKct, k2ndKct, k3rdKct, k4thKct}.at(position));
  MeterReply reply = change_key(sections_);
  sections_ = {};
  return reply;
}

MeterReply VirtualMeter::change_key(const KeyChangeSections& sections) {
  if (!is_well_formed(sections, state_.ea)) return reply_of(kFormatError);
  KeyChange change;
  try {
    change = read_key_change(sections, state_.ea);
  } catch (const Refusal&) {
    return reply_of(kRangeError);
  }
  if (!may_change(state_.key_type, change.type, state_.tct)) return reply_of(kKeyTypeError);

  const bool is_ditk = change.type == KeyType::kInitialisation;
  decoder_key_ = std::move(change.decoder_key);
  state_.key_type = change.type;
  state_.sgc =
      is_ditk || complete_set_size(sections, state_.ea) == 2 ? std::nullopt : std::optional(change.id.sgc);
  state_.krn = is_ditk ? std::nullopt : std::optional(change.id.krn);
  state_.ti = change.ti;
  state_.ken = change.ken;
  if (change.rollover) state_.tids.fill(0);
  return {kAccept,
          fmt::format("Changed to {}{}", describe_key(state_), change.rollover ? ", with rollover" : "")};
}

}  // namespace emulator
