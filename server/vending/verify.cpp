#include "server/vending/verify.h"

#include <array>

#include "server/accounts/permissions.h"
#include "server/accounts/rate_limits.h"
#include "server/accounts/scope.h"
#include "server/meters/key_history.h"
#include "server/meters/meters.h"
#include "server/vending/by_record.h"
#include "server/vending/key_choice.h"
#include "server/vending/ledger_rows.h"
#include "server/vending/plan.h"
#include "sts/refusal.h"

namespace server {
namespace {

using Finding = hsm::Verdict::Result;

constexpr int kMostEarlierKeys = 3;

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

/// A set is vouched for by the history, since no module may still have the key that it is under.
std::optional<Verification> find_in_sets(const db::KeyHistory& line, const sts::Token& token) {
  for (const db::IssuedChange& change : line) {
    if (change.state == db::IssuedChange::State::kConfirmed) continue;
    for (const ReceiptToken& each : itemise(change.set)) {
      if (each.vend.token == token) return Verification{code_of(Finding::kOk), each};
    }
  }
  return std::nullopt;
}

/// While a key change is pending, the meter may be on the key before it as well as on its record's.
base::Task<Verification> check_by_record(hsm::Pool& pool, const db::User& user, const db::KnownMeter& known,
                                         sts::Token token) {
  const db::KeyHistory line = main_line(known);
  if (std::optional<Verification> in_set = find_in_sets(line, token)) co_return std::move(*in_set);
  Verification verdict = co_await check_token(pool, user, known.record->meter, token);
  int tried = 0;
  for (auto change = line.rbegin(); change != line.rend() && verdict.result == code_of(Finding::kCrc);
       ++change) {
    if (change->state != db::IssuedChange::State::kPending || ++tried > kMostEarlierKeys) break;
    const sts::Meter& earlier = change->from();
    if (Scope(user).covers(earlier.key.sgc) && pool.catalog().keys.contains(earlier.key))
      verdict = co_await check_token(pool, user, earlier, token);
  }
  co_return verdict;
}

}  // namespace

base::Task<Verification> verify_token(const Services& services, const db::User& user,
                                      const MeterConfig& config, const std::string& digits) {
  require(user, Permission::kVerify);
  services.rates.admit(user, base::Clock::now());
  if (!config.is_by_number) {
    const sts::Meter meter = check_meter(config);
    co_return co_await check_token(services.pool, user, meter, sts::Token::parse(digits));
  }
  const sts::MeterPan pan = sts::MeterPan::parse(config.drn);
  const db::KnownMeter known =
      co_await services.meters.store.find_for_sale(pan, db::MeterStore::Changes::kAll);
  if (!known.record) throw no_record(pan);
  Scope(user).require(known.record->meter);
  co_return co_await check_by_record(services.pool, user, known, sts::Token::parse(digits));
}

base::Task<std::vector<Verification>> verify_pasted(const Services& services, const db::User& user,
                                                    const MeterConfig& config,
                                                    const documents::PastedText& pasted) {
  if (pasted.tokens.empty())
    throw sts::Refusal(sts::Fault::kParamRange,
                       "tokenDec has no token. Give the token's 20 digits, or the message that has them.");
  std::vector<Verification> verdicts;
  for (const std::string& digits : pasted.tokens) {
    Verification verdict{code_of(Finding::kCrc)};
    if (pasted.tokens.size() == 1 || sts::Token::is_well_formed(digits))
      verdict = co_await verify_token(services, user, config, digits);
    verdicts.push_back(std::move(verdict));
  }
  co_return verdicts;
}

base::Task<Verification> check_token(hsm::Pool& pool, const db::User& user, sts::Meter meter,
                                     sts::Token token) {
  hsm::Order order{.meter = meter, .to_verify = token};
  const sts::TokenClass token_class = order.to_verify->token_class();
  if (token_class == sts::TokenClass::kMeterTest || token_class == sts::TokenClass::kReserved) {
    const std::optional<sts::MeterTest> test = sts::MeterTest::open(*order.to_verify);
    co_return Verification{code_of(test ? Finding::kOk : Finding::kCrc), {}, test};
  }
  Scope(user).require(order.meter.key.sgc);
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
