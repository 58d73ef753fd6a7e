#include "server/keys/key_load.h"

#include <algorithm>

#include "sts/refusal.h"

namespace server {
namespace {

bool awaits(const hsm::KeySlot& slot, const sts::KeyLoadFile& file) {
  return slot.state == hsm::KeySlot::State::kPending &&
         slot.pending_stamp == base::to_timestamp(file.response.stamp);
}

}  // namespace

std::optional<std::string> why_not_loadable(const sts::KeyLoadFile& file, const hsm::ModuleView& module) {
  const sts::LoadResponse& response = file.response;
  if (response.module.text() != module.identity->public_key_id) {
    return fmt::format(
        "it is for {} public key, {}",
        response.module.name == module.identity->module_id ? "this module under another" : "another module's",
        response.module.text());
  }
  const hsm::KeySlot* slot = module.slot(response.kmc.name);
  const std::string stamp = base::to_timestamp(response.stamp);
  if (slot != nullptr && (awaits(*slot, file) || slot->loading_stamp == stamp)) return std::nullopt;
  if (slot != nullptr && slot->state == hsm::KeySlot::State::kPending) {
    return fmt::format("it answers the request of {}, and the module awaits the answer to that of {}", stamp,
                       slot->pending_stamp);
  }
  return fmt::format("the module awaits no answer from {}. A file loads only once; make a new request",
                     response.kmc.name);
}

KeyLoadReport plan_key_load(const sts::KeyLoadFile& file, const hsm::ModuleView& module) {
  if (const std::optional<std::string> reason = why_not_loadable(file, module)) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "Module {} cannot load this file: {}. Its keys are unchanged.", module.name, *reason);
  }
  KeyLoadReport report{module.name, file.response.kmc.name};
  for (const sts::KeyLoadFile::Key& key : file.keys) {
    (module.keys.contains(key.attributes.id) ? report.replaced : report.added).push_back(key.attributes);
  }
  if (!awaits(*module.slot(report.kmc), file)) return report;  // only the start of a load deletes keys
  for (const auto& [id, held] : module.keys) {
    const bool stays = std::ranges::count(report.replaced, id, &sts::KeyAttributes::id) > 0;
    if (held.attributes.slot == report.kmc && !stays) report.dropped.push_back(held.attributes);
  }
  return report;
}

KeyLoadReport run_key_load(const sts::KeyLoadFile& file, hsm::SecurityModule& device,
                           const hsm::ModuleView& module) {
  KeyLoadReport report = plan_key_load(file, module);
  hsm::KeyAgreement& agreement = *device.key_agreement();
  if (awaits(*module.slot(report.kmc), file)) agreement.begin_load(file.response.text());
  for (const sts::KeyLoadFile::Key& key : file.keys) {
    try {
      agreement.load_key(report.kmc, key.record);
    } catch (const hsm::ModuleRefusal& refusal) {
      if (refusal.about() == hsm::ModuleRefusal::About::kDevice) throw;
      report.failures.push_back({key.attributes.id, refusal.what()});
    }
  }
  // STS600-8-6 4.5.4: manufacturing firmware keeps the session open, so the file can be loaded again.
  if (module.identity->firmware == hsm::Firmware::kVending) agreement.finish_load(report.kmc);
  return report;
}

}  // namespace server
