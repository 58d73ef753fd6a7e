#include "server/status/status.h"

#include <algorithm>
#include <array>

#include "base/text.h"

namespace server {

std::string_view to_string(Alert::Severity severity) {
  constexpr std::array kNames{"critical", "warning", "notice"};
  return kNames.at(static_cast<std::size_t>(severity));
}

std::string Status::why_not_ready() const {
  if (!ledger_trouble.empty()) return ledger_trouble;
  if (!is_database_up) return "the database does not answer";
  const auto can_vend = [](const ModuleStatus& module) { return module.view.health == hsm::Health::kReady; };
  return std::ranges::any_of(modules, can_vend) ? "" : "no module is ready";
}

std::map<std::string, std::string> info_of(const ModuleStatus& module, base::UtcSecond now) {
  constexpr std::int64_t kUnlimited = 2'000'000'000;
  const hsm::ModuleView& view = module.view;
  // Clients index the map, so every name is there even for a module that has never answered.
  const hsm::Identity identity = view.identity.value_or(hsm::Identity());
  const hsm::Licence licence = view.licence.value_or(hsm::Licence{view.identity ? kUnlimited : 0});
  std::map<std::string, std::string> info{
      {"HardwareId", identity.hardware_id},
      {"ModuleId", identity.module_id},
      {"FirmwareId", identity.firmware_id},
      {"ApiType", identity.firmware == hsm::Firmware::kVending ? "vending" : "manufacturing"},
      {"TxCounter", std::to_string(std::max<std::int64_t>(licence.transactions_left, 0))},
      {"smqd.ex.RtcTimeUtc", view.clock_ahead ? base::to_timestamp(now + *view.clock_ahead) : ""},
      {"smqd.ex.RtcDriftSeconds", view.clock_ahead ? std::to_string(view.clock_ahead->count()) : ""},
      {"smqd.WindowSize", view.tid_window ? std::to_string(view.tid_window->count()) : ""},
      {"port.Uri", view.link},
      {"smcq.ex.InhibitVendDateUtc", base::to_timestamp(licence.expires.value_or(base::new_year(2038)))},
      {"smud.Uid", identity.module_id},
      {"smqi.IdSm", identity.public_key_id},
      {"stsvend.Name", view.name},
      {"stsvend.Link", view.link},
      {"stsvend.Health", std::string(to_string(view.health))},
      {"stsvend.Keys", std::to_string(view.keys.size())},
      {"stsvend.LicenceNonce", licence.nonce},
      {"stsvend.QueueDepth", std::to_string(module.queue_depth)},
  };
  for (auto& [name, value] : info) value = base::printable(value);
  return info;
}

base::UtcSecond expiry_of(const sts::KeyAttributes& key) {
  return std::min<base::UtcSecond>(key.last_minute(), key.issued_until.value_or(base::UtcSecond::max()));
}

}  // namespace server
