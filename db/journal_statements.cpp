#include "db/journal_statements.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/text.h"

namespace db {
namespace {

/// One value of each item in a batch.
template <class Item, class Get>
Array column(const std::vector<Item*>& batch, Get get) {
  Array array;
  for (const Item* item : batch) array.add(std::invoke(get, *item));
  return array;
}

/// The same of a part that an item may lack, for which it is NULL.
template <class Item, class Part, class Get>
Array column(const std::vector<Item*>& batch, Part part, Get get) {
  Array array;
  for (const Item* item : batch) {
    const auto* found = part(*item);
    found == nullptr ? array.add(std::nullopt) : array.add(std::invoke(get, *found));
  }
  return array;
}

template <class Value>
const Value* pointer(const std::optional<Value>& value) {
  return value ? &*value : nullptr;
}

std::optional<std::string_view> or_null(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional<std::string_view>(text);
}

std::optional<std::int64_t> minutes(std::optional<base::UtcMinute> minute) {
  return minute ? std::optional(minute->time_since_epoch().count()) : std::nullopt;
}

void read_verdict(std::string_view word, Opening& opening) {
  using Verdict = Opening::Verdict;
  static const std::map<std::string_view, Verdict> kVerdicts{
      {"open", Verdict::kOpen},     {"replay", Verdict::kReplay},
      {"missed", Verdict::kMissed}, {"over_limit", Verdict::kOverLimit},
      {"pruned", Verdict::kPruned}, {"exhausted", Verdict::kExhausted}};
  if (const auto minute = base::parse_number<int>(word)) {
    opening.minute = base::UtcMinute(std::chrono::minutes(*minute));
  } else {
    opening.verdict = kVerdicts.at(word);
  }
}

base::Task<Result> send_openings(Database& database, const std::vector<Opening*>& batch) {
  const auto claim = [](const Opening& o) { return pointer(o.claim); };
  const auto pan = [](const Opening& o) { return pointer(o.pan); };
  const base::Deadline now = base::Clock::now();
  std::set<int> limited_users;
  for (const Opening* opening : batch) {
    if (opening->day_limit) limited_users.insert(opening->user_id);
  }
  return database.query(
      "SELECT open_requests($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18) "
      "AS "
      "verdicts",
      database.node(), column(batch, &Opening::id), column(batch, &Opening::user_id),
      column(batch, &Opening::message_id),
      column(batch, [now](const Opening& o) { return (now - o.arrived) / std::chrono::milliseconds(1); }),
      column(batch, &Opening::safe_replay), column(batch, &Opening::call), column(batch, &Opening::arguments),
      column(batch, pan, &sts::MeterPan::number),
      column(batch, claim, [](const TidClaim& c) { return minutes(c.earliest); }),
      column(batch, claim, [](const TidClaim& c) { return minutes(c.latest); }),
      column(batch, claim,
             [](const TidClaim& c) { return c.is_test_key ? std::optional(true) : std::nullopt; }),
      column(batch, [](const Opening& o) { return sts::to_decimal(o.credit); }),
      column(batch, &Opening::is_currency), column(batch, &Opening::day_limit), Array::of(limited_users),
      column(batch, [](const Opening& o) { return or_null(o.module); }), column(batch, &Opening::is_counted));
}

std::string with_spaces(const sts::Issue::KeyChange& change) {
  std::vector<std::string> tokens;
  tokens.reserve(change.tokens.size());
  for (const sts::Token& token : change.tokens) tokens.push_back(token.decimal());
  return base::join(tokens, " ");
}

base::Task<Result> send_closings(Database& database, const std::vector<Closing*>& batch) {
  using sts::Issue;
  const auto issue = [](const Closing& c) { return pointer(c.ending.issue); };
  const auto change = [](const Closing& c) {
    return c.ending.issue ? pointer(c.ending.issue->key_change) : nullptr;
  };
  const auto vend = [](const Closing& c) { return c.ending.issue ? pointer(c.ending.issue->vend) : nullptr; };
  const auto token = [&](const Closing& c) {
    return vend(c) ? &vend(c)->token : pointer(c.ending.meter_test);
  };
  // In a FROM clause each unnest() would fill a store of its own, which costs more than the insert.
  // A second try after an unknown commit finds its own row. It writes it again all the same, since only a
  // write waits for the standbys.
  return database.query(
      R"(WITH written AS (
           INSERT INTO results (request, outcome, module, code, detail, id_sm, meter, check_value, key_change,
                                to_meter, to_ken, to_check_value, rollover, token, subclass, field, tid, is_reserved)
           SELECT unnest($1::uuid[]), unnest($2::outcome[]), unnest($3::text[]), unnest($4::text[]),
                  unnest($5::text[]), unnest($6::text[]), unnest($7::text[]), unnest($8::text[]),
                  unnest($9::text[]), unnest($10::text[]), unnest($11::smallint[]), unnest($12::text[]),
                  unnest($13::boolean[]), unnest($14::text[]), unnest($15::smallint[]),
                  unnest($16::integer[]), unnest($17::integer[]), unnest($18::boolean[])
           ON CONFLICT (request) DO UPDATE SET outcome = results.outcome
           RETURNING request, outcome)
         SELECT request FROM written WHERE outcome = 'abandoned')",
      column(batch, [](const Closing& c) { return std::string_view(c.id); }),
      column(batch, [](const Closing& c) { return to_string(c.ending.outcome); }),
      column(batch, [](const Closing& c) { return or_null(c.ending.module); }),
      column(batch, [](const Closing& c) { return or_null(c.ending.code); }),
      column(batch, [](const Closing& c) { return or_null(c.ending.detail); }),
      column(batch, issue, &Issue::id_sm),
      column(batch, issue, [](const Issue& i) { return sts::to_id_record(i.meter); }),
      column(batch, issue, &Issue::check_value), column(batch, change, with_spaces),
      column(batch, change, [](const Issue::KeyChange& k) { return sts::to_id_record(k.to); }),
      column(batch, change, [](const Issue::KeyChange& k) { return k.to_ken.value(); }),
      column(batch, change, &Issue::KeyChange::to_check_value),
      column(batch, change, &Issue::KeyChange::rollover), column(batch, token, &sts::Token::decimal),
      column(batch, vend, [](const Issue::Vend& v) { return v.transfer.subclass.value(); }),
      column(batch, vend, [](const Issue::Vend& v) { return v.transfer.field; }),
      column(batch, vend, [](const Issue::Vend& v) { return v.tid.value(); }),
      column(batch, vend, &Issue::Vend::is_reserved));
}

}  // namespace

base::Task<> write_openings(Database& database, std::vector<Opening*>& batch) {
  std::ranges::stable_sort(batch, {}, [](const Opening* o) {
    return std::pair(o->pan ? o->pan->digits() : "", o->claim ? o->claim->earliest : base::UtcMinute());
  });
  const Result result = co_await send_openings(database, batch);
  const std::vector<std::string_view> verdicts = result.row().elements("verdicts");
  for (std::size_t i = 0; i < batch.size(); ++i) read_verdict(verdicts.at(i), *batch[i]);
}

base::Task<> write_closings(Database& database, std::vector<Closing*>& batch) {
  // In the order in which settle() writes, so that the two cannot deadlock.
  std::ranges::sort(batch, {}, [](const Closing* c) { return std::string_view(c->id); });
  const Result abandoned = co_await send_closings(database, batch);
  for (const Row& row : abandoned.rows()) {
    for (Closing* closing : batch) closing->stands = closing->stands && closing->id != row.text("request");
  }
}

}  // namespace db
