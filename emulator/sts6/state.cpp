#include "emulator/sts6/state.h"

#include <utility>

#include "emulator/test_keys.h"
#include "emulator/test_manufacturer.h"

namespace emulator::sts6 {
namespace {

constexpr std::int64_t kFirstLicence = 1'000'000;

void add_test_keys(State& state) {
  const std::string slot = "TESTKEYS";
  state.slots[slot].fingerprint = base::Bytes(8);
  for (VendingKey& key : test_keys()) {
    state.registers.try_emplace(static_cast<int>(state.registers.size()) + 1, std::move(key), slot);
  }
  for (const sts::Ea ea : {sts::Ea::kSta, sts::Ea::kMisty1}) state.ditks[ea] = test_ditk(ea);
}

void write_session(FieldWriter& fields, const std::optional<Session>& session) {
  fields.flag(session.has_value());
  if (!session) return;
  fields.text(session->response.text()).bytes(session->kek).count(session->nonces.size());
  for (const auto& [nonce, ciphertext] : session->nonces) fields.bytes(nonce).bytes(ciphertext);
}

std::optional<Session> read_session(FieldReader& fields) {
  if (!fields.flag()) return std::nullopt;
  Session session{sts::LoadResponse::parse(fields.text()), fields.secret()};
  for (auto left = fields.number(); left > 0; --left) session.nonces.insert({fields.bytes(), fields.bytes()});
  return session;
}

std::string stored_cards(const Register& held) {
  sts::KeyAttributes attributes = held.key.attributes;
  if (held.units) attributes.units_left = held.units->stored();
  if (held.currency) attributes.currency_left = held.currency->stored();
  return to_cards(attributes);
}

}  // namespace

Register::Register(VendingKey loaded, const std::string& slot)
    : key(std::move(loaded)), is_test_key(is_test_value(key.value)) {
  key.attributes.slot = slot;
  key.attributes.check_value = check_value(key.value);
  if (const auto limit = std::exchange(key.attributes.units_left, std::nullopt)) units.emplace(*limit);
  if (const auto limit = std::exchange(key.attributes.currency_left, std::nullopt)) currency.emplace(*limit);
}

std::vector<int> State::registers_of(std::string_view slot) const {
  std::vector<int> numbers;
  for (const auto& [number, held] : registers) {
    if (held.key.attributes.slot == slot) numbers.push_back(number);
  }
  return numbers;
}

void State::note(base::UtcSecond time, Event event, std::string message) {
  log.push_front({time, event, std::move(message)});
  if (log.size() > kLogLength) log.pop_back();
}

void State::release_reserves() {
  transactions.release_reserve();
  for (auto& [number, held] : registers) {
    if (held.units) held.units->release_reserve();
    if (held.currency) held.currency->release_reserve();
  }
}

State new_state(base::UtcSecond now, bool with_test_keys) {
  State state{.identity = manufacture_module(now), .transactions = Allowance(kFirstLicence)};
  if (with_test_keys) add_test_keys(state);
  state.note(now, Event::kMade, with_test_keys ? "Module made, with the test keys" : "Module made");
  return state;
}

FieldWriter write_state(const State& state) {
  FieldWriter fields;
  fields.text(state.identity.public_key.text()).bytes(state.identity.private_key).flag(state.tampered);
  fields.number(state.transactions.stored())
      .number(state.licence_nonce)
      .flag(state.licence_expires.has_value());
  if (state.licence_expires) fields.time(*state.licence_expires);

  fields.count(state.slots.size());
  for (const auto& [name, slot] : state.slots) {
    fields.text(name).bytes(slot.fingerprint);
    write_session(fields, slot.pending);
    write_session(fields, slot.loading);
  }
  fields.count(state.last_requests.size());
  for (const auto& [name, time] : state.last_requests) fields.text(name).time(time);
  fields.count(state.registers.size());
  for (const auto& [number, held] : state.registers)
    fields.number(number).text(stored_cards(held)).bytes(held.key.value);
  fields.count(state.ditks.size());
  for (const auto& [ea, key] : state.ditks) fields.number(static_cast<int>(ea)).bytes(key);
  fields.count(state.log.size());
  for (const LogEntry& entry : state.log)
    fields.time(entry.time).number(static_cast<int>(entry.event)).text(entry.message);
  return fields;
}

// Braces read their fields from left to right, which a call's parentheses need not.
State read_state(FieldReader fields) {
  State state{{sts::PublicKey::parse(fields.text()), fields.secret()},
              fields.flag(),
              Allowance(fields.number()),
              static_cast<std::uint32_t>(fields.number())};
  if (fields.flag()) state.licence_expires = fields.time();

  for (auto left = fields.number(); left > 0; --left) {
    state.slots.insert({fields.text(), Slot{fields.bytes(), read_session(fields), read_session(fields)}});
  }
  for (auto left = fields.number(); left > 0; --left)
    state.last_requests.insert({fields.text(), fields.time()});
  for (auto left = fields.number(); left > 0; --left) {
    const auto number = static_cast<int>(fields.number());
    const VendingKey key{sts::parse_cards(fields.text()), fields.secret()};
    state.registers.try_emplace(number, key, key.attributes.slot);
  }
  for (auto left = fields.number(); left > 0; --left)
    state.ditks.insert({sts::to_ea(fields.number()), fields.secret()});
  for (auto left = fields.number(); left > 0; --left) {
    state.log.push_back({fields.time(), static_cast<Event>(fields.number()), fields.text()});
  }
  return state;
}

}  // namespace emulator::sts6
