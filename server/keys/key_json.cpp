#include "server/keys/key_json.h"

#include <array>

#include "server/status/status.h"

namespace server {
namespace {

using base::Json;

Json key_to_json(const sts::KeyAttributes& key) {
  Json json = Json::Object{{"sgc", key.id.sgc.value()},
                           {"krn", key.id.krn.value()},
                           {"name", key.name},
                           {"type", to_string(key.type)},
                           {"dkga", static_cast<int>(key.dkga)},
                           {"baseDate", key.base_date.year()},
                           {"ken", key.ken.value()},
                           {"activeFrom", base::to_iso(key.active_from)},
                           {"expires", base::to_iso(expiry_of(key))},
                           {"unitsLeft", key.units_left},
                           {"currencyLeft", std::optional<double>(key.currency_left)}};
  if (key.check_value.empty()) return json;
  return json.set("checkValue", key.check_value).set("slot", key.slot).set("isTestKey", is_test_key(key));
}

Json slot_to_json(const hsm::KeySlot& slot) {
  constexpr std::array kStates{"pending", "loading", "active"};
  return Json::Object{{"name", slot.name},
                      {"state", kStates.at(static_cast<std::size_t>(slot.state))},
                      {"keyCount", slot.registers.size()}};
}

Json failure_to_json(const KeyLoadReport::Failure& failure) {
  return Json::Object{
      {"sgc", failure.key.sgc.value()}, {"krn", failure.key.krn.value()}, {"reason", failure.reason}};
}

Json with_key(Json json, const std::optional<sts::KeyId>& key) {
  if (key) json.set("sgc", key->sgc.value()).set("krn", key->krn.value());
  return json;
}

Json set_aside_to_json(const hsm::SetAsideRegister& flawed) {
  return with_key(Json::Object{{"register", flawed.number}, {"slot", flawed.slot}, {"reason", flawed.reason}},
                  flawed.key);
}

Json skipped_to_json(const sts::KeyLoadFile::Skipped& skipped) {
  return with_key(Json::Object{{"record", skipped.position}, {"reason", skipped.reason}}, skipped.key);
}

}  // namespace

Json kmc_to_json(const db::TrustedKmc& kmc) {
  return Json::Object{{"name", kmc.name},
                      {"fingerprint", sts::PublicKey::parse(kmc.public_key).id.fingerprint},
                      {"expires", base::to_iso(kmc.expires)},
                      {"trustedBy", kmc.trusted_by},
                      {"trustedAt", base::to_iso(kmc.trusted_at)}};
}

Json load_to_json(const KeyLoadReport& report, bool is_dry_run) {
  return Json::Object{{"dryRun", is_dry_run},
                      {"module", report.module},
                      {"kmc", report.kmc},
                      {"added", Json::of(report.added, key_to_json)},
                      {"replaced", Json::of(report.replaced, key_to_json)},
                      {"dropped", Json::of(report.dropped, key_to_json)},
                      {"failures", Json::of(report.failures, failure_to_json)},
                      {"leftOut", Json::of(report.left_out, key_to_json)},
                      {"missing", Json::of(report.missing, key_to_json)},
                      {"droppedRegisters", Json::of(report.dropped_registers, set_aside_to_json)},
                      {"skipped", Json::of(report.skipped, skipped_to_json)},
                      {"finished", report.is_finished}};
}

Json held_keys_to_json(const hsm::ModuleView& view) {
  const auto held_to_json = [](const auto& entry) -> Json {
    return key_to_json(entry.second.attributes).set("register", entry.second.register_number);
  };
  return Json::Object{{"module", view.name},
                      {"health", to_string(view.health)},
                      {"keys", Json::of(view.keys, held_to_json)},
                      {"slots", Json::of(view.slots, slot_to_json)},
                      {"setAside", Json::of(view.set_aside, set_aside_to_json)},
                      {"uncheckedRegisters", view.unchecked_registers}};
}

}  // namespace server
