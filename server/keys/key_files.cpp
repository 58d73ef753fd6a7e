// Loading key load files. key_load.cpp decides what a load does.

#include "documents/mail/key_files.h"

#include <algorithm>

#include "server/keys/key_effects.h"
#include "server/keys/keys.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;
using Depth = hsm::Worker::Depth;
using Failures = std::vector<KeyLoadReport::Failure>;

db::KeyLoad load_to_store(const sts::KeyLoadFile& file, const std::string& user, const KeyIds& chosen) {
  return {file.response.module.name,
          file.response.kmc.name,
          base::to_timestamp(file.response.stamp),
          file.text(),
          user,
          chosen};
}

base::Task<Failures> foresee_failures(hsm::KeyWork& work, const KeyLoadPlan& plan) {
  if (plan.registers_needed <= plan.registers_in_use) co_return Failures();
  const std::optional<int> count = co_await work.count_registers_below(plan.registers_needed);
  co_return count ? keys_without_room(plan, *count) : Failures();
}

/// A key that the module refuses does not stop the rest, since no key of that KMC can be used until the load
/// has finished. For the same reason, no time goes on new keys once the registers have run out.
base::Task<Failures> send_keys(hsm::KeyWork& work, const KeyLoadPlan& plan) {
  Failures failures;
  bool is_full = false;
  for (const sts::KeyLoadFile::Key* key : plan.to_send) {
    const sts::KeyId id = key->attributes.id;
    try {
      bool has_room = !is_full || plan.in_use.contains(id);
      if (has_room) has_room = co_await work.load_key(plan.report.kmc, key->record);
      if (has_room) continue;
      is_full = true;
      failures.push_back({id, "no register is free (status 28 VK_REG_NOT_FOUND_ERROR)"});
    } catch (const hsm::ModuleRefusal& refusal) {
      if (refusal.about() == hsm::ModuleRefusal::About::kDevice) throw;
      failures.push_back({id, refusal.what()});
    }
  }
  co_return failures;
}

base::Task<KeyLoadReport> run_plan(hsm::KeyWork& work, const sts::KeyLoadFile& file, const KeyLoadPlan& plan,
                                   bool may_lose_keys) {
  const std::string& slot = plan.report.kmc;
  const std::string response = file.response.text();
  work.pause_sales(slot);
  if (plan.must_begin) co_await work.begin_load(slot, response);
  const Failures failures = co_await send_keys(work, plan);
  const KeyLoadReport report = report_with(plan, failures, may_lose_keys);
  if (report.is_finished && plan.must_finish) co_await work.finish_load(slot);
  work.resume_sales();
  // A key can land in a register and yet be unusable. Only a listing finds that register.
  if (!failures.empty()) co_await base::catching(work.read(Depth::kKeys));
  co_return report;
}

}  // namespace

base::Task<KeyLoadReport> Keys::preview_load(const db::User& user, const std::string& file,
                                             const KeyIds& chosen) {
  const sts::KeyLoadFile keys = documents::find_key_load_file(file);
  hsm::ModuleQueue& module = addressee(keys.response.module.name, "key load file");
  hsm::KeyWork work = co_await hsm::KeyWork::begin(module, Depth::kSlots);
  const KeyLoadPlan plan = co_await plan_load(work, keys, chosen);
  const Failures failures = co_await foresee_failures(work, plan);
  KeyLoadReport report = report_with(plan, failures, false);
  report.missing = plan.report.missing;
  report.is_finished = false;
  Scope(user).require(effects_of_loading(work.view(), report, false).supply_groups, "This load");
  co_return report;
}

base::Task<KeyLoadReport> Keys::load(const db::User& user, const std::string& file, const KeyIds& chosen,
                                     bool may_drop_keys, const Gate& gate) {
  const sts::KeyLoadFile keys = documents::find_key_load_file(file);
  hsm::ModuleQueue& module = addressee(keys.response.module.name, "key load file");
  const base::Counted under_way(loads_under_way_);
  hsm::KeyWork work = co_await hsm::KeyWork::begin(module, Depth::kSlots);
  const KeyLoadPlan plan = co_await plan_load(work, keys, chosen);
  Failures failures;
  if (!may_drop_keys || !gate.is_open()) failures = co_await foresee_failures(work, plan);
  KeyLoadReport expected = report_with(plan, failures, false);
  gate.require_scope(
      effects_of_loading(work.view(), expected, false).supply_groups);  // before a refusal names keys
  if (!may_drop_keys) require_no_loss(expected);
  // The operator's word covers only what could be seen beforehand: the keys that an earlier try left missing.
  const bool may_lose_keys = may_drop_keys && !plan.report.missing.empty();
  expected.missing = plan.report.missing;
  const Effects effects = effects_of_loading(work.view(), expected, may_lose_keys);
  co_await gate.pass(effects);
  const db::KeyLoad stored = load_to_store(keys, user.name, chosen);
  co_return co_await run_load(work, keys, plan, stored, may_lose_keys, gate);
}

