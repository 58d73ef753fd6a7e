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

/// A warning about a correction lasts for `span`.
std::string warning_for(const db::KnownMeter& meter, const hsm::KeyCatalog& catalog, std::chrono::days span) {
  const db::MeterRecord& record = meter.record.value();
  std::string warning = base::utc_now() - record.changed_at <= span ? set_aside_warning(meter) : "";
  try {
    check_key_suits(catalog.find(record.meter.key), record.meter);
  } catch (const sts::Refusal& refusal) {
    return std::string(base::trim(fmt::format("{} {}", refusal.what(), warning)));
  }
  return warning;
}

void check_reason(std::string_view reason) {
  const bool has_control = std::ranges::any_of(reason, [](unsigned char c) { return c < ' ' || c == 0x7F; });
  if (!reason.empty() && reason.size() <= kLongestBlockReasonBytes && !has_control) return;
  throw sts::Refusal(sts::Fault::kParamRange, "reason must be one line of 1 to {} bytes.",
                     kLongestBlockReasonBytes);
}

}  // namespace

base::Task<db::KnownMeter> MeterRecords::find(const db::User& user, sts::MeterPan pan) {
  db::KnownMeter meter = co_await store_.find(pan);
  if (!meter.record) throw sts::Refusal(sts::Fault::kNoRecord, "Meter {} has no record.", pan.drn());
  Scope(user).require(meter.record->meter);
  co_return kept_to(Scope(user), std::move(meter));
}

base::Task<MeterView> MeterRecords::show(const db::User& user, sts::MeterPan pan) {
  const db::KnownMeter meter = co_await find(user, pan);
  MeterView view{*meter.record, show_history(meter)};
  const std::optional<db::Disagreement> last = co_await store_.disagreement(view.record.meter);
  if (last) view.disagreements = last->calls;
  if (last && Scope(user).covers(last->given.key.sgc)) view.disagreement = last;
  view.warning = warning_for(meter, pool_.catalog(), store_.pending_span());
  co_return view;
}

base::Task<MeterView> MeterRecords::put(const db::User& user, const MeterConfig& config,
                                        std::optional<std::int64_t> revision) {
  db::MeterRecord wanted{check_meter(config), sts::Ken(config.ken), config.allow_krn_update,
                         config.allow_ken_update, config.allow_three_tokens};
  const Scope scope(user);
  scope.require(wanted.meter.key.sgc);
  for (bool is_done = false; !is_done;) {
    const db::KnownMeter held = co_await store_.find(wanted.meter.pan);
    if (scope.is_limited()) {
      const db::SupplyGroups known = co_await store_.groups_of(wanted.meter.pan);
      if (known) scope.require(known, "This meter");
    }
    wanted.revision = held.record ? held.record->revision : 0;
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

base::Task<std::string> MeterRecords::remove(const db::User& user, sts::MeterPan pan) {
  const db::KnownMeter meter = co_await find(user, pan);
  co_await store_.remove(pan, user.name);
  if (!is_any_pending(main_line(meter))) co_return "";
  co_return fmt::format(
      "A key change to {} was pending, and is set aside with the record. Reprints still have it, and a new "
      "record on that key brings it back.",
      key_in_words(meter.record->meter));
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

base::Task<db::MeterFilter> MeterRecords::prepare(const db::User& user, db::MeterFilter filter) {
  const Scope scope(user);
  for (const int sgc : filter.supply_groups) scope.require(sts::Sgc(sgc));
  if (filter.supply_groups.empty()) filter.supply_groups = scope.groups();
  if (filter.adds_unrecorded || filter.not_seen_since) co_await census_.catch_up();
  co_return filter;
}

base::Task<Page<db::ListedMeter>> MeterRecords::search(const db::User& user, db::MeterFilter filter,
                                                       std::optional<sts::MeterPan> after, int limit) {
  filter = co_await prepare(user, filter);
  filter.reads_latest_sales = true;
  std::vector<db::ListedMeter> found = co_await census_.search(filter, after, limit + 1);
  co_return cut_to_page(std::move(found), limit);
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
