#include "server/vending/verify.h"

#include <array>

#include "server/accounts/permissions.h"
#include "server/accounts/rate_limits.h"
#include "server/vending/entries.h"
#include "server/vending/key_choice.h"
#include "server/vending/plan.h"
#include "sts/refusal.h"

namespace server {
namespace {

using Finding = hsm::Verdict::Result;

std::string_view code_of(Finding result) {
  constexpr std::array kCodes{"EVerify.Ok", "EVerify.Crc", "EVerify.KeyExpired", "EVerify.DdtkCredit"};
  return kCodes.at(static_cast<std::size_t>(result));
}

Verification to_verification(const hsm::Order& order, const Dispatched& end) {
  const hsm::Verdict& verdict = end.attempt.verdict;
  if (verdict.result != Finding::kOk) return {code_of(verdict.result)};
  const bool is_reserved = sts::is_reserved(order.key.base_date.minute_of(verdict.tid));
  return {code_of(Finding::kOk),
          ReceiptToken{order.meter,
                       order.key.check_value,
                       end.public_key_id,
                       {verdict.transfer, verdict.tid, is_reserved, *order.to_verify}}};
}

}  // namespace

base::Task<Verification> verify_token(const Services& services, const db::User& user,
                                      const MeterConfig& config, const std::string& digits) {
  require(user, Permission::kVerify);
  services.rates.admit(user, base::Clock::now());
  hsm::Pool& pool = services.pool;
  hsm::Order order{.meter = check_meter(config), .to_verify = sts::Token::parse(digits)};
  const sts::TokenClass token_class = order.to_verify->token_class();
  if (token_class == sts::TokenClass::kMeterTest || token_class == sts::TokenClass::kReserved) {
    const std::optional<sts::MeterTest> test = sts::MeterTest::open(*order.to_verify);
    co_return Verification{code_of(test ? Finding::kOk : Finding::kCrc), {}, test};
  }
  require_supply_group(user, order.meter.key.sgc);
  order.key = pool.catalog().find(order.meter.key);
  check_key_suits(order.key, order.meter);
  const hsm::Choices orders{&order};
  const hsm::Share share{user.id};
  hsm::Reservation reservation = co_await pool.reserve(orders, share);
  const Supervision unrecorded;
  const Dispatched end = co_await dispatch(pool, std::move(reservation), orders, unrecorded);
  if (end.attempt.result != hsm::Attempt::Result::kDone) throw refusal_for(end);
  co_return to_verification(order, end);
}

}  // namespace server