base::Task<OpenLoads> Keys::open_loads(const db::User& user, const std::string& module) {
  const hsm::ModuleView view = pool_.module(module).view();
  const Scope scope(user);
  OpenLoads open;
  if (!view.identity) co_return open;
  for (const hsm::KeySlot& slot : view.slots) {
    const std::set<int> groups = groups_supplied_by(slot.name);
    if (!scope.covers(groups)) continue;
    if (slot.state == hsm::KeySlot::State::kPending) {
      std::optional<db::KeyRequest> kept =
          co_await files_.latest_request(view.identity->module_id, slot.name);
      if (kept && base::to_timestamp(sts::LoadRequest::parse(kept->record).stamp) != slot.pending_stamp)
        kept.reset();
      // A KMC that has given no key yet may be for any supply group.
      if (groups.empty() && scope.is_limited() && (!kept || kept->requested_by != user.name)) continue;
      open.requests.push_back({slot.name, slot.pending_stamp, std::move(kept)});
    } else if (view.is_unfinished(slot) && view.slot_in_load != slot.name) {
      std::optional<db::KeyLoad> load = co_await files_.latest_load(view.identity->module_id, slot.name);
      // The file may name the keys of any supply group.
      if (load && load->stamp == slot.loading_stamp && (!scope.is_limited() || load->loaded_by == user.name))
        open.unfinished.push_back(std::move(*load));
    }
  }
  co_return open;
}

base::Task<> Keys::resume_loads() {
  if (loads_under_way_ > 0) co_return;
  const std::vector<db::KeyLoad> unfinished = co_await files_.unfinished_loads();
  for (const db::KeyLoad& load : unfinished) {
    for (hsm::ModuleQueue& module : pool_.modules()) {
      const hsm::ModuleView& view = module.view();
      if (view.health != hsm::Health::kReady || view.identity->module_id != load.module) continue;
      const hsm::KeySlot* slot = view.slot(load.slot);
      const bool awaits_operator =
          load.is_held && (!view.is_listed || (slot != nullptr && slot->loading_stamp == load.stamp));
      if (!awaits_operator && loads_under_way_ == 0) co_await resume_load(module, load);
    }
  }
}

base::Task<> Keys::resume_load(hsm::ModuleQueue& module, const db::KeyLoad& load) {
  const base::Counted under_way(loads_under_way_);
  const sts::KeyLoadFile file = documents::find_key_load_file(load.file);
  hsm::KeyWork work = co_await hsm::KeyWork::begin(module, Depth::kSlots);
  if (why_not_loadable(file, work.view())) {
    co_await audit_.add(load.loaded_by, "key load closed", subject_of(work.view()),
                        "the module no longer awaits it");
    co_await files_.end_load(load);
  } else if (!load.is_held) {
    const KeyLoadPlan plan = co_await plan_load(work, file, load.chosen);
    const Gate passed;
    co_await run_load(work, file, plan, load, false, passed);
  }
}

base::Task<KeyLoadPlan> Keys::plan_load(hsm::KeyWork& work, const sts::KeyLoadFile& file,
                                        const KeyIds& chosen) {
  if (!why_not_loadable(file, work.view())) co_await work.check_all_keys();
  const std::optional<db::KeyLoad> earlier =
      co_await files_.latest_load(file.response.module.name, file.response.kmc.name);
  const bool is_same = earlier && earlier->stamp == base::to_timestamp(file.response.stamp);
  co_return plan_key_load(file, work.view(), chosen, is_same ? earlier->in_use : KeyIds());
}

base::Task<KeyLoadReport> Keys::run_load(hsm::KeyWork& work, const sts::KeyLoadFile& file,
                                         const KeyLoadPlan& plan, db::KeyLoad load, bool may_lose_keys,
                                         const Gate& gate) {
  load.in_use = plan.in_use;
  co_await files_.begin_load(load);
  const std::string subject = subject_of(work.view());
  KeyLoadReport report;
  std::exception_ptr refusal;
  std::string reason;
  try {
    report = co_await run_plan(work, file, plan, may_lose_keys);
  } catch (const hsm::LinkFailure& failure) {
    throw Refusal(Fault::kModule,
                  "Module {} stopped answering: {}. The file is stored, and the load goes on when the "
                  "module is back.",
                  work.view().name, failure.what());
  } catch (const std::exception& error) {
    refusal = std::current_exception();
    reason = error.what();
  }
  work.resume_sales();
  if (refusal) {
    co_await audit_.add(load.loaded_by, "key load refused", subject, reason);
    co_await files_.end_load(load);
    std::rethrow_exception(refusal);
  }
  const std::string action = report.is_finished ? "keys loaded" : "key load held";
  co_await audit_.add(load.loaded_by, action, subject, gate.noted(describe(report)));
  if (report.is_finished) {
    co_await files_.end_load(load);
  } else {
    co_await files_.hold_load(load);
  }
  co_await base::catching(memory_.keep_up());
  co_return report;
}

/// STS600-8-6 Table 3, note 2: a request finishes a load that is unfinished.
base::Task<KeyIds> Keys::loss_by_request(hsm::KeyWork& work, const std::string& kmc) {
  const std::string module_id = work.view().identity->module_id;
  const std::optional<db::KeyLoad> load = co_await files_.latest_load(module_id, kmc);
  const auto is_unfinished = [&] {
    const hsm::KeySlot* slot = work.view().slot(kmc);
    return slot != nullptr && work.view().is_unfinished(*slot);
  };
  if (!load || (!load->is_pending && !is_unfinished())) co_return KeyIds();
  co_await work.read(Depth::kKeys);
  if (!is_unfinished()) co_return KeyIds();
  KeyIds lost = load->in_use;
  std::erase_if(lost, [&](sts::KeyId id) { return work.view().keys.contains(id); });
  co_return lost;
}

}  // namespace server
