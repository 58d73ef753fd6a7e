#include "server/keys/key_load.h"

#include <algorithm>

#include "base/text.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::KeyAttributes;
using sts::Refusal;
using FileKey = sts::KeyLoadFile::Key;

bool awaits(const hsm::KeySlot& slot, const sts::KeyLoadFile& file) {
  return slot.state == hsm::KeySlot::State::kPending &&
         slot.pending_stamp == base::to_timestamp(file.response.stamp);
}

std::string names_of(const std::vector<KeyAttributes>& keys) {
  std::vector<std::string> names;
  names.reserve(keys.size());
  for (const KeyAttributes& key : keys) names.push_back(to_string(key.id));
  return names.empty() ? "none" : base::join(names, " ");
}

void check_choice(const sts::KeyLoadFile& file, KeyIds chosen) {
  for (const FileKey& key : file.keys) chosen.erase(key.attributes.id);
  if (chosen.empty()) return;
  const auto skipped = std::ranges::find(file.skipped, *chosen.begin(), &sts::KeyLoadFile::Skipped::key);
  throw Refusal(
      Fault::kParamRange, "Key {} was chosen, but {} Nothing was changed.", to_string(*chosen.begin()),
      skipped == file.skipped.end() ? "the file lacks it." : "it cannot be used. " + skipped->reason);
}

/// What the start of a load deletes: all that is in the slot. Gives the keys that come back.
KeyIds note_deletions(const hsm::ModuleView& module, const KeyIds& to_load, KeyLoadReport& report) {
  KeyIds in_use;
  for (const auto& [id, held] : module.keys) {
    if (held.attributes.slot != report.kmc) continue;
    if (to_load.contains(id)) {
      in_use.insert(id);
    } else {
      report.dropped.push_back(held.attributes);
    }
  }
  for (const hsm::SetAsideRegister& flawed : module.set_aside) {
    if (flawed.slot == report.kmc && !(flawed.key && to_load.contains(*flawed.key)))
      report.dropped_registers.push_back(flawed);
  }
  return in_use;
}

/// Keys that the module has come first, then other revisions of their supply groups, and then the rest.
/// Within each kind, the keys' addresses keep the order of the file.
void put_in_order(KeyLoadPlan& plan, const hsm::ModuleView& module) {
  std::set<sts::Sgc> groups;
  for (const sts::KeyId id : plan.in_use) groups.insert(id.sgc);
  std::ranges::sort(plan.to_send, {}, [&](const FileKey* key) {
    const sts::KeyId id = key->attributes.id;
    return std::tuple(!plan.in_use.contains(id), !module.keys.contains(id), !groups.contains(id.sgc), key);
  });
}

