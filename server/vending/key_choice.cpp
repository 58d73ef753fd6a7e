#include "server/vending/key_choice.h"

#include <algorithm>

#include "sts/module/status.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::KeyAttributes;
using sts::Refusal;

Refusal would_refuse(sts::Status status, const std::string& why) {
  return {Fault::kModule, "A module would refuse with status {}: {}.", to_string(status), why};
}

base::UtcSecond time_for_change(const KeyAttributes& from, const KeyAttributes& to, Clocks clocks) {
  return is_test_key(from) && is_test_key(to) ? clocks.effective : clocks.trusted;
}

bool has_tids_at(const KeyAttributes& key, base::UtcSecond time) {
  return key.base_date.start() <= time && base::to_minute(time) <= key.last_minute() &&
         (!key.issued_until || time <= *key.issued_until);
}

/// The keys of `least`'s supply group with a more recent ACT to which the meter can be moved unasked, the
/// most recent first.
std::vector<const KeyAttributes*> newer_keys(const KeyAttributes& least, const KeyAttributes& current,
                                             const sts::Meter& meter, const hsm::KeyCatalog& catalog,
                                             Clocks clocks) {
  std::vector<const KeyAttributes*> newer;
  for (auto each = catalog.keys.lower_bound({least.id.sgc, sts::Krn(1)});
       each != catalog.keys.end() && each->first.sgc == least.id.sgc; ++each) {
    const KeyAttributes& key = each->second;
    if (key.active_from <= least.active_from || key.active_from > clocks.effective) continue;
    if (!has_tids_at(key, clocks.effective) || !has_tids_at(key, time_for_change(current, key, clocks)))
      continue;
    if (key.base_date < std::max(least.base_date, current.base_date)) continue;
    // A default key takes no credit, so a meter that takes credit is not moved to one.
    if (key.type == sts::KeyType::kDefault && least.type != sts::KeyType::kDefault) continue;
    if (may_change(current.type, key.type, meter.tct) && serves(key.dkga, meter.ea)) newer.push_back(&key);
  }
  std::ranges::sort(newer, [](const KeyAttributes* one, const KeyAttributes* other) {
    return one->active_from != other->active_from ? one->active_from > other->active_from
                                                  : one->id < other->id;
  });
  return newer;
}

void check_base_date_has_come(const KeyAttributes& to, const KeyOptions& options, base::UtcSecond now) {
  if (to.base_date.start() <= now || options.allow_future_base_date) return;
  throw Refusal(
      Fault::kBeforeBaseDate,
      "Key {} has the base date {}, which has not come, so the meter could take no credit until then. "
      "The setting allow_future_base_date permits this change.",
      to_string(to.id), to.base_date.year());
}

void check_change(const KeyAttributes& from, const KeyAttributes& to, const sts::Meter& meter) {
  check_key_suits(to, meter);
  if (!may_change(from.type, to.type, meter.tct)) {
    throw would_refuse(sts::Status::kKeyTypeError,
                       fmt::format("a meter cannot go from {} key {} to {} key {}", to_string(from.type),
                                   to_string(from.id), to_string(to.type), to_string(to.id)));
  }
  if (to.base_date < from.base_date) {
    throw would_refuse(
        sts::Status::kKeyChangeNotAllowed,
        fmt::format("key {} has an earlier base date than key {}", to_string(to.id), to_string(from.id)));
  }
}

/// IEC 62055-41 6.5.2.6: an expired key may carry a change, but not be its destination.
void check_not_expired(const KeyAttributes& to, base::UtcSecond now) {
  if (base::to_minute(now) > to.last_minute()) {
    throw Refusal(Fault::kKeyExpired,
                  "Key {} expired at {}, so no meter can be moved to it. Give a newer key in newConfig.",
                  to_string(to.id), base::to_iso(to.last_minute()));
  }
}

}  // namespace

std::vector<const KeyAttributes*> destinations(const sts::Meter& meter, const KeyOptions& options,
                                               const hsm::KeyCatalog& catalog, Clocks clocks) {
  const KeyAttributes& current = catalog.find(meter.key);
  const KeyAttributes& named = options.destination ? catalog.find(options.destination->key) : current;
  std::vector<const KeyAttributes*> keys;
  if (options.follow_latest_key) keys = newer_keys(named, current, meter, catalog, clocks);
  keys.push_back(&named);
  return keys;
}

const KeyAttributes* latest_key(sts::Sgc sgc, const hsm::KeyCatalog& catalog, base::UtcSecond now) {
  const KeyAttributes* latest = nullptr;
  for (const auto& [id, key] : catalog.keys) {
    if (id.sgc != sgc || key.active_from > now || !has_tids_at(key, now)) continue;
    if (latest == nullptr || key.active_from > latest->active_from) latest = &key;
  }
  return latest;
}

std::optional<hsm::Order::KeyChange> plan_key_change(const sts::Meter& meter, const KeyOptions& options,
                                                     const KeyAttributes& current, const KeyAttributes& to,
                                                     Clocks clocks) {
  const bool ken_differs = options.follow_ken && options.meter_ken != current.ken;
  if (!options.destination && to.id == current.id && !ken_differs) return std::nullopt;
  check_change(current, to, meter);
  check_not_expired(to, time_for_change(current, to, clocks));
  check_base_date_has_come(to, options, time_for_change(current, to, clocks));
  return hsm::Order::KeyChange{to, options.destination ? options.destination->ti : meter.ti,
                               sts::key_change_size(meter.ea, options.takes_three_tokens)};
}

hsm::Order::KeyChange plan_ditk_change(const sts::Meter& meter, const KeyOptions& options,
                                       const hsm::KeyCatalog& catalog, Clocks clocks) {
  const auto [id, ti] = options.destination.value_or(KeyOptions::Destination{meter.key, meter.ti});
  const KeyAttributes& to = catalog.find(id);
  check_key_suits(to, meter);
  if (!is_test_key(to) && !options.is_compliance_test) check_not_expired(to, clocks.trusted);
  check_base_date_has_come(to, options, time_for_change(to, to, clocks));
  return {to, ti, sts::key_change_size(meter.ea, options.takes_three_tokens), true};
}

void check_key_suits(const KeyAttributes& key, const sts::Meter& meter) {
  if (!serves(key.dkga, meter.ea)) {
    throw would_refuse(sts::Status::kKeyParamError,
                       fmt::format("key {} uses DKGA{:02}, which serves only ea 7", to_string(key.id),
                                   static_cast<int>(key.dkga)));
  }
  if (!suits_carrier(key.type, meter.tct)) {
    throw would_refuse(
        sts::Status::kKeyTypeError,
        fmt::format("key {} is a common key, which serves only magnetic cards (tct 1)", to_string(key.id)));
  }
}

}  // namespace server
