#include "server/books/books.h"

#include <algorithm>

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/accounts/scope.h"
#include "server/intent.h"
#include "sts/refusal.h"

namespace server {
namespace {

constexpr int kEntriesAtOnce = 500;

/// What was asked for, as the audit trail tells it.
std::string describe_search(const db::LedgerQuery& search) {
  std::vector<std::string> terms;
  if (search.meter) terms.push_back(fmt::format("meter {}", search.meter->drn()));
  if (search.message_id) terms.push_back("messageId " + base::printable(*search.message_id).substr(0, 800));
  if (search.user) terms.push_back("user " + base::quote(*search.user));
  if (search.sgc) terms.push_back(fmt::format("sgc {}", search.sgc->value()));
  if (search.outcome) terms.push_back(fmt::format("outcome {}", to_string(*search.outcome)));
  if (search.purpose) terms.push_back("purpose " + *search.purpose);
  if (search.reference) terms.push_back("reference " + base::quote(*search.reference));
  if (search.final_sgc) terms.push_back(fmt::format("final sgc {}", search.final_sgc->value()));
  if (search.call)
    terms.push_back(*search.call + (search.subclass ? fmt::format(" of subclass {}", *search.subclass) : ""));
  if (search.deduction) terms.push_back(*search.deduction + 's');
  if (search.from) terms.push_back("from " + base::to_iso(*search.from));
  if (search.until) terms.push_back("until " + base::to_iso(*search.until));
  return terms.empty() ? "the whole ledger" : base::join(terms, ", ");
}

bool has_tokens(const db::LedgerEntry& entry) {
  return entry.result && (entry.result->issue || entry.result->meter_test);
}

void keep_to_scope(db::LedgerQuery& query, const db::User& user) {
  const Scope scope(user);
  if (query.sgc) scope.require(*query.sgc);
  if (query.final_sgc) scope.require(*query.final_sgc);
  query.scope = scope.groups();
}

}  // namespace

base::Task<Page<db::LedgerEntry>> Books::search(const db::User& user, std::string_view address,
                                                db::LedgerQuery query) {
  keep_to_scope(query, user);
  const int limit = query.limit++;
  std::vector<db::LedgerEntry> found = co_await ledger_.search(query);
  Page<db::LedgerEntry> page = cut_to_page(std::move(found), limit);
  const std::vector<db::LedgerEntry>& entries = page.items;
  if (const auto shown = std::ranges::count_if(entries, has_tokens); shown > 0) {
    const std::string detail =
        fmt::format("entries with tokens: {}; ids {} to {}", shown, entries.back().id, entries.front().id);
    co_await access_.note_read(user, address, "ledger searched", describe_search(query), detail);
  }
  co_return page;
}

base::Task<Pages<db::LedgerEntry>> Books::search_all(const db::User& user, std::string_view address,
                                                     db::LedgerQuery query) {
  keep_to_scope(query, user);
  query.limit = kEntriesAtOnce;
  if (!query.is_pending && query.outcome.value_or(db::Outcome::kIssued) == db::Outcome::kIssued)
    co_await access_.note_read(user, address, "ledger exported", describe_search(query));
  Pages<db::LedgerEntry> pages = [this, query](const db::LedgerEntry* last) mutable {
    if (last != nullptr) query.before_id = last->id;
    return ledger_.search(query);
  };
  co_return pages;
}

base::Task<std::vector<db::HourlyTotal>> Books::totals(const db::User& user, int hours) {
  return ledger_.totals(hours, Scope(user).groups());
}

base::Task<Page<db::AuditEntry>> Books::audit_trail(const db::User& user, db::AuditFilter filter) {
  filter.scope = Scope(user).groups();
  db::AuditStore& store = filter.scope.empty() ? audit_ : slow_audit_;
  const int limit = filter.limit++;
  std::vector<db::AuditEntry> found = co_await store.page(filter);
  co_return cut_to_page(std::move(found), limit);
}

base::Task<std::vector<std::string>> Books::reset_tids(const db::User& user, const std::string& pattern) {
  if (!is_compliance_test_)
    throw sts::Refusal(sts::Fault::kDisabled,
                       "TID lists can be reset only with the setting compliance_test_mode.");
  require(user, Permission::kOperate);
  if (pattern.empty() || pattern.size() > 18 ||
      pattern.find_first_not_of("0123456789?*") != std::string::npos) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "panPattern is {}; give 1 to 18 of the characters 0-9, ? and *.",
                       base::quote(pattern));
  }
  const Scope scope(user);
  const Intent intent = co_await Intent::announce(audit_, user.name, "TID list reset", pattern, "");
  const std::vector<sts::MeterPan> meters =
      co_await intent.carry_out(ledger_.forget_tids(pattern, scope.groups()));
  co_await intent.conclude("TID lists reset", fmt::format("meters: {}", meters.size()));
  std::vector<std::string> drns;
  drns.reserve(meters.size());
  for (const sts::MeterPan& meter : meters) drns.emplace_back(meter.drn());
  co_return drns;
}

}  // namespace server
