#include "server/vending/plan.h"

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/accounts/scope.h"
#include "server/vending/key_choice.h"
#include "sts/module/status.h"
#include "sts/refusal.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

/// The time by which a request is planned, and the minute from which its TID is taken.
struct EffectiveTime {
  base::UtcSecond clock;
  base::UtcMinute minute;
  bool is_fixed = false;
};

EffectiveTime effective_time(const Timing& timing, base::UtcSecond now) {
  constexpr std::int64_t kYear10000 = 253'402'300'800;
  const auto has = [&](std::int64_t flag) { return (timing.flags & flag) != 0; };
  if (timing.flags < 0 || timing.flags > 5 ||
      (has(Timing::kTidAdjustBdt) && timing.flags != Timing::kTidAdjustBdt)) {
    throw Refusal(Fault::kParamRange,
                  "flags is {}; give 0, EXTERNAL_CLOCK (1), SPECIAL_RESERVED (4), those two together (5), or "
                  "TID_ADJUST_BDT (2) alone.",
                  timing.flags);
  }
  if (has(Timing::kTidAdjustBdt)) {
    const auto minutes = sts::in_range(timing.token_time, 0, INT32_MAX, "tokenTime, in minutes since 1993,");
    const base::UtcMinute minute = base::new_year(1993) + std::chrono::minutes(minutes);
    return {minute, minute, true};
  }
  if (has(Timing::kExternalClock)) {
    now = base::UtcSecond(std::chrono::seconds(
        sts::in_range(timing.token_time, 0, kYear10000 - 1, "tokenTime, in seconds since 1970,")));
  }
  const base::UtcMinute minute = base::to_minute(now);
  if (has(Timing::kSpecialReserved)) return {now, sts::reserved_minute_of_day(minute), true};
  return {now, minute + std::chrono::minutes(sts::is_reserved(minute) ? 1 : 0)};
}

struct ToTransfer {
  using Result = std::optional<sts::Transfer>;
  Result operator()(const Request::Credit& operation) const {
    return sts::Transfer::credit(operation.subclass, operation.amount);
  }
  Result operator()(const Request::Management& operation) const {
    return sts::Transfer::management(operation.subclass, operation.amount);
  }
  Result operator()(const Request::SetControl& operation) const {
    return sts::Transfer::set_control(operation.is_flag, operation.index, operation.value);
  }
  Result operator()(const auto& /*key_change*/) const { return std::nullopt; }
};

KeyOptions check_key_options(const Request& request, const config::Vending& settings) {
  const MeterConfig& config = request.meter;
  KeyOptions options{sts::Ken(config.ken),         {},
                     config.allow_krn_update,      config.allow_ken_update,
                     config.allow_three_tokens,    settings.allow_future_base_date,
                     settings.compliance_test_mode};
  if (const std::optional<Amendment> to = request.destination()) {
    options.destination = {
        {sts::Sgc(to->sgc.value_or(config.sgc), "toSgc"), sts::Krn(to->krn.value_or(config.krn), "toKrn")},
        sts::Ti(to->ti.value_or(config.ti), "toTi")};
  }
  return options;
}

db::TidClaim plan_claim(const sts::KeyAttributes& key, const EffectiveTime& time) {
  if (time.minute < key.base_date.start()) {
    throw Refusal(
        Fault::kBeforeBaseDate,
        "The token's time, {}, is before {}, the base date of key {}. Check tokenTime and the meter's krn.",
        base::to_iso(time.minute), key.base_date.year(), to_string(key.id));
  }
  if (time.minute > key.last_minute()) {
    throw Refusal(
        Fault::kKeyExpired,
        "The token's time, {}, is past {}, when key {} expires (base date {}, KEN {}). Move the meter to "
        "a newer key, with allowKrnUpdate or newConfig.",
        base::to_iso(time.minute), base::to_iso(key.last_minute()), to_string(key.id), key.base_date.year(),
        key.ken.value());
  }
  return {time.minute, time.is_fixed ? std::nullopt : std::optional(key.last_minute()), is_test_key(key)};
}

/// Completes an order whose keys are settled.
Plan plan_transfer(hsm::Order order, const EffectiveTime& time) {
  if (!order.transfer) return {std::move(order)};
  const sts::KeyAttributes& key = order.final_key();
  if (order.is_credit() && key.type == sts::KeyType::kDefault) {
    throw Refusal(
        Fault::kModule,
        "A module would refuse with status {}: key {} is a default key, which takes no credit. Give the "
        "meter's own supply group in newConfig.",
        to_string(sts::Status::kKeyTypeError), to_string(key.id));
  }
  const db::TidClaim claim = plan_claim(key, time);
  order.minute = time.minute;
  return {std::move(order), claim};
}

