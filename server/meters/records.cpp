#include "server/meters/records.h"

#include <algorithm>

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/vending/by_record.h"
#include "server/vending/key_choice.h"
#include "server/vending/plan.h"

namespace server {
namespace {

constexpr std::size_t kLongestReasonBytes = 200;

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
      "meter "
      "did not take it, the meter is still on key {}, and the record must say so.",
      key_in_words(doubtful->issue.meter), to_string(doubtful->issue.meter.key));
}

void check_reason(std::string_view reason) {
  const bool has_control = std::ranges::any_of(reason, [](unsigned char c) { return c < ' ' || c == 0x7F; });
  if (!reason.empty() && reason.size() <= kLongestReasonBytes && !has_control) return;
  throw sts::Refusal(sts::Fault::kParamRange, "reason must be one line of 1 to {} bytes.",
                     kLongestReasonBytes);
}

}  // namespace

base::Task<db::MeterRecord> MeterRecords::find(const db::User& user, sts::MeterPan pan) {
  std::optional<db::MeterRecord> record = co_await store_.find(pan);
  if (!record) throw sts::Refusal(sts::Fault::kNoRecord, "Meter {} has no record.", pan.drn());
  require_supply_group(user, record->meter.key.sgc);
  co_return std::move(*record);
}

base::Task<MeterView> MeterRecords::show(const db::User& user, sts::MeterPan pan) {
  require(user, Permission::kSeeMeter);
  MeterView view;
  view.record = co_await find(user, pan);
  view.disagreement = co_await store_.disagreement(view.record.meter);
  view.warning = warning_for(view.record, pool_.catalog());
  co_return view;
}

base::Task<MeterView> MeterRecords::put(const db::User& user, const MeterConfig& config,
                                        std::optional<std::int64_t> revision) {
  require(user, Permission::kKeepMeters);
  db::MeterRecord wanted{check_meter(config), sts::Ken(config.ken), config.allow_krn_update,
                         config.allow_ken_update, config.allow_three_tokens};
  require_supply_group(user, wanted.meter.key.sgc);
  for (bool is_done = false; !is_done;) {
    const std::optional<db::MeterRecord> held = co_await store_.find(wanted.meter.pan);
    if (held) require_supply_group(user, held->meter.key.sgc);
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
  require(user, Permission::kKeepMeters);
  co_await find(user, pan);
  co_await store_.remove(pan, user.name);
}

base::Task<MeterView> MeterRecords::block(const db::User& user, sts::MeterPan pan,
                                          std::optional<std::string> reason) {
  require(user, Permission::kKeepMeters);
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
  require(user, Permission::kConfirmKeyChange);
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
  require(user, Permission::kListMeters);
  for (const int sgc : filter.supply_groups) require_supply_group(user, sts::Sgc(sgc));
  if (filter.supply_groups.empty()) filter.supply_groups = user.supply_groups;
  if (filter.adds_unrecorded || filter.not_seen_since) co_await census_.catch_up();
  co_return filter;
}

base::Task<KeyChangeProgress> MeterRecords::progress(const db::User& user, sts::Sgc sgc,
                                                     base::UtcSecond not_seen_since) {
  require(user, Permission::kListMeters);
  require_supply_group(user, sgc);
  co_await census_.catch_up();
  KeyChangeProgress progress{latest_revision(sgc)};
  progress.revisions = co_await census_.count(sgc, not_seen_since);
  co_return progress;
}

std::optional<sts::Krn> MeterRecords::latest_revision(sts::Sgc sgc) const {
  const sts::KeyAttributes* latest = latest_key(sgc, pool_.catalog(), base::utc_now());
  return latest == nullptr ? std::nullopt : std::optional(latest->id.krn);
}

}  // namespace server
