#include "server/meters/records.h"

#include <algorithm>

#include "base/text.h"
#include "server/accounts/scope.h"
#include "server/vending/by_record.h"
#include "server/vending/key_choice.h"
#include "server/vending/plan.h"

namespace server {
namespace {

constexpr std::size_t kLongestBlockReasonBytes = 200;
constexpr int kMetersAtOnce = 2000;
constexpr std::chrono::days kUsuallyUnseen{90};

std::string warning_for(const db::MeterRecord& record, const hsm::KeyCatalog& catalog) {
  try {
    check_key_suits(catalog.find(record.meter.key), record.meter);
  } catch (const sts::Refusal& refusal) {
    return refusal.what();
  }
  const auto doubtful = std::ranges::find(record.set_aside, true, &db::MeterMove::is_pending);
  if (doubtful == record.set_aside.end() || doubtful->issue.meter.key == record.meter.key) return "";
  return fmt::format(
      "A key change from {} was pending when this record was corrected, and is no longer given out. If the "
      "meter did not take it, the meter is still on key {}, and the record must say so.",
      key_in_words(doubtful->issue.meter), to_string(doubtful->issue.meter.key));
}

void check_reason(std::string_view reason) {
  const bool has_control = std::ranges::any_of(reason, [](unsigned char c) { return c < ' ' || c == 0x7F; });
  if (!reason.empty() && reason.size() <= kLongestBlockReasonBytes && !has_control) return;
  throw sts::Refusal(sts::Fault::kParamRange, "reason must be one line of 1 to {} bytes.",
                     kLongestBlockReasonBytes);
}

}  // namespace

base::Task<db::MeterRecord> MeterRecords::find(const db::User& user, sts::MeterPan pan) {
  std::optional<db::MeterRecord> record = co_await store_.find(pan);
  if (!record) throw sts::Refusal(sts::Fault::kNoRecord, "Meter {} has no record.", pan.drn());
  Scope(user).require(record->meter);
  co_return std::move(*record);
}

base::Task<MeterView> MeterRecords::show(const db::User& user, sts::MeterPan pan) {
  MeterView view;
  view.record = co_await find(user, pan);
  const std::optional<db::Disagreement> last = co_await store_.disagreement(view.record.meter);
  if (last) view.disagreements = last->calls;
  if (last && Scope(user).covers(last->given.key.sgc)) view.disagreement = last;
  view.warning = warning_for(view.record, pool_.catalog());
  co_return view;
}

base::Task<MeterView> MeterRecords::put(const db::User& user, const MeterConfig& config,
                                        std::optional<std::int64_t> revision) {
  db::MeterRecord wanted{check_meter(config), sts::Ken(config.ken), config.allow_krn_update,
                         config.allow_ken_update, config.allow_three_tokens};
  const Scope scope(user);
  scope.require(wanted.meter.key.sgc);
  for (bool is_done = false; !is_done;) {
    const std::optional<db::MeterRecord> held = co_await store_.find(wanted.meter.pan);
    if (scope.is_limited()) {
      const db::SupplyGroups known = co_await store_.groups_of(wanted.meter.pan);
      if (known) scope.require(known, "This meter");
    }
    wanted.revision = held ? held->revision : 0;
    if (revision.value_or(wanted.revision) != wanted.revision) {
      throw sts::Refusal(
          sts::Fault::kOtherConfig,
          "The record of meter {} has changed since it was read: its revision is {}, not {}. Read it again.",
          wanted.meter.pan.drn(), wanted.revision, *revision);
    }
    is_done = co_await store_.put(wanted, user.name);
  }
  co_return co_await show(user, wanted.meter.pan);
}

base::Task<> MeterRecords::remove(const db::User& user, sts::MeterPan pan) {
  co_await find(user, pan);
  co_await store_.remove(pan, user.name);
}

base::Task<MeterView> MeterRecords::block(const db::User& user, sts::MeterPan pan,
                                          std::optional<std::string> reason) {
  if (reason) {
    reason = std::string(base::trim(*reason));
    check_reason(*reason);
  }
  co_await find(user, pan);
  co_await store_.block(pan, reason, user.name);
  co_return co_await show(user, pan);
}

base::Task<bool> MeterRecords::confirm(const db::User& user, sts::MeterPan pan,
                                       std::optional<sts::Token> token) {
  const db::MeterRecord record = co_await find(user, pan);
  const auto taken = std::find_if(record.moves.rbegin(), record.moves.rend(), [&](const db::MeterMove& move) {
    return !token || std::ranges::count(move.issue.key_change->tokens, *token) > 0;
  });
  if (taken == record.moves.rend() && token) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "tokenDec is in no key change that the record of meter {} has.", pan.drn());
  }
  if (!record.set_aside.empty()) co_await store_.confirm(record.set_aside.back(), user.name);
  if (taken != record.moves.rend()) co_await store_.confirm(*taken, user.name);
  co_return std::any_of(record.moves.rbegin(), taken,
                        [](const db::MeterMove& later) { return later.is_pending; });
}

