#include "db/ledger/postgres_store.h"

#include <algorithm>
#include <cassert>
#include <map>
#include <ranges>

#include "base/text.h"

namespace db {
namespace {

using base::Json;
using ResultWrite = LedgerStore::ResultWrite;

constexpr std::size_t kFetchConnections = 4;

Workload indexed(std::size_t connections, Deadlines::Span timeout) {
  return {connections, std::chrono::ceil<std::chrono::seconds>(timeout), Workload::Kind::kIndexed};
}

Decision to_decision(std::string_view word) {
  static const std::map<std::string_view, Decision> kDecisions{
      {"NULL", Decision::kGoOn},
      {"missed", Decision::kMissed},
      {"over_limit", Decision::kOverLimit},
      {"exhausted", Decision::kExhausted},
      {"too_fast", Decision::kTooFast},
      {"too_far", Decision::kTooFar},
      {"over_meter_limit", Decision::kOverMeterLimit},
      {"blocked", Decision::kBlocked},
      {"other_key", Decision::kOtherKey},
      {"pruned", Decision::kPruned},
      {"replay", Decision::kReplay},
      {"referenced", Decision::kReferenced},
      {"misdated", Decision::kMisdated}};
  return kDecisions.at(word);
}

/// Each user in the batch, and whether it needs its lock alone.
std::map<int, bool> user_locks(const std::vector<Request*>& batch) {
  std::map<int, bool> locks;
  for (const Request* request : batch)
    locks[request->user_id] |= request->safe_replay || request->day_limit || request->meter_limit;
  return locks;
}

/// A row of a batch, by the names of its fields. What is empty or false is left out, and reads as NULL.
class NamedRow {
 public:
  NamedRow() { fields_.reserve(kUsualFields); }

  void add(const char* name, Json value) {
    if (!value.is_null()) fields_.push_back({name, std::move(value)});
  }
  void add_text(const char* name, std::string_view text) {
    if (!text.empty()) add(name, text);
  }
  void add_flag(const char* name, bool is_set) {
    if (is_set) add(name, true);
  }
  void add_time(const char* name, auto time) { add(name, time.time_since_epoch().count()); }
  void add_all(const Json& object) {
    fields_.insert(fields_.end(), object.members().begin(), object.members().end());
  }

  Json take() { return std::move(fields_); }

 private:
  static constexpr std::size_t kUsualFields = 28;

