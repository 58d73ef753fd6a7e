#include "hsm_driver/sts6/fields.h"

#include <set>

#include "hsm_driver/reply_tokens.h"
#include "hsm_driver/sts6/dialect.h"
#include "sts/refusal.h"

namespace hsm::sts6 {
namespace {

using sts::PtvdReader;
using sts::Status;

constexpr std::size_t kCheckValueBytes = 3;
constexpr base::UtcSecond kNever = base::new_year(2038);  // STS600-8-6 G.1.3.5

KeySlot::State read_state(PtvdReader& fields) {
  const std::string_view state = fields.text();
  if (state == "PENDING") return KeySlot::State::kPending;
  if (state == "LOADING") return KeySlot::State::kLoading;
  expect(state == "ACTIVE");
  return KeySlot::State::kActive;
}

}  // namespace

void expect(bool condition) {
  if (!condition) throw sts::StatusError(Status::kPtvdRange);
}

std::string read_text(PtvdReader& fields) { return std::string(fields.text()); }

std::vector<std::string> read_slot_names(PtvdReader& fields) {
  std::set<std::string> names;  // 6.3.1: they come in no order
  while (fields.is_at('P')) names.insert(read_text(fields));
  names.erase("");
  return {names.begin(), names.end()};
}

std::string read_check_value(PtvdReader& fields) {
  const base::Bytes value = fields.octets();
  expect(value.size() == kCheckValueBytes);
  return base::to_hex(value);
}

Licence read_licence_fields(PtvdReader& fields) {
  Licence licence{.transactions_left = fields.number()};
  fields.text();  // the module's id
  licence.nonce = base::to_hex(fields.octets());
  if (const base::UtcSecond end = fields.time(); end < kNever) licence.expires = end;
  return licence;
}

LogEntry read_log_entry(PtvdReader& fields) { return {fields.time(), fields.number(), read_text(fields)}; }

KeySlot read_slot_fields(PtvdReader& fields) {
  KeySlot slot{.state = read_state(fields)};
  slot.name = fields.text();
  slot.loading_stamp = fields.text();
  fields.octets();  // each stamp is followed by the fingerprint of the KMC's key
  slot.pending_stamp = fields.text();
  fields.octets();
  std::set<int> registers;  // 6.3.2: they come in no order
  while (fields.is_at('N')) registers.insert(fields.number());
  slot.registers.assign(registers.lower_bound(1), registers.end());
  return slot;
}

StoredKey read_stored_key(PtvdReader& fields, int register_number) {
  const std::string_view cards = fields.text();
  StoredKey key{register_number};
  try {
    key.attributes = sts::parse_cards(cards);
  } catch (const sts::Refusal& refusal) {
    throw UnusableRegister(refusal.what(), sts::find_key_id(cards));
  }
  if (key.attributes.check_value.empty())
    throw UnusableRegister("The key attribute KCV is missing.", key.attributes.id);
  return key;
}

sts::Token read_one_token(PtvdReader& fields, sts::TokenClass token_class) {
  const std::string_view hex = fields.text();
  const auto token = read_token(hex, fields.text(), token_class);
  expect(token.has_value());
  return *token;
}

std::vector<sts::Token> read_token_set(PtvdReader& fields, int count) {
  fields.number(count, count);
  const std::string_view hex = fields.text();
  auto tokens = read_key_change_tokens(hex, fields.text(), static_cast<std::size_t>(count));
  expect(tokens.has_value());
  return std::move(*tokens);
}

Verdict read_verdict(PtvdReader& fields, sts::TokenClass token_class) {
  const auto result = static_cast<Status>(fields.number(0, 99));
  const sts::Transfer transfer{static_cast<sts::TokenClass>(fields.number(0, 3)),
                               sts::Subclass(fields.number(0, 15)), fields.octets_number(0xFFFFF)};
  const sts::Tid tid(fields.octets_number(0xFFFFFF));
  switch (result) {
    case Status::kSuccessful: break;
    case Status::kTokenCrcError: return {Verdict::Result::kCrc};
    case Status::kKeyExpired: return {Verdict::Result::kKeyExpired};
    case Status::kDdtkCreditError: return {Verdict::Result::kDdtkCredit};
    default: throw StatusRefusal("SM?VT", result);
  }
  expect(transfer.token_class == token_class);
  expect(transfer.field <= sts::kLargestUnitField || sts::is_currency(transfer));
  return {Verdict::Result::kOk, transfer, tid};
}

}  // namespace hsm::sts6
