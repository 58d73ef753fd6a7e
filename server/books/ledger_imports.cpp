#include "server/books/ledger_imports.h"

#include <algorithm>

#include "base/text.h"
#include "documents/unicode.h"

namespace server {
namespace {

using base::Json;
using sts::Fault;
using sts::Refusal;

constexpr std::size_t kLongestSourceBytes = 100;
/// So many rows may be at the modules at once.
constexpr int kRowsInFlight = 8;
constexpr std::chrono::seconds kLongestFirstPart{2};

Json drns_to_json(const std::vector<sts::MeterPan>& pans) {
  return Json::of(pans, [](const sts::MeterPan& pan) { return pan.drn(); });
}

}  // namespace

Json to_json(const db::LedgerImport& import) {
  return Json::Object{{"id", import.id},
                      {"source", import.source},
                      {"state", import.state},
                      {"dryRun", import.state == "trying" || import.state == "tried"},
                      {"rows", import.listed},
                      {"rowsDone", import.passed},
                      {"added", import.added},
                      {"known", import.known},
                      {"inLedger", import.in_ledger},
                      {"keyChanges", import.key_changes},
                      {"recordsMoved", import.moved},
                      {"clashes", import.clashes},
                      {"clashingMeters", drns_to_json(import.clashing_meters)},
                      {"otherKeys", import.astray},
                      {"metersOnOtherKeys", drns_to_json(import.astray_meters)}};
}

struct LedgerImports::Part {
  const db::User& user;
  const std::vector<ListedSale>& sales;
  SaleListOptions options;
  std::size_t next = 0;
  std::vector<db::ImportRow> rows;
  Taken taken;
  std::exception_ptr failure;
};

base::Task<db::LedgerImport> LedgerImports::open(const db::User& user, const std::string& source) {
  const std::string name(base::trim(source));
  if (name.empty() || name.size() > kLongestSourceBytes || documents::readable(name) != name)
    throw Refusal(Fault::kParamRange, "source must be one line of 1 to {} bytes.", kLongestSourceBytes);
  co_return co_await store_.open(user.name, name);
}

base::Task<db::LedgerImport> LedgerImports::find(const db::User& user, int id) {
  std::optional<db::LedgerImport> import = co_await store_.find(id);
  if (import && import->owner == user.name && import->state != "discarded") co_return std::move(*import);
  throw Refusal(Fault::kParamRange, "There is no import {} for you, or it has been discarded.", id);
}

base::Task<LedgerImports::Taken> LedgerImports::add(const db::User& user, int id,
                                                    const std::vector<ListedSale>& sales,
                                                    SaleListOptions options) {
  co_await find(user, id);
  Part part{user, sales, options};
  base::TaskGroup workers;
  for (int count = 0; count < kRowsInFlight; ++count) workers.spawn(complete_rows(part));
  co_await workers.join();
  if (part.failure) std::rethrow_exception(part.failure);
  const bool is_open = co_await store_.add(id, part.rows);
  if (!is_open) throw Refusal(Fault::kParamRange, "Import {} takes no more rows.", id);
  std::ranges::sort(part.taken.faults, {}, &RowFault::row);
  std::ranges::sort(part.taken.rows_without_sets);
  std::ranges::sort(part.taken.rows_without_tids);
  co_return std::move(part.taken);
}

base::Task<> LedgerImports::complete_rows(Part& part) {
  while (part.next < part.sales.size() && !part.failure) {
    const ListedSale& sale = part.sales[part.next++];
    try {
      db::ImportRow row = co_await complete(pool_, part.user, sale, part.options);
      if (row.key_change && row.key_change->tokens.empty()) part.taken.rows_without_sets.push_back(row.row);
      if (!row.key_change && !row.minute) part.taken.rows_without_tids.push_back(row.row);
      part.rows.push_back(std::move(row));
    } catch (const Refusal& refusal) {
      if (refusal.fault() == Fault::kService) part.failure = std::current_exception();
      part.taken.faults.push_back({sale.given.row, std::string(refusal.code()), refusal.what()});
    } catch (...) {
      part.failure = std::current_exception();
    }
  }
}

base::Task<db::LedgerImport> LedgerImports::move(const db::User& user, int id, std::string_view state,
                                                 std::string detail) {
  co_await find(user, id);
  std::optional<db::LedgerImport> moved = co_await store_.move(id, state, detail);
  if (!moved) throw Refusal(Fault::kParamRange, "Import {} has been applied or tried already.", id);
  co_return std::move(*moved);
}

base::Task<db::LedgerImport> LedgerImports::start(const db::User& user, int id, std::string_view state,
                                                  std::string detail) {
  co_await move(user, id, state, std::move(detail));
  const base::Deadline deadline = base::after(kLongestFirstPart);
  for (bool more = true; more && base::Clock::now() < deadline;) more = co_await store_.advance(id);
  co_return co_await find(user, id);
}

base::Task<> LedgerImports::discard(const db::User& user, int id) { co_await move(user, id, "discarded"); }

base::Task<db::LedgerImport> LedgerImports::try_out(const db::User& user, int id) {
  return start(user, id, "trying");
}

base::Task<Json> LedgerImports::apply(const Change& change) {
  const auto id = static_cast<int>(*change.arguments["import"].as<std::int64_t>());
  const db::LedgerImport import = co_await move(change.requester, id, "closed");
  const Effects effects{
      fmt::format("Import earlier sales from {}", import.source),
      {fmt::format("Rows in the list: {}. With a key change: {}.", import.listed, import.changes),
       "Their TIDs are taken as used, and the help desk takes their tokens as honestly sold.",
       "Their key changes go into the meters' histories, and a record follows a change that starts from its "
       "key.",
       "An import cannot be undone."},
      Json().set("import", id).set("rows", import.listed)};
  co_await change.gate.pass(effects);
  std::string detail = change.gate.noted(fmt::format("rows: {}; from {}", import.listed, import.source));
  const db::LedgerImport begun = co_await start(change.requester, id, "applying", std::move(detail));
  co_return to_json(begun);
}

ChangeKind LedgerImports::change_kind() {
  const auto make = std::bind_front(&LedgerImports::apply, this);
  return {"import-sales", Permission::kAmendBooks, make, make};
}

}  // namespace server