base::Task<db::MeterFilter> MeterRecords::prepare(const db::User& user, db::MeterFilter filter) {
  const Scope scope(user);
  for (const int sgc : filter.supply_groups) scope.require(sts::Sgc(sgc));
  if (filter.supply_groups.empty()) filter.supply_groups = scope.groups();
  if (filter.adds_unrecorded || filter.not_seen_since) co_await census_.catch_up();
  co_return filter;
}

base::Task<std::vector<db::ListedMeter>> MeterRecords::search(const db::User& user, db::MeterFilter filter,
                                                              std::optional<sts::MeterPan> after, int limit) {
  filter = co_await prepare(user, filter);
  filter.reads_latest_sales = true;
  co_return co_await census_.search(filter, after, limit);
}

base::Task<Pages<db::ListedMeter>> MeterRecords::search_all(const db::User& user, db::MeterFilter filter) {
  filter = co_await prepare(user, filter);
  Pages<db::ListedMeter> pages = [this, filter](const db::ListedMeter* last) {
    return census_.search(filter, last == nullptr ? std::nullopt : std::optional(last->record.meter.pan),
                          kMetersAtOnce);
  };
  co_return pages;
}

base::Task<Pages<db::ListedMeter>> MeterRecords::list_for_batch(const db::User& user, sts::Sgc sgc,
                                                                db::MeterFilter filter, bool only_behind) {
  Scope(user).require(sgc);
  filter.adds_unrecorded = true;
  filter.is_blocked = false;  // one would stop the batch
  if (only_behind) {
    const std::optional<sts::Krn> latest = latest_revision(sgc);
    if (!latest) {
      throw sts::Refusal(sts::Fault::kKeyNotFound,
                         "No module has a key of supply group {} in use, so no meter is behind it.",
                         sgc.value());
    }
    filter.other_krn_than = latest->value();
  }
  return search_all(user, std::move(filter));
}

base::Task<KeyChangeProgress> MeterRecords::progress(const db::User& user, sts::Sgc sgc,
                                                     std::optional<base::UtcSecond> not_seen_since) {
  Scope(user).require(sgc);
  co_await census_.catch_up();
  KeyChangeProgress progress{
      latest_revision(sgc),
      not_seen_since.value_or(std::chrono::floor<std::chrono::days>(base::utc_now()) - kUsuallyUnseen)};
  progress.revisions = co_await census_.count(sgc, progress.not_seen_since);
  co_return progress;
}

std::optional<sts::Krn> MeterRecords::latest_revision(sts::Sgc sgc) const {
  const sts::KeyAttributes* latest = latest_key(sgc, pool_.catalog(), base::utc_now());
  return latest == nullptr ? std::nullopt : std::optional(latest->id.krn);
}

}  // namespace server
