// The commands that load, list and delete keys (STS600-8-6 6.3), by the state machine of Table 3.

#include "base/crypto.h"
#include "emulator/crypto/asymmetric.h"
#include "emulator/sts6/guards.h"

namespace emulator::sts6 {
namespace {

using sts::Status;

constexpr std::size_t kLongestSlotName = 40;
constexpr std::chrono::seconds kRequestInterval(60);
constexpr std::chrono::days kSessionLifetime(60);

void require(bool condition, const char* extended_error) {
  if (!condition) throw sts::StatusError(Status::kExtendedError, extended_error);
}
using sts6::require;

std::string read_slot_name(Call& call) {
  std::string name(call.request.text());
  require(name.size() <= kLongestSlotName, Status::kPtvdRange);
  return name;
}

Slot& slot_named(Call& call, std::string_view name) {
  const auto found = call.state.slots.find(name);
  require(found != call.state.slots.end(), Status::kKekSlotNotFound);
  return found->second;
}

/// A slot with no keys and no session is in the state NONE.
void drop_if_empty(State& state, const std::string& name) {
  const Slot& slot = state.slots.at(name);
  if (!slot.pending && !slot.loading && state.registers_of(name).empty()) state.slots.erase(name);
}

void erase_keys(State& state, std::string_view slot) {
  for (const int number : state.registers_of(slot)) state.registers.erase(number);
}

void erase_key(State& state, int number) {
  const std::string slot = state.registers.at(number).key.attributes.slot;
  state.registers.erase(number);
  drop_if_empty(state, slot);
}

/// The register that has this SGC and KRN already, or else the first empty one.
int register_for(const Call& call, sts::KeyId id) {
  const State& state = call.state;
  for (const auto& [number, held] : state.registers) {
    if (held.key.attributes.id == id) return number;
  }
  int number = 1;
  while (state.registers.contains(number)) ++number;
  require(number <= call.register_count, Status::kVkRegisterNotFound);
  return number;
}

void reply_with_attributes(Call& call, const Register& held) {
  sts::KeyAttributes attributes = held.key.attributes;
  attributes.vending_allowed = why_unusable(call, attributes) == Status::kSuccessful;
  if (held.units) attributes.units_left = held.units->left();
  if (held.currency) attributes.currency_left = held.currency->left();
  call.reply.text(to_cards(attributes));
}

std::string stamp_of(const std::optional<Session>& session) {
  return session ? base::to_timestamp(session->response.stamp) : "";
}

base::Bytes fingerprint_of(const std::optional<Session>& session) {
  return session ? *base::from_hex(session->response.kmc.fingerprint) : base::Bytes();
}

}  // namespace

void list_slots(Call& call) {
  call.request.expect_end();
  for (const auto& [name, slot] : call.state.slots) call.reply.text(name);
}

void query_slot(Call& call) {
  const std::string name = read_slot_name(call);
  call.request.expect_end();
  const Slot& slot = slot_named(call, name);
  call.reply.text(slot.pending ? "PENDING" : slot.loading ? "LOADING" : "ACTIVE").text(name);
  call.reply.text(stamp_of(slot.loading)).octets(slot.fingerprint);
  call.reply.text(stamp_of(slot.pending)).octets(fingerprint_of(slot.pending));
  for (const int number : call.state.registers_of(name)) call.reply.number(number);
}

void request_keys(Call& call) {
  const std::string_view record = call.request.text();
  call.request.expect_end();

  State& state = call.state;
  const sts::PublicKey kmc = or_status(Status::kDfFormatError, sts::PublicKey::parse, record);
  const std::string& name = kmc.id.name;
  require(kmc.id.owner == sts::PublicKeyId::Owner::kKmc, "The public key is not that of a KMC");
  require(name.size() <= kLongestSlotName, "The name of the KMC is longer than 40 characters");
  require(is_on_curve(kmc.point), "The public key of the KMC is not a point of P-384");
  require(call.now <= kmc.expires, Status::kKeyExpired);
  require(state.slots.contains(name) || state.slots.size() < kSlotCount, Status::kKekSlotNotFound);
  const auto is_past = [&](const auto& request) {
    return abs(call.now - request.second) >= kRequestInterval;
  };
  const auto last = state.last_requests.find(name);
  require(last == state.last_requests.end() || is_past(*last),
          "SM.1B.1: Load Request speed limit enforced; try again in 60 seconds");

  Agreement agreement =
      begin_agreement(state.identity, kmc, kHardwareId, call.firmware_id, call.now, new_private_key());
  if (state.slots.contains(name) && state.slots[name].is_loading() && !call.is_manufacturing) {
    state.slots[name].loading.reset();  // Table 3, note 2: as if SM?KF came first
    drop_if_empty(state, name);
  }
  state.slots[name].pending = Session{agreement.response, std::move(agreement.kek)};
  std::erase_if(state.last_requests, is_past);
  state.last_requests[name] = call.now;
  call.record(Event::kLoadRequest, fmt::format("Load request made for {}, key {}", name, kmc.id.fingerprint));
  call.reply.text(name).text(agreement.request.text());
}

void begin_load(Call& call) {
  const std::string_view record = call.request.text();
  call.request.expect_end();

  const sts::LoadResponse response = or_status(Status::kDfFormatError, sts::LoadResponse::parse, record);
  const std::string& name = response.kmc.name;
  require(response.module == call.state.identity.public_key.id, "The key load file is for another module");
  Slot& slot = slot_named(call, name);
  require(slot.pending.has_value(), Status::kKmcKeyStateError);
  const sts::LoadResponse& expected = slot.pending->response;
  require(response.kmc == expected.kmc && response.stamp == expected.stamp,
          "The key load file does not answer the latest load request");
  require(call.now - expected.stamp <= kSessionLifetime,
          "The load request is more than 60 days old; make a new one");
  require(base::equal_in_constant_time(response.mac, expected.mac),
          "Key confirmation failed: the key load file is not from the KMC that was asked");

  const std::size_t deleted = call.state.registers_of(name).size();
  erase_keys(call.state, name);
  slot = {.fingerprint = fingerprint_of(slot.pending), .loading = slot.pending};
  call.record(Event::kLoadBegun, fmt::format("Load begun for {}; {} keys deleted", name, deleted));
  call.reply.text(name);
}

void load_key(Call& call) {
  const std::string name = read_slot_name(call);
  const std::string_view record = call.request.text();
  call.request.expect_end();

  const sts::WrappedKey wrapped = or_status(Status::kDfFormatError, sts::WrappedKey::parse, record);
  Slot& slot = slot_named(call, name);
  require(call.is_manufacturing ? slot.loading.has_value() : slot.is_loading(), Status::kKmcKeyStateError);
  std::optional<Secret> value = unwrap_key(slot.loading->kek, wrapped);
  // The same record may come again, as when a load is resumed. Another under its nonce may not.
  const auto earlier = slot.loading->nonces.find(wrapped.nonce);
  require(value && (earlier == slot.loading->nonces.end() || earlier->second == wrapped.protected_key),
          Status::kAuthenticationError);
  const sts::KeyAttributes attributes =
      or_status(Status::kAttributeError, &sts::WrappedKey::attributes, wrapped);
  const int number = register_for(call, attributes.id);

  if (call.state.registers.contains(number)) erase_key(call.state, number);
  slot.loading->nonces[wrapped.nonce] = wrapped.protected_key;
  const Register& held =
      call.state.registers.try_emplace(number, VendingKey{attributes, std::move(*value)}, name).first->second;
  call.record(Event::kKeyLoaded,
              fmt::format("Key {} loaded into register {}, KCV {}", to_string(attributes.id), number,
                          held.key.attributes.check_value));
  call.reply.number(number);
  reply_with_attributes(call, held);
}

void finish_load(Call& call) {
  const std::string name = read_slot_name(call);
  call.request.expect_end();
  Slot& slot = slot_named(call, name);
  require(slot.pending || slot.loading, Status::kKmcKeyStateError);

  slot.pending.reset();
  slot.loading.reset();
  drop_if_empty(call.state, name);
  call.record(Event::kLoadFinished, fmt::format("Load finished for {}", name));
}

void delete_slot(Call& call) {
  const std::string name = read_slot_name(call);
  call.request.expect_end();
  slot_named(call, name);

  erase_keys(call.state, name);
  call.state.slots.erase(name);
  call.record(Event::kSlotDeleted, fmt::format("Slot {} deleted, with its keys", name));
}

void get_attributes(Call& call) {
  const int number = read_register_number(call);
  call.request.expect_end();
  reply_with_attributes(call, loaded_register(call, number));
}

void delete_key(Call& call) {
  const int number = read_register_number(call);
  call.request.expect_end();
  if (!call.state.registers.contains(number)) return;

  const sts::KeyId id = call.state.registers.at(number).key.attributes.id;
  erase_key(call.state, number);
  call.record(Event::kKeyDeleted, fmt::format("Key {} deleted from register {}", to_string(id), number));
}

}  // namespace emulator::sts6
