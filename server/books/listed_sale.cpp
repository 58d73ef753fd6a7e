#include "server/books/listed_sale.h"

#include <algorithm>

#include "server/vending/key_choice.h"
#include "server/vending/ledger_rows.h"
#include "server/vending/verify.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

constexpr std::chrono::days kFarthestTid{400};

const sts::KeyAttributes* key_if_held(const hsm::Pool& pool, sts::KeyId id) {
  const auto found = pool.catalog().keys.find(id);
  return found == pool.catalog().keys.end() ? nullptr : &found->second;
}

/// A module makes the same set each time.
base::Task<std::vector<sts::Token>> make_set(hsm::Pool& pool, const db::User& user, const ListedSale& sale) {
  const sts::Meter& to = sale.given.key_change->to;
  hsm::Order order{sale.given.meter, pool.catalog().find(sale.given.meter.key)};
  order.key_change = {pool.catalog().find(to.key), to.ti,
                      sts::key_change_size(to.ea, sale.takes_three_tokens)};
  check_key_suits(order.key, order.meter);
  check_key_suits(order.key_change->to, to);
  const hsm::Choices orders{&order};
  const hsm::Share share{user.id, true};
  hsm::Reservation reservation = co_await pool.reserve(orders, share);
  const Supervision unrecorded;
  const Dispatched end = co_await dispatch(pool, std::move(reservation), orders, unrecorded);
  if (end.attempt.result != hsm::Attempt::Result::kDone) throw refusal_for(end);
  co_return end.attempt.key_change.tokens;
}

base::Task<Verification> read_token(hsm::Pool& pool, const db::User& user, sts::Meter meter,
                                    sts::Token token) {
  Verification verdict = co_await check_token(pool, user, meter, token);
  if (verdict.token || verdict.meter_test) co_return verdict;
  throw Refusal(Fault::kParamRange,
                "A token is not valid for meter {} under key {}, TI {} ({}). Check the key and the digits.",
                meter.pan.drn(), to_string(meter.key), meter.ti.value(), verdict.result);
}

base::Task<> complete_key_change(hsm::Pool& pool, const db::User& user, ListedSale& sale,
                                 SaleListOptions options) {
  sts::Issue::KeyChange& change = *sale.given.key_change;
  const sts::KeyAttributes* from = key_if_held(pool, sale.given.meter.key);
  const sts::KeyAttributes* to = key_if_held(pool, change.to.key);
  change.to_ken = sale.to_ken.value_or(to != nullptr ? to->ken : sts::Ken(255));
  if (from != nullptr) sale.given.check_value = from->check_value;
  if (to != nullptr) change.to_check_value = to->check_value;
  change.rollover = from != nullptr && to != nullptr && to->base_date > from->base_date;
  if (!change.tokens.empty()) {
    const auto size = static_cast<int>(change.tokens.size());
    if (size != sts::key_change_size(change.to.ea, size == 3))
      throw Refusal(Fault::kParamRange, "Its key change has {} of {} tokens.", size,
                    sts::key_change_size(change.to.ea, false));
    if (from == nullptr || !options.reads_tokens) co_return;
    for (const sts::Token& token : change.tokens) co_await read_token(pool, user, sale.given.meter, token);
    co_return;
  }
  try {
    change.tokens = co_await make_set(pool, user, sale);
  } catch (const Refusal& refusal) {
    if (refusal.fault() == Fault::kService) throw;
    if (options.allows_missing_sets) co_return;
    throw Refusal(refusal.fault(), "Its key change has no digits, and cannot be made again. {}",
                  refusal.what());
  }
}

/// IEC 62055-41 6.3.5.1: the base dates are 21 years apart, so a sale's time tells which its TID counts from.
sts::BaseDate likeliest_base_date(sts::Tid tid, base::UtcSecond at) {
  return sts::BaseDate::of_year(std::ranges::min({1993, 2014, 2035}, {}, [&](int year) {
    return std::chrono::abs(sts::BaseDate::of_year(year).minute_of(tid) - at);
  }));
}

}  // namespace

base::Task<db::ImportRow> complete(hsm::Pool& pool, const db::User& user, ListedSale sale,
                                   SaleListOptions options) {
  db::ImportRow& row = sale.given;
  if (row.at && (*row.at < base::new_year(1993) || *row.at > base::utc_now() + std::chrono::days(1)))
    throw Refusal(Fault::kParamRange, "Its time is {}, which is in the future or before 1993.",
                  base::to_iso(*row.at));
  if (row.key_change) co_await complete_key_change(pool, user, sale, options);
  const bool is_sale = row.token || row.tid || row.transfer || (row.at && !row.key_change);
  if (!is_sale && row.key_change) co_return std::move(row);

  const sts::Meter meter = row.key_change ? row.key_change->to : row.meter;
  const bool is_held = key_if_held(pool, meter.key) != nullptr;
  if (row.token && !row.tid && (!row.at || (is_held && options.reads_tokens))) {
    const Verification verdict = co_await read_token(pool, user, meter, *row.token);
    const sts::Transfer transfer = verdict.token ? verdict.token->vend.transfer : sts::Transfer();
    // A meter test, or a token of a key change, has no TID.
    if (!verdict.token || sts::is_key_change(transfer.token_class, transfer.subclass)) {
      row.transfer.reset();
      co_return std::move(row);
    }
    row.tid = verdict.token->vend.tid;
    row.transfer = transfer;
  }
  if (!row.tid && !row.at) throw Refusal(Fault::kParamRange, "It has no token, TID or time.");
  // The catalogue may have changed during a wait.
  const sts::KeyAttributes* key = row.at ? key_if_held(pool, meter.key) : &pool.catalog().find(meter.key);
  row.is_test_key = key != nullptr && is_test_key(*key);
  if (!row.tid) {
    row.minute = base::to_minute(*row.at);
    if (sts::is_reserved(*row.minute)) *row.minute += std::chrono::minutes(1);
  } else {
    row.minute =
        (key != nullptr ? key->base_date : likeliest_base_date(*row.tid, *row.at)).minute_of(*row.tid);
  }
  // Many systems have a number of their own under a heading such as Token ID.
  if (row.tid && !row.token && !row.entry && !row.is_test_key &&
      (row.at ? std::chrono::abs(*row.minute - *row.at) : *row.minute - base::utc_now()) > kFarthestTid) {
    throw Refusal(Fault::kParamRange, "Its TID is for {}, which is far from {}. Is that column the TID?",
                  base::to_iso(*row.minute), row.at ? "its time" : "the present");
  }
  if (!row.at) row.at = std::min<base::UtcSecond>(*row.minute, base::utc_now());
  co_return std::move(row);
}

}  // namespace server