void count_registers(KeyLoadPlan& plan, const hsm::ModuleView& module) {
  const auto stays = [&](const std::string& slot) { return !plan.must_begin || slot != plan.report.kmc; };
  for (const hsm::KeySlot& slot : module.slots) {
    plan.registers_in_use += static_cast<int>(slot.registers.size());
    if (stays(slot.name)) plan.registers_needed += static_cast<int>(slot.registers.size());
  }
  // 4.5.5: a key takes the register of one with its SGC and KRN, whichever KMC that came from.
  for (const FileKey* key : plan.to_send) {
    const auto held = module.keys.find(key->attributes.id);
    if (held == module.keys.end() || !stays(held->second.attributes.slot)) ++plan.registers_needed;
  }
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

KeyLoadPlan plan_key_load(const sts::KeyLoadFile& file, const hsm::ModuleView& module, const KeyIds& chosen,
                          const KeyIds& in_use_before) {
  if (const std::optional<std::string> reason = why_not_loadable(file, module)) {
    throw Refusal(Fault::kParamRange, "Module {} cannot load this file: {}. Its keys are unchanged.",
                  module.name, *reason);
  }
  check_choice(file, chosen);
  KeyIds to_load = chosen;
  for (const FileKey& key : file.keys) {
    if (chosen.empty()) to_load.insert(key.attributes.id);
  }
  KeyLoadPlan plan{{.module = module.name, .kmc = file.response.kmc.name, .skipped = file.skipped}};
  KeyLoadReport& report = plan.report;
  plan.must_begin = awaits(*module.slot(report.kmc), file);
  plan.must_finish = module.identity->firmware == hsm::Firmware::kVending;
  if (plan.must_begin) plan.in_use = note_deletions(module, to_load, report);
  const bool is_resumed = !plan.must_begin && plan.must_finish;

  for (const FileKey& key : file.keys) {
    const sts::KeyId id = key.attributes.id;
    const auto held = module.keys.find(id);
    const bool is_held = held != module.keys.end();
    const bool is_loaded = is_resumed && is_held && held->second.attributes.slot == report.kmc;
    const bool was_in_use = is_resumed && in_use_before.contains(id);
    if (!is_loaded && !to_load.contains(id)) {
      report.left_out.push_back(key.attributes);
      if (was_in_use) report.dropped.push_back(key.attributes);
      continue;
    }
    (was_in_use || (is_held && !is_loaded) ? report.replaced : report.added).push_back(key.attributes);
    if (was_in_use) plan.in_use.insert(id);
    if (was_in_use && !is_loaded) report.missing.push_back(key.attributes);
    if (!is_loaded) plan.to_send.push_back(&key);
  }
  put_in_order(plan, module);
  count_registers(plan, module);
  return plan;
}

std::vector<KeyLoadReport::Failure> keys_without_room(const KeyLoadPlan& plan, int register_count) {
  const auto too_many =
      std::clamp<std::ptrdiff_t>(plan.registers_needed - register_count, 0, std::ssize(plan.to_send));
  std::vector<KeyLoadReport::Failure> failures;
  for (auto key = plan.to_send.end() - too_many; key != plan.to_send.end(); ++key) {
    failures.push_back(
        {(*key)->attributes.id, fmt::format("no register is free: the module has {}, and these keys need {}",
                                            register_count, plan.registers_needed)});
  }
  return failures;
}

KeyLoadReport report_with(const KeyLoadPlan& plan, const std::vector<KeyLoadReport::Failure>& failures,
                          bool may_lose_keys) {
  KeyLoadReport report = plan.report;
  report.failures = failures;
  KeyIds failed;
  for (const KeyLoadReport::Failure& failure : failures) failed.insert(failure.key);
  const auto has_failed = [&](const KeyAttributes& key) { return failed.contains(key.id); };
  std::vector<KeyAttributes> lost;
  for (const KeyAttributes& key : report.replaced) {
    if (has_failed(key) && plan.in_use.contains(key.id)) lost.push_back(key);
  }
  std::erase_if(report.added, has_failed);
  std::erase_if(report.replaced, has_failed);
  report.is_finished = lost.empty() || may_lose_keys || !plan.must_finish;
  report.missing.clear();
  std::ranges::copy(lost, std::back_inserter(report.is_finished ? report.dropped : report.missing));
  return report;
}

void require_no_loss(const KeyLoadReport& expected) {
  if (!expected.dropped.empty()) {
    throw Refusal(
        Fault::kParamRange,
        "Loading this file would delete keys that {}: {}. Confirm that they may go. Nothing was changed.",
        expected.left_out.empty() ? "it lacks" : "it lacks or that were not chosen",
        names_of(expected.dropped));
  }
  if (!expected.dropped_registers.empty()) {
    throw Refusal(Fault::kParamRange,
                  "Loading this file would clear {}, which is set aside. Confirm that it may go. Nothing was "
                  "changed.",
                  expected.dropped_registers.front().name());
  }
  if (expected.failures.empty()) return;
  throw Refusal(
      Fault::kParamRange,
      "{} of the file's keys would not be loaded, from {} on, because {}. Choose the keys to load, or "
      "confirm that those may be left out. Nothing was changed.",
      expected.failures.size(), to_string(expected.failures.front().key), expected.failures.front().reason);
}

std::string describe(const KeyLoadReport& report) {
  std::string text = fmt::format("from {}; added: {}; replaced: {}; dropped: {}", report.kmc,
                                 names_of(report.added), names_of(report.replaced), names_of(report.dropped));
  if (!report.left_out.empty()) text += "; not chosen: " + names_of(report.left_out);
  if (!report.missing.empty()) text += "; missing: " + names_of(report.missing);
  for (const hsm::SetAsideRegister& flawed : report.dropped_registers) text += "; cleared: " + flawed.name();
  for (const sts::KeyLoadFile::Skipped& skipped : report.skipped) text += "; skipped: " + skipped.name();
  for (const auto& [key, reason] : report.failures)
    text += fmt::format("; {} refused: {}", to_string(key), reason);
  return text;
}

}  // namespace server
