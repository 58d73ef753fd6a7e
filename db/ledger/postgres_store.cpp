#include "db/ledger/postgres_store.h"

#include <algorithm>
#include <cassert>
#include <map>

#include "base/text.h"
#include "db/ledger/columns.h"

namespace db {
namespace {

using ResultWrite = LedgerStore::ResultWrite;

constexpr std::size_t kFetchConnections = 4;

Workload indexed(std::size_t connections, Deadlines::Span timeout) {
  return {connections, std::chrono::ceil<std::chrono::seconds>(timeout), Workload::Kind::kIndexed};
}

base::UtcMinute minute_of(std::int64_t number) { return base::UtcMinute(std::chrono::minutes(number)); }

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

std::string with_spaces(const sts::Issue::KeyChange& change) {
  std::vector<std::string> tokens;
  tokens.reserve(change.tokens.size());
  for (const sts::Token& token : change.tokens) tokens.push_back(token.decimal());
  return base::join(tokens, " ");
}

/// The meter's IDRecord, unless the view `ledger` can make it from the request.
std::optional<std::string> meter_if_it_differs(const ResultWrite& write) {
  if (!write.result.issue) return std::nullopt;
  const sts::Meter& meter = write.result.issue->meter;
  const std::optional<TypedArguments>& typed = write.request.typed;
  const bool is_same = typed && write.request.pan == meter.pan && !meter.doe.is_used() &&
                       typed->ea == static_cast<int>(meter.ea) && typed->tct == meter.tct.value() &&
                       typed->sgc == meter.key.sgc.value() && typed->krn == meter.key.krn.value() &&
                       typed->ti == meter.ti.value();
  return is_same ? std::nullopt : std::optional(sts::to_id_record(meter));
}

std::optional<bool> needs_records_key(const Request& request) {
  if (request.record_use == RecordUse::kSource) return std::nullopt;
  return request.record_use == RecordUse::kRequired;
}

/// The meter's IDRecord, if the result may move its record or depends on it. A change from the factory's key
/// does neither.
std::optional<std::string> meter_if_followed(const ResultWrite& write) {
  const std::optional<sts::Issue>& issue = write.result.issue;
  if (!issue || write.request.call == "issueDitkChangeTokens") return std::nullopt;
  if (!issue->key_change && write.request.record_use != RecordUse::kSource) return std::nullopt;
  return sts::to_id_record(issue->meter);
}

std::optional<std::string> id_in(const Rows& rows, const char* column) {
  if (!rows.first().has(column)) return std::nullopt;
  return rows.first().text(column);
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
  Array users;
  Array users_alone;
  for (const auto& [user, is_alone] : user_locks(batch)) {
    users.add(user);
    users_alone.add(is_alone);
  }
  using Typed = TypedArguments;
  const auto pan = [](const Request& r) { return pointer(r.pan); };
  const auto claim = [](const Request& r) { return pointer(r.claim); };
  const auto latest = [](const Request& r) { return r.claim ? pointer(r.claim->latest) : nullptr; };
  const auto kept = [](const Request& r) { return r.claim && r.claim->is_test_key ? &*r.claim : nullptr; };
  const auto paced = [](const Request& r) { return r.claim ? pointer(r.claim->paced_after) : nullptr; };
  const auto unkept = [](const Request& r) { return r.keeps_refusal ? nullptr : &r; };
  const auto limited = [](const Request& r) { return r.day_limit ? &r : nullptr; };
  const auto typed = [](const Request& r) { return pointer(r.typed); };
  const auto count = [](auto time) { return time.time_since_epoch().count(); };
  base::Task<Rows> call = for_requests_.query(
      R"(CALL record_requests($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19,
                              $20, $21, $22, $23, $24, $25, $26, $27, $28, $29, $30, $31, $32, $33, $34, $35, $36,
                              $37, $38, $39, $40, $41, $42, NULL, NULL, NULL))",
      node_, batch.front()->sent_by_database, Deadlines::kMostIdAge, Deadlines::kMostIdLead, users,
      users_alone, column(batch, &Request::id),
      column(batch, [](const Request& r) { return r.earlier_misses.last_serial; }),
      column(batch, [&](const Request& r) { return count(r.earlier_misses.from); }),
      column(batch, [&](const Request& r) { return count(r.earlier_misses.until); }),
      column(batch, &Request::user_id), column(batch, &Request::message_id),
      column(batch, &Request::safe_replay), column(batch, pan, &sts::MeterPan::number),
      column(batch, claim, [&](const TidClaim& c) { return count(c.earliest); }),
      column(batch, latest, count), column(batch, kept, &TidClaim::is_test_key), column(batch, paced, count),
      column(batch, &Request::meter_limit), column(batch, unkept, &Request::keeps_refusal),
      column(batch, limited, [](const Request& r) { return sts::to_decimal(r.credit); }),
      column(batch, &Request::is_currency), column(batch, &Request::day_limit),
      column(batch, [](const Request& r) { return or_null(r.module); }), column(batch, &Request::is_counted),
      column(batch, &Request::call), column(batch, [](const Request& r) { return or_null(r.arguments); }),
      column(batch, [](const Request& r) { return or_null(r.address); }), column(batch, typed, &Typed::ea),
      column(batch, typed, &Typed::tct), column(batch, typed, &Typed::sgc), column(batch, typed, &Typed::krn),
      column(batch, typed, &Typed::ti), column(batch, typed, &Typed::ken),
      column(batch, typed, &Typed::allow_krn_update), column(batch, typed, &Typed::allow_ken_update),
      column(batch, typed, &Typed::allow_three_tokens), column(batch, typed, &Typed::subclass),
      column(batch, typed, &Typed::amount), column(batch, typed, &Typed::token_time),
      column(batch, typed, &Typed::flags), column(batch, needs_records_key));
  const Rows answer = co_await call;

