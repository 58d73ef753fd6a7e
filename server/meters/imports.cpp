#include "server/meters/imports.h"

#include "base/text.h"
#include "server/meters/import_effects.h"
#include "server/meters/meters.h"
#include "server/services.h"

namespace server {
namespace {

using State = db::Draft::State;

constexpr std::size_t kMostListsBeingRead = 4;

sts::Refusal no_draft(std::int64_t id) {
  return {sts::Fault::kParamRange, "There is no draft {} for you, or it has been applied or discarded.", id};
}

base::Task<base::Json> make_import(const Change& change) {
  return change.services.meters.imports.apply(change.requester, *change.arguments["draft"].as<std::int64_t>(),
                                              change.gate);
}

}  // namespace

base::Task<std::int64_t> MeterImports::open(const db::User& user) {
  require(user, Permission::kKeepMeters);
  const db::Draft draft = co_await drafts_.open(user.name, false);
  co_return draft.id;
}

base::Task<std::int64_t> MeterImports::read(const db::User& user, std::string_view file,
                                            const ListFile::Options& options) {
  require(user, Permission::kKeepMeters);
  if (file.empty())
    throw sts::Refusal(sts::Fault::kParamRange, "The list is empty. Send it as the body, as CSV or .xlsx.");
  if (reader_.load() >= kMostListsBeingRead)
    throw sts::Refusal(sts::Fault::kService, "Other lists are being read. Try again soon.");
  const std::int64_t id = co_await open(user);
  std::exception_ptr failure;
  try {
    co_await fill(id, file, options);
    co_return id;
  } catch (const sts::Refusal&) {
    failure = std::current_exception();
  }
  co_await drafts_.discard(id);
  std::rethrow_exception(failure);
}

base::Task<> MeterImports::fill(std::int64_t id, std::string_view file, const ListFile::Options& options) {
  std::optional<ListFile> list;
  auto read_part = [&] {
    if (!list) list.emplace(file, options);
    return list->next();
  };
  while (true) {
    const std::vector<documents::lists::RecordRow> rows = co_await reader_.run(read_part);
    if (rows.empty()) break;
    const std::vector<db::RowClash> clashes = co_await drafts_.add(id, rows);
    for (const db::RowClash& clash : clashes) list->add_fault(clash.row, describe(clash));
  }
  list->refuse_faults();
}

base::Task<std::int64_t> MeterImports::adopt(const db::User& user, const Adoption& adoption) {
  require(user, Permission::kKeepMeters);
  std::set<int> groups = user.supply_groups;
  if (adoption.sgc) {
    require_supply_group(user, *adoption.sgc);
    groups = {adoption.sgc->value()};
  }
  co_await census_.catch_up();
  const db::Draft draft = co_await drafts_.open(user.name, true);
  co_await drafts_.adopt(draft.id, groups, adoption.meter, adoption.replaces);
  co_return draft.id;
}

base::Task<db::Draft> MeterImports::find_own(const db::User& user, std::int64_t id) {
  require(user, Permission::kKeepMeters);
  const std::optional<db::Draft> draft = co_await drafts_.find(id);
  if (!draft || draft->owner != user.name || draft->state > State::kClosed) throw no_draft(id);
  co_return *draft;
}

base::Task<std::vector<db::RowClash>> MeterImports::add(
    const db::User& user, std::int64_t id, const std::vector<documents::lists::RecordRow>& rows) {
  const db::Draft draft = co_await find_own(user, id);
  if (draft.state != State::kOpen)
    throw sts::Refusal(sts::Fault::kParamRange, "Draft {} takes no more rows.", id);
  co_return co_await drafts_.add(id, rows);
}

base::Task<> MeterImports::discard(const db::User& user, std::int64_t id) {
  co_await find_own(user, id);
  co_await drafts_.discard(id);
}

base::Task<> MeterImports::require_readable(const db::User& user, std::int64_t id) {
  require(user, Permission::kListMeters);
  const std::optional<db::Draft> draft = co_await drafts_.find(id);
  if (!draft || draft->state != State::kClosed)
    throw sts::Refusal(sts::Fault::kParamRange, "No draft {} is waiting to be applied.", id);
  if (!user.supply_groups.empty()) co_await close(user, id);
}

base::Task<db::DraftEffects> MeterImports::close(const db::User& user, std::int64_t id) {
  db::DraftEffects effects = co_await drafts_.close(id);
  for (const int sgc : effects.supply_groups) require_supply_group(user, sts::Sgc(sgc));
  co_return effects;
}

base::Task<base::Json> MeterImports::try_out(const db::User& user, std::int64_t id) {
  co_await find_own(user, id);
  const db::DraftEffects effects = co_await close(user, id);
  co_await drafts_.discard(id);
  co_return import_to_json(effects, pool_.catalog(), true);
}

base::Task<base::Json> MeterImports::apply(const db::User& user, std::int64_t id, const Gate& gate) {
  const db::Draft draft = co_await find_own(user, id);
  db::DraftEffects effects = co_await close(user, id);
  const Effects told = effects_of_import(draft, effects);
  co_await gate.pass(told);
  const db::DraftEffects done =
      co_await drafts_.apply(id, gate.noted(base::join(meters_by_key(effects), " ")));
  std::tie(effects.added, effects.changed, effects.unchanged, effects.outdated) =
      std::tie(done.added, done.changed, done.unchanged, done.outdated);
  co_return import_to_json(effects, pool_.catalog(), false);
}

ChangeKind meter_import_kind() { return {"import-meters", Permission::kKeepMeters, make_import}; }

}  // namespace server
