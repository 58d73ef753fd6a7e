#include "db/openings.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/text.h"
#include "db/batch_statement.h"

namespace db {
namespace {

using Verdict = Opening::Verdict;

const TidClaim* claim_of(const Opening& opening) { return pointer(opening.claim); }
const sts::MeterPan* pan_of(const Opening& opening) { return pointer(opening.pan); }

std::int64_t earliest_of(const TidClaim& claim) { return claim.earliest.time_since_epoch().count(); }

std::optional<std::int64_t> latest_of(const TidClaim& claim) {
  return claim.latest ? std::optional(claim.latest->time_since_epoch().count()) : std::nullopt;
}

std::optional<bool> keep_of(const TidClaim& claim) {
  return claim.is_test_key ? std::optional(true) : std::nullopt;
}

/// Every transaction claims in this order, so that two of them cannot deadlock.
void sort_by_claim(Openings& batch) {
  std::ranges::stable_sort(batch, {}, [](const Opening* o) {
    return std::pair(o->pan ? o->pan->digits() : "", o->claim ? o->claim->earliest : base::UtcMinute());
  });
}

/// The word is the minute of a TID, or a verdict's name.
void take_verdict(Opening& opening, std::string_view word) {
  static const std::map<std::string_view, Verdict> kVerdicts{
      {"open", Verdict::kOpen},     {"replay", Verdict::kReplay},
      {"missed", Verdict::kMissed}, {"over_limit", Verdict::kOverLimit},
      {"pruned", Verdict::kPruned}, {"exhausted", Verdict::kExhausted}};
  const auto minute = base::parse_number<int>(word);
  opening.verdict = minute ? Verdict::kOpen : kVerdicts.at(word);
  if (minute) opening.minute = base::UtcMinute(std::chrono::minutes(*minute));
}

base::Task<Rows> send_openings(Database& database, const Openings& batch) {
  const base::Deadline now = base::Clock::now();
  std::set<int> limited_users;
  for (const Opening* opening : batch) {
    if (opening->day_limit) limited_users.insert(opening->user_id);
  }
  return database.query(
      R"(SELECT open_requests($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18)
         AS verdicts)",
      database.node(), column(batch, &Opening::id), column(batch, &Opening::user_id),
      column(batch, &Opening::message_id),
      column(batch, [now](const Opening& o) { return (now - o.arrived) / std::chrono::milliseconds(1); }),
      column(batch, &Opening::safe_replay), column(batch, &Opening::call), column(batch, &Opening::arguments),
      column(batch, pan_of, &sts::MeterPan::number), column(batch, claim_of, earliest_of),
      column(batch, claim_of, latest_of), column(batch, claim_of, keep_of),
      column(batch, [](const Opening& o) { return sts::to_decimal(o.credit); }),
      column(batch, &Opening::is_currency), column(batch, &Opening::day_limit), Array::of(limited_users),
      column(batch, [](const Opening& o) { return or_null(o.module); }), column(batch, &Opening::is_counted));
}

std::int64_t meter_of(const Opening* opening) { return opening->pan->number(); }

}  // namespace

base::Task<> write_openings(Database& database, Openings batch) {
  sort_by_claim(batch);
  const Rows result = co_await send_openings(database, batch);
  const std::vector<std::string_view> verdicts = result.first().elements("verdicts");
  for (std::size_t i = 0; i < batch.size(); ++i) take_verdict(*batch[i], verdicts.at(i));
}

Statement insert_plain_openings(const std::string& node, Openings& batch) {
  // The free minute is the earliest, unless the meter's newest TID ends a run that covers it.
  static const BatchStatement kStatement(R"(
    WITH claims AS (
      SELECT asked.*, coalesce(newest.minute + 1, earliest) AS minute, coalesce(run_start, earliest) AS run_start
      FROM (SELECT unnest($2::uuid[]) AS id, unnest($3::integer[]) AS user_id, unnest($4::text[]) AS message_id,
                   unnest($5::text[]) AS call, unnest($6::text[]) AS arguments, unnest($7::bigint[]) AS pan,
                   unnest($8::integer[]) AS earliest, unnest($9::integer[]) AS latest,
                   unnest($10::boolean[]) AS keep, unnest($11::boolean[]) AS is_currency,
                   unnest($12::text[]) AS module, unnest($13::boolean[]) AS counted) AS asked
      LEFT JOIN LATERAL (SELECT minute, run_start FROM used_tids WHERE pan = asked.pan AND minute >= earliest
                         ORDER BY minute DESC LIMIT 1) AS newest ON true
      WHERE (keep OR earliest >= (SELECT minute FROM tid_horizon))
        AND (newest.minute IS NULL OR (run_start <= earliest AND newest.minute < latest))
        AND coalesce(newest.minute + 1, earliest) % 1440 <> 1),
    tids AS (INSERT INTO used_tids SELECT pan, minute, run_start, keep FROM claims)
    INSERT INTO requests (id, pan, user_id, minute, counted, is_currency, message_id, call, arguments, node, module)
    SELECT id, pan, user_id, minute, counted, is_currency, message_id, call, arguments, $1, module FROM claims
    RETURNING pan, minute)");
  sort_by_claim(batch);
  batch.erase(std::ranges::unique(batch, {}, meter_of).begin(), batch.end());
  return kStatement.with(batch.size(), node, column(batch, &Opening::id), column(batch, &Opening::user_id),
                         column(batch, &Opening::message_id), column(batch, &Opening::call),
                         column(batch, &Opening::arguments), column(batch, pan_of, &sts::MeterPan::number),
                         column(batch, claim_of, earliest_of), column(batch, claim_of, latest_of),
                         column(batch, claim_of, keep_of), column(batch, &Opening::is_currency),
                         column(batch, &Opening::module), column(batch, &Opening::is_counted));
}

void take_plain_verdicts(const Rows& inserted, const Openings& batch) {
  for (const Row& row : inserted.all()) {
    take_verdict(**std::ranges::lower_bound(batch, row.number("pan"), {}, meter_of), row.text("minute"));
  }
}

base::Task<Openings> find_missed(Database& database, const Openings& batch) {
  const Array message_ids = column(batch, &Opening::message_id);
  const Rows misses = co_await database.query(R"(
    SELECT user_id, message_id, (extract(epoch FROM clock_timestamp() - max(at)) * 1e6)::bigint AS age_us
    FROM misses WHERE message_id = ANY ($1::text[]) GROUP BY 1, 2)",
                                              message_ids);
  Openings missed;
  for (const Row& miss : misses.all()) {
    const base::Deadline at_latest = base::Clock::now() - std::chrono::microseconds(miss.number("age_us"));
    std::ranges::copy_if(batch, std::back_inserter(missed), [&](const Opening* opening) {
      return opening->arrived < at_latest && opening->user_id == miss.number("user_id") &&
             opening->message_id == miss.text("message_id");
    });
  }
  co_return missed;
}

}  // namespace db
