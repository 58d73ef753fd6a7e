#include "db/closings.h"

#include <algorithm>

#include "base/text.h"
#include "db/batch_statement.h"

namespace db {
namespace {

constexpr std::string_view kInsertResults = R"(
  INSERT INTO results (request, outcome, module, code, detail, id_sm, meter, check_value, key_change, to_meter,
                       to_ken, to_check_value, rollover, token, subclass, field, tid, is_reserved)
  SELECT unnest($1::uuid[]), unnest($2::outcome[]), unnest($3::text[]), unnest($4::text[]), unnest($5::text[]),
         unnest($6::text[]), unnest($7::text[]), unnest($8::text[]), unnest($9::text[]), unnest($10::text[]),
         unnest($11::smallint[]), unnest($12::text[]), unnest($13::boolean[]), unnest($14::text[]),
         unnest($15::smallint[]), unnest($16::integer[]), unnest($17::integer[]), unnest($18::boolean[]))";

/// A second try after an unknown commit finds its own row. It writes it again all the same, since only a
/// write waits for the standbys.
constexpr std::string_view kKeepFirstResults = R"(
  ON CONFLICT (request) DO UPDATE SET outcome = results.outcome RETURNING request, outcome)";

std::string with_spaces(const sts::Issue::KeyChange& change) {
  std::vector<std::string> tokens;
  tokens.reserve(change.tokens.size());
  for (const sts::Token& token : change.tokens) tokens.push_back(token.decimal());
  return base::join(tokens, " ");
}

Statement with_closings(const BatchStatement& statement, Closings& batch) {
  // In the order in which settle() writes, so that the two cannot deadlock.
  std::ranges::sort(batch, {}, [](const Closing* c) { return std::string_view(c->id); });
  using sts::Issue;
  const auto issue = [](const Closing& c) { return pointer(c.ending.issue); };
  const auto change = [](const Closing& c) {
    return c.ending.issue ? pointer(c.ending.issue->key_change) : nullptr;
  };
  const auto vend = [](const Closing& c) { return c.ending.issue ? pointer(c.ending.issue->vend) : nullptr; };
  const auto token = [&](const Closing& c) {
    return vend(c) ? &vend(c)->token : pointer(c.ending.meter_test);
  };
  return statement.with(
      batch.size(), column(batch, [](const Closing& c) { return std::string_view(c.id); }),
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

Statement insert_closings(Closings& batch) {
  static const BatchStatement kStatement{std::string(kInsertResults)};
  return with_closings(kStatement, batch);
}

base::Task<> write_closings(Database& database, Closings& batch) {
  static const BatchStatement kStatement{std::string(kInsertResults).append(kKeepFirstResults)};
  const Rows firsts = co_await database.run(with_closings(kStatement, batch));
  for (const Row& first : firsts.all()) {
    if (first.text("outcome") != to_string(Outcome::kAbandoned)) continue;
    for (Closing* closing : batch) closing->stands = closing->stands && closing->id != first.text("request");
  }
}

}  // namespace db
