#include "hsm_driver/sts6/key_commands.h"

#include <fmt/core.h>

#include "hsm_driver/sts6/fields.h"

namespace hsm::sts6 {
namespace {

using sts::PtvdReader;
using sts::PtvdWriter;

/// Added to the time-out while custodians stand at the key-entry device.
constexpr ExtraTime kCustodianTime{std::chrono::minutes(15)};

PtvdWriter about_slot(std::string_view header, std::string_view slot) {
  return PtvdWriter(header).text(sendable(slot, "the slot's name"));
}

PtvdWriter about_ditk(std::string_view header, sts::Ea ea, int components) {
  if (components != 2 && components != 3) {
    throw ModuleRefusal(ModuleRefusal::About::kRequest,
                        fmt::format("a DITK has 2 or 3 components, not {}", components));
  }
  return PtvdWriter(header).number(static_cast<int>(ea)).number(components);
}

}  // namespace

std::string KeyAgreementCommands::request_keys(std::string_view kmc_public_key) {
  const auto read = [](PtvdReader& fields) {
    fields.text();  // the slot's name
    return read_text(fields);
  };
  return session_.ask(PtvdWriter("SM?KC").text(sendable(kmc_public_key, "the KMC's public key")).message(),
                      read, kPublicKeyTime);
}

std::string KeyAgreementCommands::begin_load(std::string_view response) {
  return session_.ask(PtvdWriter("SM?KR").text(sendable(response, "the load response")).message(), read_text,
                      kPublicKeyTime);
}

std::optional<StoredKey> KeyAgreementCommands::load_key(std::string_view slot, std::string_view wrapped_key) {
  return session_.ask_unless(
      sts::Status::kVkRegisterNotFound,
      about_slot("SM?KL", slot).text(sendable(wrapped_key, "the key record")).message(),
      [](PtvdReader& fields) { return read_stored_key(fields, fields.number(1)); });
}

void KeyAgreementCommands::finish_load(std::string_view slot) {
  session_.tell(about_slot("SM?KF", slot).message());
}

void KeyAgreementCommands::delete_slot(std::string_view slot) {
  session_.tell(about_slot("SM?KX", slot).message());
}

/// 6.3.8, notes 2 and 3: an empty register and one that does not exist get different answers.
bool KeyAgreementCommands::has_register(int register_number) {
  return session_.status_of(fmt::format("SM?GAN{}~", register_number)) != sts::Status::kPtvdRange;
}

std::string ManufacturingCommands::generate_ditk(sts::Ea ea, int components) {
  return session_.ask(about_ditk("SM?MG", ea, components).message(), read_check_value, kCustodianTime);
}

void ManufacturingCommands::load_ditk(sts::Ea ea, int components, std::string_view check_value) {
  const auto octets = base::from_hex(check_value);
  if (!octets || octets->size() != 3) {
    throw ModuleRefusal(ModuleRefusal::About::kRequest, "a DITK's check value is six hex digits");
  }
  const auto read = [&](PtvdReader& fields) {
    expect(fields.octets() == *octets);
    return true;
  };
  session_.ask(about_ditk("SM?ML", ea, components).octets(*octets).message(), read, kCustodianTime);
}

std::optional<std::string> ManufacturingCommands::read_ditk(sts::Ea ea) {
  return session_.ask_unless(sts::Status::kCspRecordEmpty, fmt::format("SM?MQN{}~", static_cast<int>(ea)),
                             read_check_value);
}

KeyChangeSet ManufacturingCommands::change_from_ditk(const StoredKey& to, const sts::Meter& meter,
                                                     int token_count) {
  return session_.ask(fmt::format("SM?MKN{}~P{}~N{}~N{}~N{}~", to.register_number, meter.pan.digits(),
                                  meter.ti.value(), static_cast<int>(meter.ea), token_count),
                      [&](PtvdReader& fields) { return KeyChangeSet{read_token_set(fields, token_count)}; });
}

}  // namespace hsm::sts6
