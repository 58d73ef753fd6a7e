#include "server/meters/imports.h"

#include "base/hold.h"
#include "base/text.h"
#include "server/meters/import_effects.h"
#include "sts/refusal.h"

namespace server {
namespace {

using DraftState = db::Draft::State;

constexpr std::size_t kMostListsBeingRead = 4;
constexpr int kDraftRowsAtOnce = 2000;

sts::Refusal no_draft(std::int64_t id) {
  return {sts::Fault::kParamRange, "There is no draft {} for you, or it has been applied or discarded.", id};
}

std::int64_t draft_of(const Change& change) { return *change.arguments["draft"].as<std::int64_t>(); }

}  // namespace

base::Task<std::int64_t> MeterImports::open(const db::User& user) {
  const db::Draft draft = co_await drafts_.open(user.name, false);
  co_return draft.id;
}

base::Task<MeterImports::ListDraft> MeterImports::read(const db::User& user, std::string_view file,
                                                       const ListFile::Options& options) {
  if (file.empty())
    throw sts::Refusal(sts::Fault::kParamRange, "The list is empty. Send it as the body, as CSV or .xlsx.");
  if (lists_being_read_ >= kMostListsBeingRead)
    throw sts::Refusal(sts::Fault::kService, "Other lists are being read. Try again soon.");
  const base::Hold reading(lists_being_read_, 1);
  const std::int64_t id = co_await open(user);
  std::exception_ptr failure;
  try {
    ListNotes notes = co_await fill(id, file, options);
    co_return ListDraft{id, std::move(notes)};
  } catch (const sts::Refusal&) {
    failure = std::current_exception();
  }
  co_await drafts_.discard(id);
  std::rethrow_exception(failure);
}

base::Task<ListNotes> MeterImports::fill(std::int64_t id, std::string_view file,
                                         const ListFile::Options& options) {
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
  co_return list->take_notes();
}

base::Task<std::int64_t> MeterImports::adopt(const db::User& user, const Adoption& adoption) {
  const Scope scope(user);
  const std::set<int> groups = scope.narrowed_to(adoption.sgc);
  co_await census_.catch_up();
  const db::Draft draft = co_await drafts_.open(user.name, true);
  co_await drafts_.adopt(draft.id, groups, scope.groups(), adoption.meter, adoption.replaces);
  co_return draft.id;
}

base::Task<db::Draft> MeterImports::find_own(const db::User& user, std::int64_t id) {
  const std::optional<db::Draft> draft = co_await drafts_.find(id);
  if (!draft || draft->owner != user.name || draft->state > DraftState::kClosed) throw no_draft(id);
  co_return *draft;
}

base::Task<std::vector<db::RowClash>> MeterImports::add(
    const db::User& user, std::int64_t id, const std::vector<documents::lists::RecordRow>& rows) {
  const db::Draft draft = co_await find_own(user, id);
  if (draft.state != DraftState::kOpen)
    throw sts::Refusal(sts::Fault::kParamRange, "Draft {} takes no more rows.", id);
  co_return co_await drafts_.add(id, rows);
}

base::Task<> MeterImports::discard(const db::User& user, std::int64_t id) {
  co_await find_own(user, id);
  co_await drafts_.discard(id);
}

base::Task<Pages<db::RowEffect>> MeterImports::rows(const db::User& user, std::int64_t id) {
  const std::optional<db::Draft> draft = co_await drafts_.find(id);
  if (!draft || draft->state != DraftState::kClosed)
    throw sts::Refusal(sts::Fault::kParamRange, "No draft {} is waiting to be applied.", id);
  const Gate reader{{Scope(user)}};
  if (reader.is_limited()) co_await close(id, reader);
  Pages<db::RowEffect> pages = [this, id](const db::RowEffect* last) {
    return drafts_.page(id, last == nullptr ? std::nullopt : std::optional(last->pan), kDraftRowsAtOnce);
  };
  co_return pages;
}

base::Task<db::DraftEffects> MeterImports::close(std::int64_t id, const Gate& gate) {
  db::DraftEffects effects = co_await drafts_.close(id);
  if (gate.is_limited()) {
    std::set<int> in_ledger = co_await drafts_.groups_in_ledger(id);
    effects.supply_groups.merge(in_ledger);
  }
  gate.require_scope(effects.supply_groups);
  co_return effects;
}

base::Task<base::Json> MeterImports::try_out(const db::User& user, std::int64_t id) {
  const db::Draft draft = co_await find_own(user, id);
  const Gate owner{{Scope(user)}};
  const db::DraftEffects effects = co_await close(id, owner);
  // One that was closed before has been asked for, and may be waiting for its approval.
  if (draft.state == DraftState::kOpen) co_await drafts_.discard(id);
  co_return import_to_json(effects, pool_.catalog(), true);
}

base::Task<base::Json> MeterImports::apply(const db::User& user, std::int64_t id, const Gate& gate) {
  const db::Draft draft = co_await find_own(user, id);
  db::DraftEffects effects = co_await close(id, gate);
  const Effects told = effects_of_import(draft, effects);
  co_await gate.pass(told);
  const db::DraftEffects done =
      co_await drafts_.apply(id, gate.noted(base::join(meters_by_key(effects), " ")));
  std::tie(effects.added, effects.changed, effects.unchanged, effects.outdated) =
      std::tie(done.added, done.changed, done.unchanged, done.outdated);
  co_return import_to_json(effects, pool_.catalog(), false);
}

base::Task<base::Json> MeterImports::require_draft(const Change& change) {
  co_await find_own(change.requester, draft_of(change));
  co_return base::Json();
}

ChangeKind MeterImports::change_kind() {
  return {"import-meters", Permission::kKeepMeters,
          [this](const Change& change) { return apply(change.requester, draft_of(change), change.gate); },
          std::bind_front(&MeterImports::require_draft, this)};
}

}  // namespace server
