#include "emulator/sts6/guards.h"

namespace emulator::sts6 {

using sts::Status;

Meter MeterFields::checked() const {
  require(pan.size() == 18, Status::kInvalidPan);
  return {or_status(Status::kInvalidPan, sts::MeterPan::parse_leniently, pan, ""), ti, checked_ea(ea_code)};
}

sts::Ea checked_ea(int code) { return or_status(Status::kKeyParamError, sts::to_ea, code, ""); }

void check_token_count(sts::Ea ea, int token_count) {
  require(token_count == sts::key_change_size(ea, token_count == 3), Status::kInvalidNumTokens);
}

Status why_unusable(const Call& call, const sts::KeyAttributes& key) {
  if (!call.is_manufacturing) {
    if (call.state.slots.at(key.slot).is_loading()) return Status::kKmcKeyStateError;
    if (call.state.licence_expires && call.now > *call.state.licence_expires)
      return Status::kVendingInhibited;
  }
  if (call.now < key.active_from) return Status::kKeyNotYetActive;
  if (key.issued_until && call.now > *key.issued_until) return Status::kKeyIssueExpired;
  return Status::kSuccessful;
}

Register& loaded_register(Call& call, int number) {
  const auto found = call.state.registers.find(number);
  require(found != call.state.registers.end(), Status::kCspRecordEmpty);
  return found->second;
}

Register& usable_register(Call& call, int number, sts::Ea ea) {
  Register& held = loaded_register(call, number);
  const Status status = why_unusable(call, held.key.attributes);
  require(status == Status::kSuccessful, status);
  require(serves(held.key.attributes.dkga, ea), Status::kKeyParamError);
  return held;
}

void reply_with_tokens(Call& call, std::span<const sts::Token> tokens) {
  std::string hex;
  std::string decimal;
  for (const sts::Token& token : tokens) {
    hex += token.hex();
    decimal += token.decimal();
  }
  call.reply.text(hex).text(decimal);
}

}  // namespace emulator::sts6
