#include "server/tills/tills.h"

#include <algorithm>

#include "base/crypto.h"
#include "base/text.h"
#include "db/meters/history.h"
#include "documents/unicode.h"
#include "server/accounts/scope.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

constexpr int kMostOpenSales = 100;
constexpr std::size_t kLongestWhatBytes = 200;
constexpr std::chrono::days kRecentSpan{7};

}  // namespace

base::Task<std::optional<db::MeterRecord>> Tills::record_of(const db::User& user, sts::MeterPan meter) {
  const db::KnownMeter known = co_await meters_.find_for_sale(meter, db::MeterStore::Changes::kPending);
  if (known.record) Scope(user).require(known.record->meter);
  co_return known.record;
}

base::Task<Tills::Opened> Tills::open(const db::User& user, sts::MeterPan meter, const std::string& what) {
  if (what.empty() || what.size() > kLongestWhatBytes || documents::readable(what) != what)
    throw Refusal(Fault::kParamRange, "what must be one line of 1 to {} bytes.", kLongestWhatBytes);
  const db::TillSale wanted{"console-" + base::to_lower(base::to_hex(base::random_bytes(8))), meter, what};
  const std::optional<db::TillSale> sale = co_await sales_.open(user.id, wanted, kMostOpenSales);
  if (!sale) {
    throw Refusal(Fault::kParamRange,
                  "You have {} sales that were never answered. Settle some of them first.", kMostOpenSales);
  }
  co_return Opened{*sale, sale->id != wanted.id};
}

base::Task<Issued> Tills::issue(const db::User& user, Request request, const Origin& origin) {
  check_message_id(request.message_id);
  const sts::MeterPan meter = sts::MeterPan::parse(request.meter.drn);
  const bool may_issue = co_await sales_.may_issue(user.id, request.message_id, meter);
  if (!may_issue) {
    throw Refusal(Fault::kOutdated, "Sale {} is not open for meter {}: it has been settled or closed.",
                  base::quote(request.message_id), meter.drn());
  }
  request.safe_replay = true;
  co_return co_await vending_.issue(user, request, origin);
}

// A request that arrives after the sale is called off is refused in issue(). One that had arrived before is
// waited for by the fetch, or ruled out by it.
base::Task<Settled> Tills::settle(const db::User& user, const std::string& id, std::string_view address) {
  check_message_id(id, "The sale's id");
  const std::optional<base::UtcSecond> opened_at = co_await sales_.call_off(user.id, id);
  Settled settled;
  try {
    settled.issued = co_await vending_.fetch(user, id, address);
    co_return settled;
  } catch (const Refusal& refusal) {
    if (refusal.fault() != Fault::kCacheMiss) throw;
  }
  db::MeterHistory ledger(database_, {});
  const std::vector<db::LedgerEntry> tries = co_await ledger.with_message_id(id);
  const auto own = std::ranges::find(tries, user.name, &db::LedgerEntry::user);
  if (own != tries.end() && own->result && !own->result->code.empty()) settled.failure = own->result;
  settled.may_be_pruned = !settled.failure && ledger_days_ && opened_at &&
                          *opened_at + std::chrono::days(*ledger_days_) < base::utc_now();
  co_return settled;
}

base::Task<> Tills::close(const db::User& user, const std::string& id) {
  check_message_id(id, "The sale's id");
  co_await sales_.close(user.id, id);
}

base::Task<Page<db::LedgerEntry>> Tills::recent(const db::User& user, std::optional<std::string> before_id,
                                                int limit) {
  const db::LedgerQuery query{.user = user.name,
                              .from = base::utc_now() - kRecentSpan,
                              .before_id = std::move(before_id),
                              .limit = limit + 1,
                              .scope = Scope(user).groups()};
  std::vector<db::LedgerEntry> entries = co_await ledger_.search(query);
  co_return cut_to_page(std::move(entries), limit);
}

}  // namespace server