/// Leaves the meter with its own KEN, past which it takes no token, whatever the key's.
Plan plan_without_change(hsm::Order order, sts::Ken meter_ken, const EffectiveTime& time) {
  order.key.ken = std::min(order.key.ken, meter_ken);
  return plan_transfer(std::move(order), time);
}

}  // namespace

sts::Meter check_meter(const MeterConfig& config) {
  return {sts::MeterPan::parse(config.drn),
          sts::to_ea(config.ea),
          sts::Tct(config.tct),
          {sts::Sgc(config.sgc), sts::Krn(config.krn)},
          sts::Ti(config.ti),
          sts::DateOfExpiry::parse(config.doe)};
}

std::vector<Plan> make_plans(const Request& request, const hsm::KeyCatalog& catalog, base::UtcSecond now,
                             const config::Vending& settings) {
  hsm::Order order{.meter = check_meter(request.meter)};
  const KeyOptions options = check_key_options(request, settings);
  order.transfer = std::visit(ToTransfer(), request.operation);
  const EffectiveTime time = effective_time(request.timing, now);
  const Clocks clocks{time.clock, settings.compliance_test_mode ? time.clock : now};

  if (std::holds_alternative<Request::DitkChange>(request.operation)) {
    order.key_change = plan_ditk_change(order.meter, options, catalog, clocks);
    order.key = order.key_change->to;
    order.meter = order.final_meter();
    return {{order}};
  }
  order.key = catalog.find(order.meter.key);
  check_key_suits(order.key, order.meter);

  std::vector<Plan> plans;
  std::exception_ptr first_refusal;
  const auto add = [&](const auto& make) {
    try {
      plans.push_back(make());
    } catch (const Refusal&) {
      if (!first_refusal) first_refusal = std::current_exception();
    }
  };
  for (const sts::KeyAttributes* to : destinations(order.meter, options, catalog, clocks)) {
    add([&] {
      hsm::Order moved = order;
      moved.key_change = plan_key_change(order.meter, options, order.key, *to, clocks);
      return plan_transfer(std::move(moved), time);
    });
  }
  if (!options.destination && options.follow_ken && options.meter_ken != order.key.ken)
    add([&] { return plan_without_change(order, options.meter_ken, time); });
  if (plans.empty()) std::rethrow_exception(first_refusal);
  return plans;
}

hsm::Choices orders_of(const std::vector<Plan>& plans) {
  hsm::Choices orders;
  orders.reserve(plans.size());
  for (const Plan& plan : plans) orders.push_back(&plan.order);
  return orders;
}

hsm::Choices orders_at(std::vector<Plan>& plans, const hsm::Order& claimed, base::UtcMinute minute) {
  hsm::Choices orders;
  for (Plan& plan : plans) {
    plan.order.minute = minute;
    const bool has_expired = plan.claim && minute > plan.order.final_key().last_minute();
    // The ledger has been told whether the sale costs a transaction.
    if (&plan.order == &claimed || (!has_expired && plan.order.is_counted() == claimed.is_counted()))
      orders.push_back(&plan.order);
  }
  return orders;
}

void check_user_limits(const db::User& user, const hsm::Order& order) {
  Scope(user).require(order.key.id.sgc);
  Scope(user).require(order.final_key().id.sgc);
  if (!order.is_credit()) return;
  const bool is_money = is_currency(order.transfer->token_class, order.transfer->subclass);
  const std::optional<std::int64_t> most = (is_money ? user.currency : user.units).per_token;
  const sts::Units units = order.transfer->units();
  if (!most || (units <= *most && -units <= *most)) return;
  throw Refusal(
      Fault::kPermission,
      "The token would carry {} units, and user {} is limited to {} in one token. That is {}, against {}.",
      sts::to_decimal(units), base::quote(user.name), *most,
      sts::in_everyday_units(units, order.transfer->subclass),
      sts::in_everyday_units(*most, order.transfer->subclass));
}

void check_plain_sale(const db::User& user, const Request& request) {
  const auto* credit = std::get_if<Request::Credit>(&request.operation);
  if (credit == nullptr) return;
  if (request.timing.flags != 0) require(user, Permission::kChooseTime);
  if (request.meter.new_config) require(user, Permission::kChooseKey);
  if (!may(user, Permission::kTakeCredit) &&
      sts::Transfer::credit(credit->subclass, credit->amount).units() <= 0)
    require(user, Permission::kTakeCredit);
}

sts::Issue to_issue(const hsm::Order& order, const hsm::Attempt& done, const std::string& id_sm) {
  sts::Issue issue{order.meter, order.key.check_value, id_sm};
  const sts::KeyAttributes& key = order.final_key();
  if (order.key_change) {
    issue.key_change = {order.final_meter(), key.ken, key.check_value, done.key_change.rollover,
                        done.key_change.tokens};
  }
  if (order.transfer) {
    issue.vend = {*order.transfer, key.base_date.tid_at(order.minute), sts::is_reserved(order.minute),
                  done.token};
  }
  return issue;
}

}  // namespace server