  Json::Object fields_;
};

/// Makes a row of the type `claim`, which db/procedures/07_first_commit.sql explains.
Json claim_of(const Request* request) {
  NamedRow row;
  row.add("id", request->id);
  row.add("user_id", request->user_id);
  row.add("message_id", request->message_id);
  row.add_text("address", request->address);
  row.add("operation", request->call);
  row.add_flag("safe_replay", request->safe_replay);
  row.add_flag("drops_refusal", !request->keeps_refusal);
  row.add("known_miss", request->earlier_misses.last_serial);
  row.add_time("known_since_us", request->earlier_misses.from);
  row.add_time("arrived_us", request->earlier_misses.until);
  if (const std::optional<TidClaim>& tids = request->claim) {
    row.add_time("earliest", tids->earliest);
    if (tids->latest) row.add_time("latest", *tids->latest);
    if (tids->paced_after) row.add_time("paced_after", *tids->paced_after);
    row.add_flag("is_test_key", tids->is_test_key);
  }
  row.add_text("module", request->module);
  row.add_flag("is_counted", request->is_counted);
  if (request->day_limit) row.add("credit", sts::to_decimal(request->credit));
  row.add_flag("is_currency", request->is_currency);
  row.add("day_limit", request->day_limit);
  row.add("meter_limit", request->meter_limit);
  if (request->pan) row.add("pan", request->pan->number());
  row.add_flag("is_by_number", request->record_use == RecordUse::kSource);
  row.add_flag("needs_same_key", request->record_use == RecordUse::kRequired);
  row.add_all(request->columns);
  row.add("given", request->given);
  if (request->purpose != kSale) row.add("purpose", request->purpose);
  row.add_text("reference", request->reference);
  return row.take();
}

/// Whether the schema's id_record_of() makes this meter's IDRecord from the request's columns.
bool columns_name(const Request& request, const sts::Meter& meter) {
  const auto has = [&](std::string_view column, std::int64_t value) {
    const auto* held = request.columns[column].as<std::int64_t>();
    return held != nullptr && *held == value;
  };
  return request.pan == meter.pan && !meter.doe.is_used() && has("ea", static_cast<int>(meter.ea)) &&
         has("tct", meter.tct.value()) && has("sgc", meter.key.sgc.value()) &&
         has("krn", meter.key.krn.value()) && has("ti", meter.ti.value());
}

void add_issue(NamedRow& row, const Request& request, const sts::Issue& issue) {
  row.add("id_sm", issue.id_sm);
  if (!columns_name(request, issue.meter)) row.add("meter", sts::to_id_record(issue.meter));
  row.add("check_value", issue.check_value);
  if (const std::optional<sts::Issue::KeyChange>& change = issue.key_change) {
    row.add("key_change", with_spaces(*change));
    row.add("to_meter", sts::to_id_record(change->to));
    row.add("to_ken", change->to_ken.value());
    row.add("to_check_value", change->to_check_value);
    row.add("rollover", change->rollover);
  }
  if (const std::optional<sts::Issue::Vend>& vend = issue.vend) {
    row.add("token", vend->token.decimal());
    row.add("subclass", vend->transfer.subclass.value());
    row.add("field", vend->transfer.field);
    row.add("tid", vend->tid.value());
    row.add("is_reserved", vend->is_reserved);
  }
  row.add_flag("is_by_number", request.record_use == RecordUse::kSource);
  row.add_flag("needs_same_key", request.record_use == RecordUse::kRequired);
  row.add_flag("has_agreed",
               issue.key_change && request.record_use == RecordUse::kCompared && !request.has_disagreed);
  row.add_flag("is_batch", request.is_batch);
}

/// Makes a row of the type `ending`, which db/procedures/08_second_commit.sql explains.
Json ending_of(const ResultWrite* write) {
  const Result& result = write->result;
  NamedRow row;
  row.add("request", write->request.id);
  row.add("outcome", to_string(result.outcome));
  row.add_text("module", result.module);
  row.add_text("code", result.code);
  row.add_text("detail", result.detail);
  if (result.issue) add_issue(row, write->request, *result.issue);
  if (result.meter_test) row.add("token", result.meter_test->decimal());
  return row.take();
}

}  // namespace

PostgresStore::PostgresStore(const Database& database, std::optional<std::string> node,
                             const Deadlines& deadlines)
    : node_(std::move(node)),
      deadlines_(deadlines),
      for_requests_(database, indexed(kLanes, deadlines.statement)),
      for_results_(database, indexed(kLanes, deadlines.statement)),
      for_fetches_(database, indexed(kFetchConnections, deadlines.statement)),
      for_probes_(database, indexed(1, Deadlines::kProbeTimeout)) {}

base::Task<Instant> PostgresStore::record_requests(std::vector<Request*> batch) {
  std::ranges::sort(batch, {}, [](const Request* r) { return r->pan ? r->pan->digits() : ""; });
  const std::map<int, bool> locks = user_locks(batch);
  const Array users = Array::of(std::views::keys(locks));
  const Array users_alone = Array::of(std::views::values(locks));
  base::Task<Rows> call =
      for_requests_.query("CALL record_requests($1, $2, $3, $4, $5, $6, $7, NULL, NULL, NULL, NULL)", node_,
                          batch.front()->sent_by_database, Deadlines::kMostIdAge, Deadlines::kMostIdLead,
                          users, users_alone, Json::of(batch, claim_of).dump());
  const Rows answer = co_await call;

  const Row row = answer.first();
  const std::vector<std::string_view> decisions = row.elements("decisions");
  const std::vector<std::string_view> minutes = row.elements("minutes");
  const std::vector<std::string_view> disagreed = row.elements("disagreed");
  for (std::size_t i = 0; i < batch.size(); ++i) {
    Request& request = *batch[i];
    request.decision = to_decision(decisions.at(i));
    request.has_disagreed = std::ranges::count(disagreed, request.id) > 0;
    if (!request.claim || request.decision != Decision::kGoOn) continue;
    request.minute = base::UtcMinute(std::chrono::minutes(base::parse_number<int>(minutes.at(i)).value()));
    assert(request.claim->earliest <= request.minute);
    assert(request.minute <= request.claim->latest.value_or(request.claim->earliest));
  }
  co_return row.instant("clock");
}

base::Task<> PostgresStore::record_results(std::vector<ResultWrite*> batch, Instant expected) {
  // In the order in which settle() writes, so that the two cannot deadlock.
  std::ranges::sort(batch, {}, [](const ResultWrite* w) { return std::string_view(w->request.id); });
  base::Task<Rows> call = for_results_.query("CALL record_results($1, $2, $3, NULL, NULL)", expected,
                                             Deadlines::kMostIdAge, Json::of(batch, ending_of).dump());
  const Rows answer = co_await call;
  const std::vector<std::string_view> overruled = answer.first().elements("overruled");
  const std::vector<std::string_view> outdated = answer.first().elements("outdated");
  for (ResultWrite* write : batch) {
    write->stands = std::ranges::count(overruled, write->request.id) == 0;
    write->is_outdated = std::ranges::count(outdated, write->request.id) > 0;
  }
}

base::Task<bool> PostgresStore::record_failover(const Request& request, int attempt, const Result& failure,
                                                const std::string& next_module) {
  const Rows written = co_await for_fetches_.query(R"(
    INSERT INTO handovers (request, attempt, module, outcome, detail, next_module)
    SELECT $1, $2, $3, $4, $5, $6 WHERE NOT EXISTS (SELECT FROM results WHERE request = $1)
    RETURNING attempt)",
                                                   request.id, attempt, failure.module,
                                                   to_string(failure.outcome), failure.detail, next_module);
  co_return !written.empty();
}