  const Row row = answer.first();
  const std::vector<std::string_view> decisions = row.elements("decisions");
  const std::vector<std::string_view> minutes = row.elements("minutes");
  for (std::size_t i = 0; i < batch.size(); ++i) {
    Request& request = *batch[i];
    request.decision = to_decision(decisions.at(i));
    if (!request.claim || request.decision != Decision::kGoOn) continue;
    request.minute = minute_of(base::parse_number<int>(minutes.at(i)).value());
    assert(request.claim->earliest <= request.minute);
    assert(request.minute <= request.claim->latest.value_or(request.claim->earliest));
  }
  co_return row.instant("clock");
}

base::Task<> PostgresStore::record_results(std::vector<ResultWrite*> batch, Instant expected) {
  // In the order in which settle() writes, so that the two cannot deadlock.
  std::ranges::sort(batch, {}, [](const ResultWrite* w) { return std::string_view(w->request.id); });
  using sts::Issue;
  using Write = const ResultWrite&;
  const auto issue = [](Write w) { return pointer(w.result.issue); };
  const auto change = [](Write w) { return w.result.issue ? pointer(w.result.issue->key_change) : nullptr; };
  const auto vend = [](Write w) { return w.result.issue ? pointer(w.result.issue->vend) : nullptr; };
  const auto token = [&](Write w) { return vend(w) ? &vend(w)->token : pointer(w.result.meter_test); };
  std::vector<std::string_view> signers;
  const Parameter signer_places = column(batch, issue, [&](const Issue& i) {
    const auto place = std::ranges::find(signers, i.id_sm) - signers.begin();
    if (place == std::ssize(signers)) signers.emplace_back(i.id_sm);
    return place + 1;
  });
  base::Task<Rows> call = for_results_.query(
      R"(CALL record_results($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19,
                             $20, $21, $22, $23, NULL, NULL))",
      expected, Deadlines::kMostIdAge, Array::of(signers),
      column(batch, [](Write w) { return std::string_view(w.request.id); }),
      column(batch, [](Write w) { return to_string(w.result.outcome); }),
      column(batch, [](Write w) { return or_null(w.result.module); }),
      column(batch, [](Write w) { return or_null(w.result.code); }),
      column(batch, [](Write w) { return or_null(w.result.detail); }), signer_places,
      column(batch, meter_if_it_differs), column(batch, issue, &Issue::check_value),
      column(batch, change, with_spaces),
      column(batch, change, [](const Issue::KeyChange& k) { return sts::to_id_record(k.to); }),
      column(batch, change, [](const Issue::KeyChange& k) { return k.to_ken.value(); }),
      column(batch, change, &Issue::KeyChange::to_check_value),
      column(batch, change, &Issue::KeyChange::rollover), column(batch, token, &sts::Token::decimal),
      column(batch, vend, [](const Issue::Vend& v) { return v.transfer.subclass.value(); }),
      column(batch, vend, [](const Issue::Vend& v) { return v.transfer.field; }),
      column(batch, vend, [](const Issue::Vend& v) { return v.tid.value(); }),
      column(batch, vend, &Issue::Vend::is_reserved), column(batch, meter_if_followed),
      column(batch, [](Write w) {
        return w.request.record_use == RecordUse::kSource ? std::optional(true) : std::nullopt;
      }));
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
  co_return id_in(found, "id");
}

base::Task<std::optional<std::string>> PostgresStore::rule_out(int user_id, const std::string& message_id,
                                                               Instant not_before, Instant node_time) {
  const Rows found =
      co_await for_fetches_.query("CALL rule_out($1, $2, $3, agreed_time($4, $5), NULL)", user_id, message_id,
                                  not_before, node_time, deadlines_.most_skew);
  co_return id_in(found, "found_id");
}

base::Task<std::optional<LedgerEntry>> PostgresStore::read(const std::string& id) {
  const Rows found = co_await for_fetches_.query("SELECT * FROM ledger WHERE id = $1", id);
  if (found.empty()) co_return std::nullopt;
  co_return read_entry(found.first());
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
  co_return Probe{row.instant("clock"), minute_of(row.number("horizon")), row.flag("is_behind_sweep"),
                  row.number("last_miss")};
}

}  // namespace db
