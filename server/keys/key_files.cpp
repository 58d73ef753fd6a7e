#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/keys/keys.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

std::string names_of(const std::vector<sts::KeyAttributes>& keys) {
  std::vector<std::string> names;
  names.reserve(keys.size());
  for (const sts::KeyAttributes& key : keys) names.push_back(to_string(key.id));
  return names.empty() ? "none" : base::join(names, " ");
}

std::string describe(const KeyLoadReport& report) {
  std::string text = fmt::format("from {}; added: {}; replaced: {}; dropped: {}", report.kmc,
                                 names_of(report.added), names_of(report.replaced), names_of(report.dropped));
  for (const auto& [key, reason] : report.failures)
    text += fmt::format("; {} refused: {}", to_string(key), reason);
  return text;
}

void refuse_to_drop(const KeyLoadReport& plan) {
  if (plan.dropped.empty()) return;
  throw Refusal(Fault::kParamRange,
                "Loading this file would delete keys that it lacks: {}. Confirm that they may go. "
                "Nothing was changed.",
                names_of(plan.dropped));
}

}  // namespace

base::Task<KeyLoadReport> Keys::preview_load(const db::User& user, const std::string& file) {
  require(user, Permission::kOperate);
  const sts::KeyLoadFile keys = sts::find_key_load_file(file);
  co_return co_await plan_load(keys);
}

base::Task<KeyLoadReport> Keys::load(const db::User& user, const std::string& file, bool may_drop_keys) {
  require(user, Permission::kOperate);
  const sts::KeyLoadFile keys = sts::find_key_load_file(file);
  const KeyLoadReport plan = co_await plan_load(keys);
  if (!may_drop_keys) refuse_to_drop(plan);
  const db::KeyLoad load{keys.response.module.name, plan.kmc, base::to_timestamp(keys.response.stamp),
                         keys.text(), user.name};
  co_return co_await run_load(pool_.member(plan.module), keys, load, may_drop_keys);
}

base::Task<> Keys::resume_loads() {
  if (loads_under_way_ > 0) co_return;
  const std::vector<db::KeyLoad> unfinished = co_await files_.unfinished_loads();
  for (const db::KeyLoad& load : unfinished) {
    for (hsm::Member& member : pool_.members()) {
      const hsm::ModuleView& view = member.view();
      if (loads_under_way_ > 0 || view.health != hsm::Health::kReady ||
          view.identity->module_id != load.module)
        continue;
      const sts::KeyLoadFile file = sts::find_key_load_file(load.file);
      if (why_not_loadable(file, view)) {
        co_await audit_.add(load.loaded_by, "key load closed", subject_of(member),
                            "the module no longer awaits it");
        co_await files_.end_load(load);
      } else {
        co_await run_load(member, file, load, true);
      }
    }
  }
}

base::Task<KeyLoadReport> Keys::plan_load(const sts::KeyLoadFile& file) {
  hsm::Member& member = addressee(file.response.module.name, "key load file");
  // Another node may have made the request a moment ago.
  const hsm::Station::Management nothing = [](hsm::SecurityModule&, const hsm::ModuleView&) {};
  if (why_not_loadable(file, member.view())) co_await member.manage(nothing);
  co_return plan_key_load(file, member.view());
}

base::Task<KeyLoadReport> Keys::run_load(hsm::Member& member, const sts::KeyLoadFile& file,
                                         const db::KeyLoad& load, bool may_drop_keys) {
  const std::unique_ptr<int, void (*)(int*)> under_way(&++loads_under_way_, [](int* count) { --*count; });
  KeyLoadReport report;
  const hsm::Station::Management run = [&](hsm::SecurityModule& device, const hsm::ModuleView& view) {
    if (!may_drop_keys) refuse_to_drop(plan_key_load(file, view));
    report = run_key_load(file, device, view);
  };
  co_await files_.begin_load(load);
  std::exception_ptr refusal;
  std::string reason;
  try {
    co_await member.manage(run);
  } catch (const hsm::LinkFailure& failure) {
    throw Refusal(Fault::kModule,
                  "Module {} stopped answering: {}. The file is stored, and the load goes on when the "
                  "module is back.",
                  member.view().name, failure.what());
  } catch (const std::exception& error) {
    refusal = std::current_exception();
    reason = error.what();
  }
  if (refusal) {
    co_await audit_.add(load.loaded_by, "key load refused", subject_of(member), reason);
  } else {
    co_await audit_.add(load.loaded_by, "keys loaded", subject_of(member), describe(report));
  }
  co_await files_.end_load(load);
  if (refusal) std::rethrow_exception(refusal);
  co_return report;
}

}  // namespace server