base::Task<std::optional<std::string>> PostgresStore::latest(int user_id, const std::string& message_id) {
  const Rows found = co_await for_fetches_.query("SELECT latest_request($1, $2) AS id", user_id, message_id);
  co_return found.first().optional_text("id");
}

base::Task<std::optional<std::string>> PostgresStore::holder_of(const sts::MeterPan& pan,
                                                                const std::string& reference) {
  const Rows found =
      co_await for_fetches_.query("SELECT request FROM reference_holder($1, $2)", pan, reference);
  co_return found.map_first([](const Row& row) { return row.text("request"); });
}

base::Task<std::optional<std::string>> PostgresStore::rule_out(int user_id, const std::string& message_id,
                                                               Instant not_before, Instant node_time) {
  const Rows found =
      co_await for_fetches_.query("CALL rule_out($1, $2, $3, agreed_time($4, $5), NULL)", user_id, message_id,
                                  not_before, node_time, deadlines_.most_skew);
  co_return found.first().optional_text("found_id");
}

base::Task<std::optional<LedgerEntry>> PostgresStore::read(const std::string& id) {
  const Rows found = co_await for_fetches_.query("SELECT * FROM entries WHERE id = $1", id);
  co_return found.map_first(read_entry);
}

base::Task<std::string> PostgresStore::in_words(const Json& arguments) {
  const std::string given = arguments.dump();
  const Rows line = co_await for_fetches_.query("SELECT call_in_words($1) AS words", given);
  co_return line.first().text("words");
}

base::Task<bool> PostgresStore::count_repeat(const std::string& id) {
  const Rows counted = co_await for_fetches_.query("CALL count_repeat($1, NULL)", id);
  co_return counted.first().flag("is_there");
}

base::Task<> PostgresStore::settle(const std::string& id, Instant node_time) {
  co_await for_fetches_.query("CALL settle($1, $1, agreed_time($2, $3), NULL)", id, node_time,
                              deadlines_.most_skew);
}

base::Task<LedgerStore::Probe> PostgresStore::probe(int trial_vends) {
  const Rows answer = co_await for_probes_.query("CALL probe_ledger($1, $2, $3, NULL, NULL, NULL, NULL)",
                                                 node_, deadlines_.longest_request(), trial_vends);
  const Row row = answer.first();
  co_return Probe{row.instant("clock"), row.minute("horizon"), row.flag("is_behind_sweep"),
                  row.number("last_miss")};
}

}  // namespace db
