#include "server/vending/by_record.h"

#include "server/accounts/scope.h"

namespace server {
namespace {

MeterConfig completed(MeterConfig by_number, const db::MeterRecord& record) {
  MeterConfig config = config_of(record.meter, record.ken);
  config.drn = std::move(by_number.drn);
  config.new_config = by_number.new_config;
  config.allow_krn_update = by_number.allow_krn_update && record.allow_krn_update;
  config.allow_ken_update = by_number.allow_ken_update && record.allow_ken_update;
  config.allow_three_tokens = by_number.allow_three_tokens || record.allow_three_tokens;
  return config;
}

}  // namespace

std::string key_in_words(const sts::Meter& meter) {
  return fmt::format("key {}, TI {}, EA {}", to_string(meter.key), meter.ti.value(),
                     static_cast<int>(meter.ea));
}

sts::Refusal no_record(const sts::MeterPan& pan) {
  return {sts::Fault::kNoRecord,
          "Meter {} has no record. Have an operator add one, or give the meter's whole configuration.",
          pan.drn()};
}

Request with_record(Request request, const db::MeterRecord& record) {
  if (std::holds_alternative<Request::DitkChange>(request.operation) && request.meter.new_config) {
    throw sts::Refusal(
        sts::Fault::kParamRange,
        "A DITK change by number puts the meter on the key of its record, so it takes no newConfig. "
        "Correct the record first.");
  }
  const bool follows_latest_key = request.meter.allow_krn_update;
  request.meter = completed(std::move(request.meter), record);
  // A key change that names no destination asks for the latest key, so that is not automatic.
  const auto* change = std::get_if<Request::KeyChange>(&request.operation);
  if (change != nullptr && !change->to.sgc && !change->to.krn && !change->to.ti)
    request.meter.allow_krn_update = follows_latest_key;
  return request;
}

std::optional<sts::Refusal> objection_for(const db::User& user, const db::MeterRecord& record,
                                          const sts::Meter& named, bool needs_its_key) {
  const bool may_see_it = Scope(user).covers(record.meter.key.sgc);
  if (record.block_reason) {
    return sts::Refusal(sts::Fault::kMeterBlocked, "Meter {} is blocked{}", named.pan.drn(),
                        may_see_it ? ": " + *record.block_reason : ".");
  }
  if (!needs_its_key || db::has_same_key(record.meter, named)) return std::nullopt;
  return sts::Refusal(
      sts::Fault::kOtherConfig,
      "meterConfig has {}, but the record of meter {} has {}. Correct whichever is wrong, or give "
      "only the meter's number.",
      key_in_words(named), named.pan.drn(),
      may_see_it ? key_in_words(record.meter) : "a key of another supply group");
}

}  // namespace server
