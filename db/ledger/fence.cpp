#include "db/ledger/fence.h"

namespace db {

base::Task<TidFence> read_tid_fence(Database& database) {
  const Rows found = co_await database.query(
      "SELECT minute, (SELECT max(minute) FROM used_tids WHERE keep IS NULL) AS latest FROM tid_horizon");
  const Row row = found.first();
  co_return TidFence{row.minute("minute"),
                     row.has("latest") ? std::optional(row.minute("latest")) : std::nullopt};
}

base::Task<> move_tid_fence(Database& database, base::UtcMinute minute, std::string actor) {
  // A minute short, so that a node whose clock is a little behind can sell at once.
  co_await database.query(R"(
    WITH moved AS (UPDATE tid_horizon SET minute = greatest($1::integer, least(minute, floor(extract(epoch FROM now()) / 60) - 1))
                   RETURNING minute)
    INSERT INTO audit (actor, action, subject, detail)
    SELECT $2, 'TID fence moved', 'ledger', 'to ' || to_timestamp(minute * 60.0) FROM moved)",
                          minute.time_since_epoch().count(), actor);
}

}  // namespace db
