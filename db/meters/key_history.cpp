#include "db/meters/key_history.h"

#include "db/ledger/rows.h"

namespace db {
namespace {

constexpr int kRequestsPerFilling = 10'000;

}  // namespace

IssuedChange read_change(const Row& row) {
  IssuedChange change{.entry = row.text("request"),
                      .place = row.integer("place"),
                      .at = row.time("at"),
                      .is_from_ditk = row.flag("is_from_ditk"),
                      .was_set_aside = row.flag("was_set_aside"),
                      .source = row.optional_text("source"),
                      .set = read_issue(row)};
  if (row.flag("is_confirmed")) {
    change.state = IssuedChange::State::kConfirmed;
  } else if (!row.flag("is_pending")) {
    change.state = IssuedChange::State::kPresumed;
    change.presumed_at = row.instant("presumed_at");
  }
  return change;
}

base::Task<bool> fill_key_history(Database& database) {
  const Rows filled = co_await database.query("CALL fill_key_history($1, NULL)", kRequestsPerFilling);
  co_return filled.first().flag("more");
}

}  // namespace db
